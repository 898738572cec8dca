"""`neobench simulate`."""

import click

from neobench.cli.common import workspace_option


@click.command()
@click.argument("task")
@click.option("--name", required=True, help="The name of the new cohort.")
@click.option("--subjects", type=int, help="Infants. Default: as many as the real cohort has.")
@click.option("--seed", type=int, default=0, show_default=True, help="The same seed, the same EEG.")
@click.option("--minutes", type=float, help="Length of each recording. Default: the real one's.")
@click.option("--keep-files", metavar="FOLDER", help="Keep the EDF files and tables here.")
@click.option("--new-version", is_flag=True, help="Add a version to a cohort of this name.")
@workspace_option
def simulate(
    task: str,
    name: str,
    subjects: int | None,
    seed: int,
    minutes: float | None,
    keep_files: str | None,
    new_version: bool,
) -> None:
    """Make a simulated cohort for hie, burst or sharp-wave.

    It is written as a hospital would hold it, and imported through the real adapter. The task
    seizure has no simulator.
    """
    from neobench_datasets import simulators

    cohort = simulators.simulate(
        task,
        name,
        subjects=subjects,
        seed=seed,
        minutes=minutes,
        keep_files=keep_files,
        new_version=new_version,
    )
    counts = cohort.manifest.counts
    click.echo(
        f"{cohort.versioned_name}: {counts['subjects']} simulated infants, "
        f"{counts['recordings']} recordings, for the task {cohort.manifest.task}."
    )
