"""What `verify` finds."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from neobench.support.checksums import FROM_BACKUP, Damaged
from neobench.support.errors import NeobenchError
from neobench.support.workspace import Workspace
from neobench.upkeep.inventory import relative


@dataclass(frozen=True)
class Finding:
    # From the top of the workspace.
    file: str
    problem: str
    mend: str

    def __str__(self) -> str:
        return f"{self.file}: {self.problem.rstrip('.')}. {self.mend}".rstrip()


@dataclass
class Verified:
    """The state of a workspace. It is `ok` if nothing is damaged or lost."""

    files: int = 0
    bytes: int = 0
    damaged: list[Finding] = field(default_factory=list)
    # Cohorts and splits that entries were made on, and that are gone.
    lost: list[Finding] = field(default_factory=list)
    # Files that could be read, but have no checksum that would show every change.
    without_checksum: list[str] = field(default_factory=list)
    # Files that neobench did not write.
    unknown: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not (self.damaged or self.lost)


class Inspection:
    """Gathers findings, so that one damaged file hides no other."""

    def __init__(self, home: Workspace) -> None:
        self.home = home
        self.found = Verified()

    def damaged(self, path: Path, problem: str, mend: str) -> None:
        finding = Finding(relative(self.home, path), problem, mend)
        if finding not in self.found.damaged:
            self.found.damaged.append(finding)

    def without_checksum(self, path: Path) -> None:
        self.found.without_checksum.append(relative(self.home, path))

    @contextmanager
    def of(self, path: Path, mend: str = f"{FROM_BACKUP}.") -> Iterator[None]:
        """Note as damage whatever stops the block from reading `path`, and go on."""
        try:
            yield
        except Damaged as error:
            self.damaged(error.path, error.problem, error.mend)
        except NeobenchError as error:
            self.damaged(path, str(error).replace(str(path), "it"), "")
        except OSError as error:
            self.damaged(path, error.strerror or str(error), mend)
        except (LookupError, TypeError, ValueError, AttributeError):
            self.damaged(path, "it does not hold what its format should", mend)
