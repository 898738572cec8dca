"""`model`: start, check, describe and export one."""

import click

from neobench.cli.common import set_option, workspace_option
from neobench.support.progress import say


@click.group()
def model() -> None:
    """Start, check, describe or export a model."""


@model.command()
@click.argument("file", default="my_model.py")
@click.option("--task", default="hie", show_default=True, help="The task it is for.")
@workspace_option
def new(file: str, task: str) -> None:
    """Write a starter model that runs as it is."""
    from neobench.starter import write_starter

    write_starter(file, task)
    click.echo(f"Wrote {file}. Next:\n  neobench model check {file}:MyModel")
    click.echo(f"  neobench run BENCHMARK --model {file}:MyModel")


@model.command()
@click.argument("name", metavar="NAME|FILE.py:CLASS")
@click.option("--task", help="Default: the first that the model declares, else hie.")
@set_option
@workspace_option
def check(name: str, task: str | None, assignments: tuple[str, ...]) -> None:
    """Try a model on a tiny cohort, and explain what is wrong."""
    from neobench.runner.model_check import check_model
    from neobench.support.errors import NeobenchError
    from neobench.support.settings import parse_assignments

    findings = check_model(name, task, settings=parse_assignments(assignments))
    for finding in findings:
        click.echo(f"{finding.status:<8}{finding.check}")
        if finding.advice:
            click.echo("\n".join(f"{'':<8}{line}" for line in finding.advice.splitlines()))
    if any(finding.status == "failed" for finding in findings):
        raise NeobenchError(f"{name} is not ready to run.")
    click.echo(f"{name} is ready to run.")


@model.command()
@click.argument("name", metavar="NAME|FILE.py:CLASS")
@workspace_option
def card(name: str) -> None:
    """Print a model's card, with its settings, as Markdown."""
    from neobench.runner.cards import card_text, tasks_of
    from neobench.runner.spec import configure

    click.echo(card_text(configure(name, tasks_of(name)[0], budget="paper")), nl=False)


@model.command()
@click.argument("entry")
@click.argument("folder")
@click.option("--model", "file", metavar="FILE.py:CLASS", help="The entry's file, if it has one.")
@workspace_option
def export(entry: str, folder: str, file: str | None) -> None:
    """Write an entry's weights, refitted on all infants, for `predict --weights`."""
    from pathlib import Path

    from neobench.runner.trained import refit
    from neobench.support.atomic import refuse_occupied

    refuse_occupied(Path(folder))
    refit(entry, model=file).export(folder)
    say(f"Wrote {folder}. Its README.md says what the weights hold.")
