"""`neobench reproduce`."""

from typing import TYPE_CHECKING, Any

import click

from neobench.cli.common import (
    budget_option,
    parallel_options,
    set_option,
    workspace_option,
)
from neobench.cli.running import device_option, print_costs

if TYPE_CHECKING:
    from neobench.models.model import Budget


@click.command()
@click.argument("paper")
@click.option("--cohort", required=True, help="The cohort to train on.")
@click.option("--test-cohort", help="An external cohort to test on.")
@budget_option
@click.option("--only", metavar="NAME", multiple=True, help="An experiment to run. Repeatable.")
@set_option
@click.option("--out", metavar="FOLDER", help="Where the report goes. Default: PAPER-COHORT.")
@click.option("--dry-run", is_flag=True, help="List the jobs and estimate their time and memory.")
@device_option
@parallel_options
@workspace_option
def reproduce(
    paper: str,
    cohort: str,
    test_cohort: str | None,
    budget: "Budget",
    only: tuple[str, ...],
    assignments: tuple[str, ...],
    out: str | None,
    dry_run: bool,
    device: str,
    jobs: int,
    scheduler: str | None,
) -> None:
    """Run a paper's experiments, and write a report.

    PAPER is raurale2020, raurale2021, yu2023, lundy2021 or abbasi2024.
    """
    from neobench.support.settings import parse_assignments
    from neobench_baselines.papers import reproducing

    study: dict[str, Any] = {
        "test_cohort": test_cohort,
        "budget": budget,
        "only": [name.strip() for names in only for name in names.split(",")],
        "settings": parse_assignments(assignments),
        "device": device,
    }
    if not dry_run:
        click.echo(
            reproducing.reproduce(paper, cohort, out=out, jobs=jobs, scheduler=scheduler, **study)
        )
        return
    print_costs(reproducing.costs(paper, cohort, **study), jobs, scheduler)
    click.echo(f"Experiments for --only: {', '.join(reproducing.experiments_of(paper))}.")
