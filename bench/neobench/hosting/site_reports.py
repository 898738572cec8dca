"""Site reports: an entry's overall scores, for a board elsewhere. Nothing in one is per infant."""

import json
import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from neobench.board.comparing import EntryLike
from neobench.board.marks import marks_of, model_of, version_of
from neobench.board.reports import Report
from neobench.board.scored import shown_scores
from neobench.board.view import view_of_entry
from neobench.hosting.site_report_format import FORMAT_VERSION, KIND, checked_body
from neobench.scoring.scores import estimates_from_json, estimates_to_json
from neobench.splits.hidden import public_digest
from neobench.store import Store, find_entry
from neobench.store.database import now
from neobench.support.documents import digest_of, read_document, write_document
from neobench.support.errors import NeobenchError
from neobench.support.workspace import WorkspaceLike
from neobench.tasks.task import Task, get_task

# With fewer, an overall score is close to being one infant's, and a median has no interval.
FEWEST_INFANTS = 6
_LARGEST_BYTES = 2**20


def _plain_settings(settings: object) -> dict[str, Any]:
    """Numbers, switches and single words. Other text could be a path."""
    return {
        name: value
        for name, value in (settings.items() if isinstance(settings, dict) else ())
        if (isinstance(value, int | float) and math.isfinite(value))
        or (isinstance(value, str) and value.replace("-", "_").isidentifier())
    }


def export_site_report(
    entry: EntryLike, path: str | os.PathLike[str], *, site: str, workspace: WorkspaceLike = None
) -> None:
    """Write the report as JSON, short enough to be read before it is sent."""
    entry = find_entry(entry, workspace)
    view = view_of_entry(entry, workspace)
    benchmark, scores = view.benchmark, shown_scores(view, [entry])[0]
    if scores.subjects < FEWEST_INFANTS:
        raise NeobenchError(
            f"{benchmark.name} scores {scores.subjects} infants. A site report needs at least "
            f"{FEWEST_INFANTS}, so that it says nothing of any one of them."
        )
    metrics = {
        name: (replace(one, low=math.nan, high=math.nan) if one.flag else one).rounded(4)
        for name, one in scores.metrics.items()
    }
    secret = public_digest(benchmark, workspace) is None
    body = {
        "site": site.strip(),
        "name": entry.name,
        "task": benchmark.task.name,
        "benchmark": benchmark.name,
        "simulated": benchmark.simulated,
        "subjects": scores.subjects,
        "items": scores.items,
        "metrics": estimates_to_json(metrics),
        "provenance": {
            "origin": entry.origin,
            "model": model_of(entry),
            "budget": entry.provenance.get("budget"),
            "seed": entry.provenance.get("seed"),
            "settings": _plain_settings(entry.provenance.get("settings")),
            "marks": list(marks_of(view, entry)),
            "version": version_of(entry),
            "interval": scores.interval,
            "cohort_digest": None if secret else benchmark.cohort.digest,
            "split_digest": None if secret else benchmark.split_digest,
        },
    }
    checked = checked_body(body, "The site report")
    write_document(Path(path).expanduser(), KIND, FORMAT_VERSION, checked)


def _report(id: int, body: dict[str, Any]) -> Report:
    return Report(
        origin="site",
        source=body["site"],
        cohort=body["benchmark"],
        metrics=estimates_from_json(body["metrics"]),
        id=id,
        budget=body["provenance"].get("budget"),
        **{k: body[k] for k in ("task", "name", "simulated", "subjects", "items", "provenance")},
    )


def import_site_report(path: str | os.PathLike[str], *, workspace: WorkspaceLike = None) -> Report:
    """Show a report beside every board of its task. Importing it again changes nothing."""
    file = Path(path).expanduser()
    if file.is_dir() or (file.exists() and file.stat().st_size > _LARGEST_BYTES):
        raise NeobenchError(f"{file} is not a site report, which is a JSON file under 1 MB.")
    body = checked_body(read_document(file, KIND, FORMAT_VERSION), file.name)
    digest = digest_of(body)
    with Store(workspace).transaction(write=True) as db:
        query = "SELECT id FROM site_reports WHERE digest = ?"
        if not db.execute(query, (digest,)).fetchone():
            db.execute(
                "INSERT INTO site_reports (task, digest, imported, body) VALUES (?, ?, ?, ?)",
                (body["task"], digest, now(), json.dumps(body)),
            )
        return _report(db.execute(query, (digest,)).fetchone()[0], body)


def site_reports(
    task: str | Task | None = None, *, workspace: WorkspaceLike = None
) -> list[Report]:
    query = "SELECT id, body FROM site_reports WHERE :task IS NULL OR task = :task ORDER BY id"
    with Store(workspace).transaction() as db:
        rows = db.execute(query, {"task": get_task(task).name if task else None}).fetchall()
    return [_report(id, json.loads(body)) for id, body in rows]


def remove_site_report(id: int, *, workspace: WorkspaceLike = None) -> None:
    if id not in {report.id for report in site_reports(workspace=workspace)}:
        raise NeobenchError(
            f"There is no site report {id}. `neobench site-report list` shows them."
        )
    with Store(workspace).transaction(write=True) as db:
        db.execute("DELETE FROM site_reports WHERE id = ?", (id,))
