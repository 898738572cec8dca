"""Keeps runs, and what deletes from a workspace, out of each other's way."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from neobench.support.errors import NeobenchError
from neobench.support.workspace import Workspace


def _locks(home: Workspace) -> Path:
    folder = home.root / ".running"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@contextmanager
def in_use(home: Workspace) -> Iterator[None]:
    """Keeps `alone` away. The system lets go of the lock if the process is killed."""
    path = _locks(home) / f"{uuid.uuid4().hex}.run"
    mine = FileLock(path)
    with FileLock(_locks(home) / "gate"):
        mine.acquire()
    try:
        # An erasure may have been killed while this waited at the gate.
        home.require_whole()
        yield
    finally:
        mine.release()
        path.unlink(missing_ok=True)


@contextmanager
def alone(home: Workspace, outcome: str) -> Iterator[None]:
    """No run starts during the block. If one is under way, refuse and state the `outcome`."""
    with FileLock(_locks(home) / "gate"):
        for path in _locks(home).glob("*.run"):
            try:
                with FileLock(path, timeout=0):
                    pass
            except Timeout:
                raise NeobenchError(
                    f"A run is using this workspace, or an import or a backup is, so {outcome}. "
                    "Try when it has ended."
                ) from None
            path.unlink(missing_ok=True)
        yield
