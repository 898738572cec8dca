"""Options and output that commands share."""

import json
import math
import os
from collections.abc import Iterable, Sequence
from typing import Any

import click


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
