"""Entering a file of predictions, what its submitter is told, and what they may do with it."""

import hashlib
import math
import os
import sqlite3
from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from neobench.board.comparing import EntryLike
from neobench.board.view import BenchmarkLike
from neobench.hosting import ladder
from neobench.hosting.feedback import Feedback, feedback_on
from neobench.hosting.refusals import BadToken, Closed, QuotaSpent, TooLarge
from neobench.hosting.tokens import holder, needs_token
from neobench.scoring.truth import TableLike
from neobench.splits.benchmark import Benchmark
from neobench.splits.hidden import hidden_subjects
from neobench.splits.protocols import benchmark_by_digest, open_benchmark
from neobench.store import Store, find_entry
from neobench.store.closings import last_entry_before_closing
from neobench.store.entries import check_entry, ids_to_predict, lengths_s
from neobench.store.entry import About, Entry
from neobench.support.documents import digest_of
from neobench.support.errors import NeobenchError
from neobench.support.workspace import WorkspaceLike
from neobench.tables.grid import MAX_BYTES

__all__ = [
    "BadToken",
    "Closed",
    "Feedback",
    "QuotaSpent",
    "TooLarge",
    "choose",
    "feedback_on",
    "submit",
    "submit_upload",
    "upload_limit_bytes",
    "withdraw",
]

_MB = 2**20
_SPARE_MB = 8
_BYTES_PER_ROW = 100


def upload_limit_bytes(benchmark: Benchmark) -> int:
    """Room for a long row for every item or cell of time, and 8 MB more."""
    ids, rate_hz, lengths = ids_to_predict(benchmark), benchmark.task.rate_hz, lengths_s(benchmark)
    rows = rate_hz * sum(lengths[id] for id in ids) if rate_hz else len(ids)
    return min(MAX_BYTES, (_SPARE_MB + math.ceil(rows * _BYTES_PER_ROW / _MB)) * _MB)


def refuse_oversized(benchmark: Benchmark, predictions: TableLike) -> None:
    if isinstance(predictions, pd.DataFrame):
        return
    if isinstance(predictions, bytes):
        size = len(predictions)
    else:
        path = Path(predictions).expanduser()
        size = path.stat().st_size if os.path.isfile(path) else 0
    if size > (limit := upload_limit_bytes(benchmark)):
        raise TooLarge(
            f"The file has {math.ceil(size / _MB):,} MB, and {benchmark.name} takes at most "
            f"{limit // _MB} MB. Keep only the columns of the blank predictions file."
        )


def _admit(benchmark: Benchmark, token: str | None, db: sqlite3.Connection) -> int | None:
    """The id of the token that pays for an entry, if there is one."""
    if last_entry_before_closing(db, benchmark) is not None:
        raise Closed(f"{benchmark.name} is closed and takes no more submissions.")
    if token is None:
        return None
    found = holder(db, token)
    found.require_quota()
    return found.id


def _name_is_taken(db: sqlite3.Connection, benchmark: Benchmark, name: str) -> bool:
    query = "SELECT 1 FROM entries WHERE benchmark = ? AND name = ? AND withdrawn IS NULL"
    return db.execute(query, (benchmark.digest, name)).fetchone() is not None


def _taken(benchmark: Benchmark, name: str) -> NeobenchError:
    return NeobenchError(
        f"{benchmark.name} already has an entry called {name!r}. Choose another name, or "
        "withdraw that entry first."
    )


def _admit_as(
    name: str, benchmark: Benchmark, token: str | None, db: sqlite3.Connection
) -> int | None:
    paying = _admit(benchmark, token, db)
    if _name_is_taken(db, benchmark, name):
        raise _taken(benchmark, name)
    return paying


def _is_own(db: sqlite3.Connection, entry: Entry, token: str | None) -> bool:
    """A submitter keeps their entries when their token is replaced. The host needs no token."""
    query = """SELECT 1 FROM entries JOIN tokens ON token = tokens.id
        WHERE entries.id = ? AND tokens.name = ?"""
    return token is None or bool(db.execute(query, (entry.id, holder(db, token).name)).fetchone())


