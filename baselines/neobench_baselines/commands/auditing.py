"""`neobench audit`."""

import click

from neobench.cli.common import json_option, print_json, print_table, workspace_option


@click.command()
@click.argument("papers", metavar="[PAPER]...", nargs=-1)
@json_option
@workspace_option
def audit(papers: tuple[str, ...], as_json: bool) -> None:
    """Recompute the papers' printed figures from their own matrices, counts and layers."""
    from neobench_baselines.papers import audits

    found = [(paper, check) for paper, checks in audits.audit(*papers).items() for check in checks]
    if as_json:
        print_json([{"paper": paper, **check.to_json()} for paper, check in found])
        return
    for agrees, heading in ((True, "agree"), (False, "do not agree")):
        rows = [
            (
                paper,
                one.figure,
                one.printed,
                f"{one.computed:.{one.decimals + 1}f}".removesuffix(".0"),
                one.source,
            )
            for paper, one in found
            if one.agrees == agrees
        ]
        click.echo(f"{len(rows)} figures {heading}:" if agrees else f"\n{len(rows)} {heading}:")
        print_table(["paper", "figure", "printed", "computed", "where, and from what"], rows)
