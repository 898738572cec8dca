"""Scores that are kept for next time."""

import json
import sqlite3
from collections.abc import Iterable


def kept_scores(
    db: sqlite3.Connection, benchmark: str, part: str, scorer: int, ids: list[int], column: str
) -> dict[int, str | bytes]:
    """The column `scores` or `summary` of those of the entries that have it."""
    query = (
        f"SELECT entry, {column} FROM scores JOIN entries ON entry = id WHERE benchmark = ? AND "
        "part = ? AND scorer = ? AND entry IN (SELECT value FROM json_each(?))"
    )
    rows = db.execute(query, (benchmark, part, scorer, json.dumps(ids)))
    return {row[0]: row[1] for row in rows}


def keep_scores(db: sqlite3.Connection, rows: Iterable[tuple[int, str, int, str, bytes]]) -> None:
    """Each row is the entry, part, scorer's version, scores and summary."""
    db.executemany("INSERT OR REPLACE INTO scores VALUES (?, ?, ?, ?, ?)", rows)
