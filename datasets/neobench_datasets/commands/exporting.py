"""`neobench export`."""

import click

from neobench.cli.common import workspace_option


@click.command()
@click.argument("name", metavar="COHORT[/PROTOCOL]")
@click.option("--out", metavar="FOLDER", help="A new or empty folder. Default: NAME-bids.")
@click.option("--no-labels", is_flag=True, help="Write the EEG and its ids without any label.")
@click.option("--test-only", is_flag=True, help="Only the infants that the benchmark tests.")
@workspace_option
def export(name: str, out: str | None, no_labels: bool, test_only: bool) -> None:
    """Write a cohort, or a benchmark's EEG, as BIDS-EEG.

    A benchmark comes with its folds and a blank predictions file. Hidden labels are never written.
    """
    from neobench_datasets.bids.export import export_bids

    done = export_bids(name, out, labels=not no_labels, test_only=test_only)
    withheld = f", {done.n_withheld} of them without labels" if done.n_withheld else ""
    click.echo(
        f"{done.folder}: {done.n_recordings} recordings of {done.n_subjects} infants{withheld}."
    )
