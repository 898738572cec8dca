"""How a board, its reports and a comparison are printed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from neobench.cli.common import print_json, print_table

if TYPE_CHECKING:
    from neobench.board import Board, Report, Row
    from neobench.scoring import Comparison

_BESIDE = ("accuracy", "kappa", "mcc", "auc")
_APART = "Unverified uploads, ranked apart because the labels are known:"


def print_rows(header: list[str], rows: list[list[object]], as_json: bool) -> None:
    if as_json:
        print_json([dict(zip(header, row, strict=True)) for row in rows])
    else:
        print_table(header, rows)


def _cells(row: "Row", metrics: Sequence[str]) -> list[object]:
    spread = f"{row.rank_low}-{row.rank_high}" if row.rank_low != row.rank_high else row.rank_low
    marks = [f"stale ({row.version})" if mark == "stale" else mark for mark in row.marks]
    if row.answered < 1:
        marks.append(f"{row.answered:.1%} answered")
    return [
        f"{row.rank or '-'}{'*' if row.tied_with_leader else ''}",
        *(spread, row.id, row.name, row.origin, row.budget),
        *(row.metrics.get(metric, "-") for metric in metrics),
        ", ".join(marks),
    ]


def print_board(board: "Board") -> None:
    click.secho(f"{board.benchmark}, ranked by {board.metric}", bold=True)
    for note in board.notes:
        click.echo(note)
    if not board.rows:
        click.echo(
            f"No entries yet. Add one with `neobench run {board.benchmark} --model band-power`, "
            "or with `neobench submit`."
        )
        return
    beside = [metric for metric in _BESIDE if any(metric in row.metrics for row in board.rows)]
    metrics = list(dict.fromkeys([board.metric, *beside]))
    header = ["rank", "could be", "id", "name", "origin", "budget", *metrics, "marks"]
    for ranking in ("verified", "unverified"):
        if rows := [_cells(row, metrics) for row in board.rows if row.ranking == ranking]:
            click.echo(f"\n{_APART}" if ranking == "unverified" else "")
            print_table(header, rows)
    click.echo(
        f"\n95 % intervals over {board.rows[0].subjects} infants. * cannot be told from the leader."
    )
    if board.seeds:
        click.echo("\nSpread over seeds, which the intervals do not include:")
        print_table(
            ["name", "budget", "seeds", f"{board.metric}, mean ± SD", "range"],
            [
                [
                    *(s.name, s.budget, len(s.seeds)),
                    *(f"{s.mean:z.3f} ± {s.sd:.3f}", f"{s.min:z.3f} to {s.max:z.3f}"),
                ]
                for s in board.seeds
            ],
        )


def print_reports(title: str, reports: "Sequence[Report]", metric: str = "mcc") -> None:
    if not reports:
        return
    wanted = dict.fromkeys([metric, *_BESIDE])
    metrics = [name for name in wanted if any(name in report.metrics for report in reports)]
    click.echo(f"\n{title}")
    print_table(
        ["name", "source", "cohort", *metrics],
        [
            [
                *(r.name, r.source, r.cohort + " (simulated)" * r.simulated),
                *(r.metrics.get(name, "-") for name in metrics),
            ]
            for r in reports
        ],
    )


def print_comparison(found: "Comparison", first: str, second: str) -> None:
    test = "Wilcoxon over" if found.test == "wilcoxon" else "paired bootstrap of"
    pairs = f"Holm, over {found.comparisons:,} pair{'s' * (found.comparisons != 1)}"
    verdict = {
        "better": f"{first} is better",
        "worse": f"{second} is better",
        "no clear difference": "no clear difference, which does not show that they are equal",
        "too few infants": "too few infants: no difference could reach significance",
    }
    print_table(
        ["metric", found.metric],
        [
            [first, f"{found.first:z.3f}"],
            [second, f"{found.second:z.3f}"],
            ["difference", found.difference],
            ["p", f"{found.p_value:.3g} ({test} {found.subjects} infants)"],
            ["corrected p", f"{found.p_holm:.3g} ({pairs})"],
            ["verdict", verdict[found.verdict]],
        ],
    )