def enter_upload(
    benchmark: Benchmark,
    predictions: TableLike,
    *,
    name: str,
    about: About | None = None,
    token: str | None = None,
    file_name: str | None = None,
    claims: Mapping[str, Any] | None = None,
    key: str | None = None,
    workspace: WorkspaceLike = None,
) -> Entry:
    """`submit`, with `claims` laid over the provenance and a `key` that tells a repeat."""
    store, about, name = Store(workspace), about or About(), name.strip()
    refuse_oversized(benchmark, predictions)
    with store.transaction() as db:
        if token is not None:
            holder(db, token)
        # A repeat has its entry's name, and is answered even if that took the last of the quota.
        if not (name.isprintable() and _name_is_taken(db, benchmark, name)):
            _admit(benchmark, token, db)
    checked = check_entry(benchmark, predictions, name, about, file_name)
    content = hashlib.sha256(pd.util.hash_pandas_object(checked, index=False).to_numpy().tobytes())
    key = key or digest_of(["upload", name, asdict(about), list(checked), content.hexdigest()])
    provenance = {
        "versions": {"neobench": version("neobench")},
        "cohort_digests": {cohort.name: digest for digest, cohort in benchmark.cohorts.items()},
        "split_digest": benchmark.split_digest,
        **(claims or {}),
    }
    admit = partial(_admit_as, name, benchmark, token)
    entry = store.add_checked(benchmark, checked, name, "upload", about, provenance, key, admit)
    with store.transaction() as db:
        if not _is_own(db, entry, token):
            raise _taken(benchmark, name)
    ladder.settle(benchmark, workspace)
    return entry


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
    `file_name` is only for messages. `feedback_on` gives what the submitter is told.
    """
    return enter_upload(
        open_benchmark(benchmark, workspace=workspace),
        predictions,
        name=name,
        about=about,
        token=token,
        file_name=file_name,
        workspace=workspace,
    )


def require_token(token: str, *, loopback: bool, workspace: WorkspaceLike = None) -> str | None:
    """A visitor's token, or None where they gave none and the server needs none."""
    if not token.strip() and needs_token(loopback=loopback, workspace=workspace):
        raise BadToken("This server takes submissions only with a token. Ask its host for one.")
    return token.strip() or None


def require_open_to_visitors(benchmark: Benchmark, workspace: WorkspaceLike = None) -> None:
    if not benchmark.hidden and hidden_subjects(benchmark.cohort, workspace):
        raise Closed(
            f"Some of {benchmark.cohort.name}'s labels are hidden, so {benchmark.name} takes no "
            "uploads. Choose the benchmark that holds them out."
        )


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
    """`submit` for a server: only bytes, and a token on a ladder or where `needs_token` says."""
    paying = require_token(token, loopback=loopback, workspace=workspace)
    benchmark = open_benchmark(benchmark, workspace=workspace)
    require_open_to_visitors(benchmark, workspace)
    if paying is None and benchmark.feedback == "ladder":
        raise BadToken(f"{benchmark.name} takes uploads only with a token. Ask its host for one.")
    return submit(
        benchmark,
        bytes(data),
        name=name,
        about=about,
        token=paying,
        file_name=file_name,
        workspace=workspace,
    )


def _require_own(db: sqlite3.Connection, entry: Entry, token: str | None) -> None:
    if not _is_own(db, entry, token):
        raise BadToken(f"Entry {entry.id} was not submitted with that token.")


def choose(entry: EntryLike, *, token: str | None = None, workspace: WorkspaceLike = None) -> Entry:
    """Make this the entry that counts for its submitter when its ladder closes.

    A server must pass the visitor's `token`, which chooses only among what it submitted.
    """
    entry = find_entry(entry, workspace)
    benchmark = benchmark_by_digest(entry.benchmark_digest, workspace)
    ladder.settle(benchmark, workspace)
    with Store(workspace).transaction(write=True) as db:
        _require_own(db, entry, token)
        if last_entry_before_closing(db, benchmark) is not None:
            raise Closed(f"{benchmark.name} is closed, so the entries that count are settled.")
        ladder.choose(db, benchmark, entry)
    return entry


def withdraw(
    entry: EntryLike, *, token: str | None = None, workspace: WorkspaceLike = None
) -> Entry:
    """Take an entry off its board, and keep its record.

    A server must pass the visitor's `token`, which withdraws only what it submitted.
    """
    store = Store(workspace)
    entry = find_entry(entry, workspace)
    with store.transaction() as db:
        _require_own(db, entry, token)
    return store.withdraw(entry)
