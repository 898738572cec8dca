"""Options and output that commands share."""

import json
import math
import os
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any, TypeVar

import click

F = TypeVar("F", bound=Callable[..., Any])


def _choose_workspace(_context: click.Context, _option: click.Parameter, value: str | None) -> None:
    # Through the environment, so that worker processes and the server inherit it.
    if value:
        os.environ["NEOBENCH_HOME"] = os.path.abspath(os.path.expanduser(value))


workspace_option = click.option(
    "--workspace",
    metavar="FOLDER",
    expose_value=False,
    callback=_choose_workspace,
    help="Where state is kept. Default: NEOBENCH_HOME, else your user data folder.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
set_option = click.option(
    "--set",
    "assignments",
    metavar="NAME=VALUE",
    multiple=True,
    help="Change a setting. Repeatable.",
)
budget_option = click.option(
    "--budget",
    type=click.Choice(["quick", "paper"]),
    default="quick",
    show_default=True,
    help="A short training that suits a laptop, or the published one.",
)


def _together(*options: Callable[[F], F]) -> Callable[[F], F]:
    return lambda command: reduce(lambda inner, option: option(inner), reversed(options), command)


parallel_options = _together(
    click.option("--jobs", default=1, metavar="N", help="Run N jobs at once on this machine."),
    click.option("--scheduler", metavar="ADDRESS", help="Run the jobs on this Dask cluster."),
)
# They fill the fields of `About`.
about_options = _together(
    click.option("--authors", default="", help="Who made it."),
    click.option("--description", default="", help="What the model is."),
    click.option(
        "--link", "links", metavar="URL", multiple=True, help="Paper or code. Repeatable."
    ),
    click.option(
        "--training-data",
        metavar="NAME",
        multiple=True,
        help="Data it was trained on beyond the training folds. Repeatable.",
    ),
)


def strict_json(value: Any) -> Any:
    """`value` with null for each number that JSON lacks."""
    if isinstance(value, dict):
        return {key: strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: Any) -> None:
    click.echo(json.dumps(strict_json(value), indent=2))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Plain aligned columns: nothing is cut, and no cell is read as markup or a control code."""
    lines = [
        [
            "".join(c if c.isprintable() else " " for c in ("" if cell is None else str(cell)))
            for cell in row
        ]
        for row in [header, *rows]
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for number, line in enumerate(lines):
        text = "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True))
        click.secho(text.rstrip(), bold=number == 0)
