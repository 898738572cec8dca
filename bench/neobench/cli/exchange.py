"""`entry export`, `entry import` and `entry verify`."""

from typing import TYPE_CHECKING

import click

from neobench.cli.common import (
    json_option,
    parallel_options,
    print_json,
    print_table,
    print_text,
    workspace_option,
)
from neobench.support.errors import NeobenchError, Problems

if TYPE_CHECKING:
    from neobench.exchange.verifying import Verification


@click.command("export")
@click.argument("name", metavar="ENTRY")
@click.option("--out", required=True, metavar="NAME.neobench", help="The file to write.")
@workspace_option
def export_command(name: str, out: str) -> None:
    """Write an entry to a file that another lab can import and rerun."""
    from neobench.exchange.exporting import export_entry

    click.echo(export_entry(name, out))


@click.command("import")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--benchmark", metavar="NAME", help="Default: the one with its labels and folds.")
@click.option("--name", help="Its name here. Default: its own.")
@json_option
@workspace_option
def import_command(
    files: tuple[str, ...], benchmark: str | None, name: str | None, as_json: bool
) -> None:
    """Enter entry files. They are scored afresh, and are unverified."""
    from neobench.board import entry_details
    from neobench.exchange.importing import import_entry

    if name and len(files) > 1:
        raise NeobenchError("--name names one entry. Import the files one at a time.")
    found, refusals = [], Problems()
    for file in files:
        try:
            found.append(entry_details(import_entry(file, benchmark=benchmark, name=name)))
        except NeobenchError as error:
            if len(files) == 1:
                raise
            refusals.add(str(error).replace("\n", "\n  "))
    if as_json:
        print_json([{**one.row.to_json(), "benchmark": one.benchmark} for one in found])
    elif found:
        rows = [
            [
                *(one.row.id, one.row.name, one.benchmark),
                *(f"{one.metric} {one.row.metrics[one.metric]}", ", ".join(one.row.marks)),
            ]
            for one in found
        ]
        print_table(["id", "name", "benchmark", "score", "marks"], rows)
    refusals.raise_if_any(f"{len(refusals.found)} of {len(files)} files were not imported")


def _print_verification(found: "Verification") -> None:
    from neobench.scoring.scores import estimates_from_json

    check = found.check
    if found.rerun is None:
        print_text(
            f"Entry {found.entry.id} is reproduced: the rerun gave the same predictions. It ranks "
            "with the verified entries."
        )
    else:
        gap = check["difference"]
        share = f"{100 * check['changed']:.3g} % of its labels differ"
        print_text(
            f"The rerun of entry {found.entry.id} gave other predictions: "
            f"{share if check['changed'] else 'the same labels, but other probabilities'}. "
            f"Both stand, and the rerun is entry {found.rerun.id}.\n"
        )
        values = ["-" if gap[key] is None else f"{gap[key]:z.3f}" for key in ("entry", "rerun")]
        header = ["metric", "entry", "rerun", "paired difference"]
        print_table(header, [[gap["metric"], *values, estimates_from_json({"": gap})[""]]])
        if check["unlike"]:
            print_text("\nThese were not the same, and any of them can change a result:")
            print_table(["", "entry", "rerun"], check["unlike"])
        else:
            print_text("\nNothing that was recorded of the two runs differs.")
    if found.recorded:
        click.echo("\n".join(["\nCommit these to the board:", *map(str, found.recorded)]))


@click.command("verify")
@click.argument("name", metavar="ENTRY")
@click.option("--model", metavar="FILE.py:CLASS", help="Needed unless its model is built in.")
@click.option(
    "--set",
    "assignments",
    metavar="NAME=PATH",
    multiple=True,
    help="Give a setting that is a path, which entry files leave out. Repeatable.",
)
@click.option("--record", metavar="FOLDER", help="Write the outcome to this board's folder.")
@click.option("--device", default="auto", metavar="cpu|cuda:N|mps", help="Where networks run.")
@parallel_options
@json_option
@workspace_option
def verify_command(
    name: str,
    model: str | None,
    assignments: tuple[str, ...],
    record: str | None,
    device: str,
    jobs: int,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Run an entry's recipe here, and compare the predictions."""
    from neobench.exchange.verifying import verify_entry
    from neobench.support.settings import parse_assignments

    found = verify_entry(
        name,
        model=model,
        settings=parse_assignments(assignments),
        record=record,
        device=device,
        jobs=jobs,
        scheduler=scheduler,
    )
    if as_json:
        print_json(found.to_json())
    else:
        _print_verification(found)


COMMANDS = (export_command, import_command, verify_command)
