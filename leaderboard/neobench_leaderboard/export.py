"""The leaderboard as one HTML file: no script, no network, and nothing of any one infant."""

import base64
import os
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from neobench.board import board, board_csv, expert_agreement, pair_matrix, printed_results
from neobench.board.table import standing
from neobench.board.view import open_view
from neobench.hosting.site_reports import site_reports
from neobench.splits.benchmark import Benchmark
from neobench.splits.protocols import all_benchmarks, open_benchmark
from neobench.store import Store
from neobench.support import atomic, progress
from neobench.support.errors import NeobenchError
from neobench.support.workspace import Workspace, WorkspaceLike, open_workspace
from neobench_leaderboard.links import FileLinks
from neobench_leaderboard.markup import render

_MATRIX_ENTRIES = 15


def _section(benchmark: Benchmark, home: Workspace) -> dict[str, Any]:
    main = board(benchmark, workspace=home)
    others = [
        board(benchmark, metric=metric, workspace=home)
        for metric in main.metrics
        if metric != main.metric and any(metric in row.metrics for row in main.rows)
    ]
    records = {entry.id: (entry, scores) for entry, scores in standing(open_view(benchmark, home))}
    return {
        "benchmark": benchmark,
        "anchor": f"board-{benchmark.digest[:12]}",
        "boards": [main, *others],
        "experts": {
            one.metric: expert_agreement(benchmark, metric=one.metric, workspace=home)
            for one in (main, *others)
        },
        "matrix": pair_matrix(benchmark, top=_MATRIX_ENTRIES, workspace=home),
        "entries": [(row, *records[row.id]) for row in main.rows if row.id in records],
        "sites": site_reports(benchmark.task, workspace=home),
        "printed": printed_results(benchmark.task),
        "csv": base64.b64encode(board_csv(main).encode()).decode(),
    }


def export_board(
    path: str | os.PathLike[str], *, benchmarks: Sequence[str] = (), workspace: WorkspaceLike = None
) -> Path:
    """Write the named benchmarks, or else all that have entries, replacing an earlier export."""
    home, target = open_workspace(workspace), Path(path).expanduser()
    if target.is_dir() or target.suffix.lower() not in (".html", ".htm"):
        raise NeobenchError(f"Name a file that ends in .html, such as {target / 'index.html'}.")
    named = [open_benchmark(name, workspace=home, create=False) for name in benchmarks]
    used = {entry.benchmark_digest for entry in Store(home).entries() if not entry.withdrawn}
    chosen = named or [one for one in all_benchmarks(home) if one.digest in used]
    sections = []
    for one in progress.track({one.digest: one for one in chosen}.values(), "Exporting"):
        try:
            sections.append(_section(one, home))
        except NeobenchError as error:
            if named:
                raise
            progress.warn(f"{one.name} is left out. {error}")
    if not sections:
        raise NeobenchError(
            "There are no entries to export. Add one with `neobench run` or `neobench submit`, "
            "or try `neobench demo`."
        )
    made = f"neobench {version('neobench')} on {datetime.now(UTC):%Y-%m-%d}"
    atomic.write_text(target, render("export.page", sections, FileLinks(), made))
    return target
