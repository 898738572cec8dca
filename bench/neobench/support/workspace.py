"""The one folder that holds all state."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_data_dir

from neobench.support.errors import NeobenchError


@dataclass(frozen=True)
class Workspace:
    """Folders are made when something is first written to them."""

    root: Path

    @property
    def cohorts(self) -> Path:
        return self.root / "cohorts"

    @property
    def splits(self) -> Path:
        return self.root / "splits"

    @property
    def jobs(self) -> Path:
        return self.root / "jobs"

    @property
    def cache(self) -> Path:
        return self.root / "cache"

    @property
    def store(self) -> Path:
        return self.root / "results.sqlite"


WorkspaceLike = Workspace | str | os.PathLike[str] | None


def open_workspace(where: WorkspaceLike = None) -> Workspace:
    """`where`, else NEOBENCH_HOME, else the platform's user data folder."""
    if isinstance(where, Workspace):
        return where
    chosen = where or os.environ.get("NEOBENCH_HOME") or user_data_dir("neobench", appauthor=False)
    root = Path(chosen).expanduser().resolve()
    if root.exists() and not root.is_dir():
        raise NeobenchError(f"The workspace {root} is a file. Name a folder.")
    return Workspace(root)


def check_name(kind: str, name: str) -> str:
    """Refuse a name that could not serve as a folder name on every platform."""
    if not re.fullmatch(r"[a-z0-9]([a-z0-9._-]{0,62}[a-z0-9])?", name):
        raise NeobenchError(
            f"{name!r} cannot name a {kind}. Use up to 64 lower-case letters, digits, '-', '_' "
            "and '.', starting and ending with a letter or digit."
        )
    return name
