"""`list`."""

import click

from neobench.cli.common import json_option, print_json, print_table, workspace_option
from neobench.support.progress import say

_JSON_ONLY = ("digest", "expected", "license", "citation", "settings")


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else ""
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return f"{value:,}" if isinstance(value, int) else value


@click.command("list")
@click.argument("kind", type=click.Choice(["tasks", "adapters", "cohorts", "benchmarks", "models"]))
@json_option
@workspace_option
def list_command(kind: str, as_json: bool) -> None:
    """List the tasks, adapters, cohorts, benchmarks or models."""
    from neobench.catalogue import catalogue

    rows = catalogue(kind)
    if as_json:
        print_json(rows)
    elif rows:
        header = [name for name in rows[0] if name not in _JSON_ONLY]
        print_table(header, [[_cell(row[name]) for name in header] for row in rows])
    else:
        say(f"There are no {kind} yet. Try `neobench demo`, `neobench fetch` or `neobench import`.")
