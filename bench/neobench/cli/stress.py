"""`stress`."""

from typing import TYPE_CHECKING

import click

from neobench.cli.common import (
    json_option,
    parallel_options,
    plain,
    print_json,
    print_table,
    workspace_option,
)
from neobench.cli.running import device_option
from neobench.support.progress import say

if TYPE_CHECKING:
    from neobench.board.stress import StressResult


def _row(result: "StressResult") -> list[str]:
    from neobench.scoring.resampling import ZERO_WIDTH, Estimate

    if result.failure:
        return [result.condition, "fails", "", ""]
    change, nan = result.change, float("nan")
    unmoved = change.flag == ZERO_WIDTH and not change.value
    value = Estimate(result.value, nan, nan)
    return [
        result.condition,
        str(value),
        "0" if unmoved else str(change),
        f"{result.abstained:.0%}",
    ]


@click.command()
@click.argument("entry")
@click.option(
    "--condition",
    "conditions",
    metavar="NAME",
    multiple=True,
    help="Try only this condition. Repeatable.",
)
@click.option("--model", metavar="FILE.py:CLASS", help="The model's file, if it has moved.")
@device_option
@parallel_options
@json_option
@workspace_option
def stress(
    entry: str,
    conditions: tuple[str, ...],
    model: str | None,
    device: str,
    jobs: int,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Test an entry's model on EEG altered as a ward alters it.

    ENTRY is a number, a name or BENCHMARK/NAME. Each fold's trained model predicts its own test
    infants again, with another gain, fewer channels, artefacts, noise, gaps or a lower rate.
    """
    from neobench.board.view import view_of_entry
    from neobench.store import find_entry
    from neobench.stress.testing import stress as stress_entry

    found = find_entry(entry)
    names = [name.strip() for names in conditions for name in names.split(",")]
    results = stress_entry(
        found, model=model, conditions=names, device=device, jobs=jobs, scheduler=scheduler
    )
    notes = view_of_entry(found, None).notes
    notes += [f"{one.condition}: {text}" for one in results if (text := one.failure or one.note)]
    if as_json:
        print_json([one.to_json() for one in results])
    else:
        header = ["condition", results[0].metric, "change (95 % interval)", "abstained"]
        print_table(header, map(_row, results))
    for note in notes:
        say(plain(note))
