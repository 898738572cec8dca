"""`neobench predict`."""

from pathlib import Path

import click

from neobench.cli.common import json_option, print_json, workspace_option
from neobench.cli.importing import channel_option, rate_option, unit_option
from neobench.cli.running import device_option
from neobench.support.errors import NeobenchError
from neobench.support.progress import say


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False))
@click.option("--entry", help="An entry's number, name or BENCHMARK/NAME.")
@click.option("--weights", metavar="FOLDER", help="What `neobench model export` wrote.")
@click.option("--model", metavar="FILE.py:CLASS", help="The model's file, if it has one.")
@click.option("--plot", metavar="FILE", help="PNG, PDF or SVG. Default: NAME-prediction.png here.")
@unit_option
@rate_option
@channel_option
@device_option
@json_option
@workspace_option
def predict(
    file: str,
    entry: str | None,
    weights: str | None,
    model: str | None,
    plot: str | None,
    unit: str | None,
    rate_hz: float | None,
    channels: dict[str, str],
    device: str,
    as_json: bool,
) -> None:
    """Apply a trained model to a new recording, with a figure. For research use only.

    An entry's model is first trained once on all of its cohort's infants.
    """
    if bool(entry) == bool(weights):
        raise NeobenchError("Give either --entry or --weights.")
    from neobench.runner.trained import load_weights, refit
    from neobench_baselines import applying

    figure = applying.check_plot_path(plot or f"{Path(file).stem}-prediction.png")
    trained = (
        refit(entry, model=model, device=device)
        if entry
        else load_weights(str(weights), model=model, device=device)
    )
    applied = applying.predict(file, trained, unit=unit, rate_hz=rate_hz, channel_map=channels)
    applied.save_figure(figure)
    if as_json:
        print_json(applied.to_json())
    else:
        click.echo("\n".join([*applied.notices, "", *applied.findings.lines]))
    say(f"The figure is {figure}.")
