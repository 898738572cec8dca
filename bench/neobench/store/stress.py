"""An entry's predictions under each stress condition. `board.stress` derives the scores."""

import json
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from neobench.store.entries import Store, packed
from neobench.store.entry import Entry
from neobench.support.checksums import Damaged, checksum

NONE = "none"


@dataclass(frozen=True, kw_only=True, eq=False)
class Stressed:
    """It has `predictions`, as `check_entry` gives them, or else a `failure`."""

    condition: str
    version: int
    title: str = ""
    strength: str = ""
    reason: str = ""
    # The share of the test items that the condition could apply to.
    altered: float | None = None
    predictions: pd.DataFrame | None = None
    failure: str | None = None


def store_stress(store: Store, entry: Entry, results: Sequence[Stressed]) -> None:
    """Other conditions' results stay, unless the answers that they were paired with changed."""
    rows = {}
    for one in results:
        about = json.dumps({k: v for k, v in vars(one).items() if k != "predictions"})
        arrow = b"" if one.predictions is None else packed(one.predictions)
        rows[one.condition] = (entry.id, one.condition, about, arrow, checksum(about, arrow))
    with store.transaction(write=True) as db:
        query = "SELECT arrow FROM stress WHERE entry = ? AND condition = ?"
        before = db.execute(query, (entry.id, NONE)).fetchone()
        if before and NONE in rows and before[0] != rows[NONE][3]:
            db.execute("DELETE FROM stress WHERE entry = ?", (entry.id,))
        db.executemany("INSERT OR REPLACE INTO stress VALUES (?, ?, ?, ?, ?)", rows.values())


def unpacked_stress(row: sqlite3.Row, path: Path) -> Stressed:
    """A row of the table `stress`, unless it has changed since it was stored at `path`."""
    about, arrow = row["about"], row["arrow"]
    if not (isinstance(about, str) and isinstance(arrow, bytes)) or (
        checksum(about, arrow) != row["checksum"]
    ):
        raise Damaged(
            path,
            f"a stress test of entry {row['entry']} is not the one that was stored",
            f"Run `neobench stress {row['entry']}` again.",
        )
    frame = pa.ipc.open_file(pa.py_buffer(arrow)).read_all().to_pandas() if arrow else None
    return Stressed(**json.loads(about), predictions=frame)


def read_stress(store: Store, entry: Entry) -> list[Stressed]:
    """`none` first, then by name. Whatever hands these out must ask the View first."""
    query = "SELECT * FROM stress WHERE entry = ? ORDER BY condition != ?, condition"
    with store.transaction() as db:
        rows = db.execute(query, (entry.id, NONE)).fetchall()
    return [unpacked_stress(row, store.workspace.store) for row in rows]


def stress_checksums(store: Store) -> dict[int, list[str]]:
    """By the id of each entry that has been stressed: what changes when its results do."""
    found: dict[int, list[str]] = {}
    with store.transaction() as db:
        for entry, one in db.execute("SELECT entry, checksum FROM stress ORDER BY 1, condition"):
            found.setdefault(entry, []).append(one)
    return found
