"""Which benchmarks with hidden labels are closed."""

import sqlite3

from neobench.splits.benchmark import Benchmark


def last_entry_before_closing(db: sqlite3.Connection, benchmark: Benchmark) -> int | None:
    """None while the benchmark is open."""
    query = "SELECT last_entry FROM closings WHERE benchmark = ?"
    row = db.execute(query, (benchmark.digest,)).fetchone()
    return None if row is None else int(row[0])
