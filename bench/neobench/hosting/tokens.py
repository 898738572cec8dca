"""Submitter tokens. Only their hashes are stored."""

import hashlib
import secrets
import sqlite3
from dataclasses import dataclass

from neobench.hosting.refusals import BadToken, QuotaSpent
from neobench.store import Store
from neobench.store.database import now
from neobench.store.texts import check_title
from neobench.support.errors import NeobenchError, Problems, unknown
from neobench.support.workspace import WorkspaceLike

DAILY_QUOTA = 5
_LARGEST_QUOTA = 1_000_000
# A withdrawn entry still counts: its score was seen.
_WITH_USE = """SELECT id, name, daily_quota,
    (SELECT count(*) FROM entries WHERE token = tokens.id AND created >= :today),
    created, revoked, total_quota,
    (SELECT count(*) FROM entries WHERE token = tokens.id) FROM tokens"""


@dataclass(frozen=True)
class Token:
    id: int
    name: str
    daily_quota: int
    # Since midnight UTC, over all benchmarks.
    used_today: int
    created: str
    revoked: str | None
    # None for no limit but the daily one.
    total_quota: int | None = None
    used: int = 0

    def require_quota(self) -> None:
        if self.total_quota is not None and self.used >= self.total_quota:
            raise QuotaSpent(
                f"This token has used its total quota of {self.total_quota}. It does not renew."
            )
        if self.used_today >= self.daily_quota:
            raise QuotaSpent(
                f"This token has used its daily quota of {self.daily_quota}. "
                "Submit again after midnight UTC."
            )


def _hashed(secret: str) -> str:
    # 256 random bits cannot be guessed, so a slow or salted hash would add nothing.
    return hashlib.sha256(secret.strip().encode(errors="replace")).hexdigest()


def _select(db: sqlite3.Connection, condition: str = "", **values: str) -> list[Token]:
    rows = db.execute(f"{_WITH_USE} {condition} ORDER BY id", {"today": now()[:10], **values})
    return [Token(*row) for row in rows]


def issue_token(
    name: str,
    *,
    daily_quota: int = DAILY_QUOTA,
    total_quota: int | None = None,
    workspace: WorkspaceLike = None,
) -> str:
    """A new secret for a submitter. It cannot be shown again."""
    problems, name = Problems(), name.strip()
    check_title(problems, "submitter's name", name)
    for kind, quota in (("daily", daily_quota), ("total", total_quota)):
        if quota is not None and not 1 <= quota <= _LARGEST_QUOTA:
            problems.add(f"The {kind} quota must be from 1 to {_LARGEST_QUOTA:,}, not {quota}.")
    problems.raise_if_any("No token was issued")
    secret = f"nb_{secrets.token_hex(32)}"
    with Store(workspace).transaction(write=True) as db:
        if _select(db, "WHERE name = :name AND revoked IS NULL", name=name):
            raise NeobenchError(f"{name!r} already has a token. Revoke it to issue another.")
        db.execute(
            "INSERT INTO tokens (name, sha256, daily_quota, total_quota, created) "
            "VALUES (?, ?, ?, ?, ?)",
            (name, _hashed(secret), daily_quota, total_quota, now()),
        )
    return secret


def all_tokens(workspace: WorkspaceLike = None) -> list[Token]:
    with Store(workspace).transaction() as db:
        return _select(db)


def revoke_token(name: str, *, workspace: WorkspaceLike = None) -> None:
    with Store(workspace).transaction(write=True) as db:
        live = {token.name: token.id for token in _select(db, "WHERE revoked IS NULL")}
        if name.strip() not in live:
            raise unknown("submitter", name, live)
        db.execute("UPDATE tokens SET revoked = ? WHERE id = ?", (now(), live[name.strip()]))


def holder(db: sqlite3.Connection, secret: str) -> Token:
    found = _select(db, "WHERE sha256 = :hash AND revoked IS NULL", hash=_hashed(secret))
    if not found:
        raise BadToken("That token is not valid. Check it, or ask the host for a new one.")
    return found[0]


def token_status(secret: str, *, workspace: WorkspaceLike = None) -> Token:
    with Store(workspace).transaction() as db:
        return holder(db, secret)


def needs_token(*, loopback: bool, workspace: WorkspaceLike = None) -> bool:
    """Beyond loopback, always. On it, once a token has been issued: a proxy may stand in front."""
    return not loopback or bool(all_tokens(workspace))
