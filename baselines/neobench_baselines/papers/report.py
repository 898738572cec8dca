"""Writes a study as one self-contained page, with its tables as CSV and JSON."""

import base64
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from neobench.cli.common import strict_json
from neobench.cohort.reader import Cohort
from neobench.scoring import Estimate
from neobench.support import atomic
from neobench.support.documents import write_document
from neobench.tables.writer import csv_text
from neobench_baselines.papers.blocks import Beside, Block, Cell, Plot, Table
from neobench_baselines.papers.printed import printed
from neobench_baselines.papers.study import Study

FORMAT_VERSION = 1


@dataclass
class Section:
    name: str
    title: str
    skipped: str = ""
    # Each block, with its picture if it is a plot.
    blocks: list[tuple[Block, str]] = field(default_factory=list)

    def add(self, block: Block) -> None:
        picture = io.BytesIO()
        if isinstance(block, Plot):
            figure = Figure(block.size_in, dpi=110, layout="constrained")
            block.draw(figure)
            figure.savefig(picture, format="png")
        self.blocks.append((block, base64.b64encode(picture.getvalue()).decode()))


def _flat(name: str, cell: Cell, judged: bool) -> dict[str, Any]:
    if isinstance(cell, Beside):
        low, high = cell.printed_interval or (None, None)
        theirs = {"printed": cell.printed, "printed_low": low, "printed_high": high}
        extra = {**theirs, "verdict": cell.verdict if judged else None}
        kept = {f"{name}_{key}": value for key, value in extra.items() if value is not None}
        return _flat(name, cell.ours, judged) | kept
    if isinstance(cell, Estimate):
        bounds = {} if cell.flag else {f"{name}_low": cell.low, f"{name}_high": cell.high}
        return {name: cell.value, **bounds}
    return {name: cell}


def _rows(table: Table, judged: bool) -> list[dict[str, Any]]:
    return [
        {k: v for name, cell in row.items() for k, v in _flat(name, cell, judged).items()}
        for row in table.rows
    ]


def _text(cell: Cell) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "–"
    if isinstance(cell, float):
        return f"{cell:.2g}" if 0 < abs(cell) < 0.001 else f"{cell:z,.3f}"
    return f"{cell:,}" if isinstance(cell, int) else str(cell)


def _shown(table: Table, judged: bool) -> dict[str, Any]:
    """Columns as (heading, whether it is the paper's), and rows of text."""
    columns: dict[tuple[str, bool], list[str]] = {}
    for name in dict.fromkeys(name for row in table.rows for name in row):
        cells = [row.get(name) for row in table.rows]
        columns[name, False] = [_text(c.ours if isinstance(c, Beside) else c) for c in cells]
        pairs = [c if isinstance(c, Beside) else Beside(math.nan, None) for c in cells]
        if any(pair.printed is not None for pair in pairs):
            columns[f"printed {name}", True] = [_printed_text(pair, judged) for pair in pairs]
    # Counts side by side are a matrix, which the paper's counts would break up.
    if sum(isinstance(c, Beside) and isinstance(c.ours, int) for c in table.rows[0].values()) > 2:
        columns = dict(sorted(columns.items(), key=lambda column: column[0][1]))
    return {"columns": list(columns), "rows": list(zip(*columns.values(), strict=True))}


def _printed_text(pair: Beside, judged: bool) -> str:
    if pair.printed is None:
        return "–"
    interval = " ({:g} to {:g})".format(*pair.printed_interval) if pair.printed_interval else ""
    verdict = f": {pair.verdict} our interval" if judged and pair.verdict else ""
    return f"{pair.printed:,}{interval}{verdict}"


def _described(cohort: Cohort) -> str:
    counts, kind = cohort.manifest.counts, "simulated" if cohort.manifest.simulated else "real"
    sizes = f"{counts['subjects']} {kind} infants, {counts['recordings']} recordings"
    return f"{cohort.versioned_name} ({sizes}; digest {cohort.digest[:12]})"


def _standing(study: Study) -> str:
    cohorts = [cohort for cohort in (study.cohort, study.test_cohort) if cohort]
    if any(cohort.manifest.simulated for cohort in cohorts):
        return (
            "This is the paper's method on SIMULATED data. It is not a reproduction: no figure "
            "here says anything of real infants, or of the paper's results."
        )
    if study.is_own("cohort"):
        return (
            "The cohort has the counts of the paper's own, and training is as published. Where the "
            "test infants are the paper's too, a verdict says if its figure is in our interval."
        )
    return (
        "This is the paper's method on other data, or with other training. It is not a "
        "reproduction, so the printed figures are for orientation and there is no verdict."
    )


def write_report(study: Study, sections: Sequence[Section], folder: Path) -> Path:
    facts = printed(study.paper)

    def judged(table: Table) -> bool:
        return study.is_own("cohort") and (not table.external or study.is_own("test_cohort"))

    header = {
        "paper": study.paper,
        "title": facts["title"],
        "standing": _standing(study),
        "cohort": _described(study.cohort),
        "test_cohort": _described(study.test_cohort) if study.test_cohort else None,
        "paper_cohorts": [one["name"] for one in facts["cohorts"].values()],
        "budget": study.budget,
        "settings": {name: str(value) for name, value in study.settings.items()},
        "cuts": study.cuts,
        "quick_settings": study.quick_settings,
        "skipped": {section.name: section.skipped for section in sections if section.skipped},
        "version": version("neobench"),
    }
    tables = [b for section in sections for b, _ in section.blocks if isinstance(b, Table)]
    data = {
        table.name: {
            "title": table.title,
            "source": table.source,
            "rows": _rows(table, judged(table)),
        }
        for table in tables
    }
    write_document(
        folder / "report.json", "report", FORMAT_VERSION, strict_json({**header, "tables": data})
    )
    for earlier in folder.glob("tables/*.csv"):
        earlier.unlink()
    for name, table in data.items():
        atomic.write_text(folder / "tables" / f"{name}.csv", csv_text(pd.DataFrame(table["rows"])))
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(Path(__file__).with_suffix(".html").read_text("utf-8"))
    shown = {table.name: _shown(table, judged(table)) for table in tables}
    atomic.write_text(
        folder / "report.html", template.render(header, sections=sections, tables=shown)
    )
    return folder / "report.html"
