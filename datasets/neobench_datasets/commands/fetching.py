"""`neobench fetch`."""

import click

from neobench.cli.common import workspace_option


@click.command()
@click.argument("cohort", metavar="cork|helsinki")
@click.option("--name", help="What to call the cohort. Default: cork or helsinki.")
@click.option(
    "--base-url",
    metavar="ADDRESS",
    help="Zenodo or a mirror of it. Default: NEOBENCH_ZENODO_URL, else https://zenodo.org.",
)
@click.option(
    "--downloads", metavar="FOLDER", help="Where to keep the files. Default: in the workspace."
)
@click.option("--new-version", is_flag=True, help="Keep an earlier cohort of this name too.")
@workspace_option
def fetch(
    cohort: str, name: str | None, base_url: str | None, downloads: str | None, new_version: bool
) -> None:
    """Download a public cohort from Zenodo, verify it and import it.

    If it is interrupted, run it again: it goes on where it stopped.
    """
    from neobench_datasets.zenodo.fetching import fetch_cohort

    fetched = fetch_cohort(
        cohort, name=name, base_url=base_url, downloads=downloads, new_version=new_version
    )
    manifest, counts = fetched.manifest, fetched.manifest.counts
    click.echo(
        f"{fetched.versioned_name}: {counts['recordings']} recordings of {counts['subjects']} "
        f"infants.\nLicence: {manifest.license}\nCite: {manifest.citation}"
    )
