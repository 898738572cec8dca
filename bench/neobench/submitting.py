"""Entering a file of predictions, and withdrawing an entry."""

import hashlib
import math
import os
import sqlite3
from dataclasses import asdict
from functools import partial
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from neobench.board.comparing import EntryLike
from neobench.board.view import BenchmarkLike
from neobench.hosting.tokens import holder, needs_token
from neobench.scoring.truth import TableLike
from neobench.splits.benchmark import Benchmark
from neobench.splits.protocols import open_benchmark
from neobench.store import Store, find_entry
from neobench.store.closings import last_entry_before_closing
from neobench.store.entries import check_entry, ids_to_predict, lengths_s
from neobench.store.entry import About, Entry
from neobench.support.documents import digest_of
from neobench.support.errors import NeobenchError
from neobench.support.workspace import WorkspaceLike
from neobench.tables.grid import MAX_BYTES

_MB = 2**20
_SPARE_MB = 8
_BYTES_PER_ROW = 100


def upload_limit_bytes(benchmark: Benchmark) -> int:
    """Room for a long row for every item or cell of time, and 8 MB more."""
    ids, rate_hz, lengths = ids_to_predict(benchmark), benchmark.task.rate_hz, lengths_s(benchmark)
    rows = rate_hz * sum(lengths[id] for id in ids) if rate_hz else len(ids)
    return min(MAX_BYTES, (_SPARE_MB + math.ceil(rows * _BYTES_PER_ROW / _MB)) * _MB)


def _refuse_oversized(benchmark: Benchmark, predictions: TableLike) -> None:
    if isinstance(predictions, pd.DataFrame):
        return
    if isinstance(predictions, bytes):
        size = len(predictions)
    else:
        path = Path(predictions).expanduser()
        size = path.stat().st_size if os.path.isfile(path) else 0
    if size > (limit := upload_limit_bytes(benchmark)):
        raise NeobenchError(
            f"The file has {math.ceil(size / _MB):,} MB, and {benchmark.name} takes at most "
            f"{limit // _MB} MB. Keep only the columns of the blank predictions file."
        )


def _admit(benchmark: Benchmark, token: str | None, db: sqlite3.Connection) -> int | None:
    """The id of the token that pays for an entry, if there is one."""
    if last_entry_before_closing(db, benchmark) is not None:
        raise NeobenchError(f"{benchmark.name} is closed and takes no more submissions.")
    if token is None:
        return None
    found = holder(db, token)
    if found.used_today >= found.daily_quota:
        raise NeobenchError(
            f"This token has used its daily quota of {found.daily_quota}. "
            "Submit again after midnight UTC."
        )
    return found.id


def submit(
    benchmark: BenchmarkLike,
    predictions: TableLike,
    *,
    name: str,
    about: About | None = None,
    token: str | None = None,
    file_name: str | None = None,
    workspace: WorkspaceLike = None,
) -> Entry:
    """Enter predictions made elsewhere. Sending the same again gives the same entry.

    A `token` is charged in the transaction that stores the entry, so a refusal costs nothing.
    `file_name` is only for messages.
    """
    store, about, name = Store(workspace), about or About(), name.strip()
    benchmark = open_benchmark(benchmark, workspace=workspace)
    _refuse_oversized(benchmark, predictions)
    with store.transaction() as db:
        _admit(benchmark, token, db)
    checked = check_entry(benchmark, predictions, name, about, file_name)
    content = hashlib.sha256(pd.util.hash_pandas_object(checked, index=False).to_numpy().tobytes())
    key = digest_of(["upload", name, asdict(about), list(checked), content.hexdigest()])
    provenance = {
        "versions": {"neobench": version("neobench")},
        "cohort_digests": {cohort.name: digest for digest, cohort in benchmark.cohorts.items()},
        "split_digest": benchmark.split_digest,
    }
    admit = partial(_admit_as, name, benchmark, token)
    return store.add_checked(benchmark, checked, name, "upload", about, provenance, key, admit)


def _admit_as(
    name: str, benchmark: Benchmark, token: str | None, db: sqlite3.Connection
) -> int | None:
    query = "SELECT 1 FROM entries WHERE benchmark = ? AND name = ? AND withdrawn IS NULL"
    if db.execute(query, (benchmark.digest, name)).fetchone():
        raise NeobenchError(
            f"{benchmark.name} already has an entry called {name!r}. Choose another name, or "
            "withdraw that entry first."
        )
    return _admit(benchmark, token, db)


def submit_upload(
    benchmark: BenchmarkLike,
    data: bytes,
    *,
    name: str,
    loopback: bool,
    token: str = "",
    about: About | None = None,
    file_name: str | None = None,
    workspace: WorkspaceLike = None,
) -> Entry:
    """`submit` for a server. It takes only bytes, and a token wherever `needs_token` says so."""
    if not token.strip() and needs_token(loopback=loopback, workspace=workspace):
        raise NeobenchError(
            "This server takes submissions only with a token. Ask its host for one."
        )
    return submit(
        benchmark,
        bytes(data),
        name=name,
        about=about,
        token=token.strip() or None,
        file_name=file_name,
        workspace=workspace,
    )


def withdraw(
    entry: EntryLike, *, token: str | None = None, workspace: WorkspaceLike = None
) -> Entry:
    """Take an entry off its board, and keep its record.

    A server must pass the visitor's `token`, which withdraws only what it submitted.
    """
    store = Store(workspace)
    entry = find_entry(entry, workspace)
    if token is not None:
        with store.transaction() as db:
            query = "SELECT 1 FROM entries WHERE id = ? AND token = ?"
            if not db.execute(query, (entry.id, holder(db, token).id)).fetchone():
                raise NeobenchError(f"Entry {entry.id} was not submitted with that token.")
    return store.withdraw(entry)
