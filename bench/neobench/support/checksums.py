"""Checksums that find damage to what is stored. They are no defence against a forger.

XXH3 keeps up with memory, so a file can be checked whenever it is used.
"""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import xxhash

from neobench.support.errors import NeobenchError

CHANGED = "its bytes are not those that were written"
FROM_BACKUP = "Copy it back from a backup of the workspace"
_CHUNK_BYTES = 2**18
_MARK = b"\nxxh3:"
# What `seal` appends.
SEAL_BYTES = len(_MARK) + 32


class Damaged(NeobenchError):
    """A stored file is missing, or is not as it was written."""

    def __init__(self, path: Path, problem: str | Exception, mend: str) -> None:
        self.problem = str(getattr(problem, "strerror", None) or problem)
        super().__init__(path, self.problem, mend)
        self.path = path
        self.mend = mend

    def __str__(self) -> str:
        return f"{self.path} is missing or damaged ({self.problem}). {self.mend}"


def checksum(*parts: bytes | memoryview | str) -> str:
    found = xxhash.xxh3_128()
    for part in parts:
        found.update(part.encode() if isinstance(part, str) else part)
    return found.hexdigest()


def stream_checksum(file: BinaryIO, *, n_bytes: int | None = None) -> str:
    """Of the next `n_bytes`, or of all that is left, in constant memory."""
    found, left = xxhash.xxh3_128(), 2**63 if n_bytes is None else n_bytes
    while left > 0 and (chunk := file.read(min(left, _CHUNK_BYTES))):
        found.update(chunk)
        left -= len(chunk)
    return found.hexdigest()


class SummingFile(io.RawIOBase):
    """Passes on what is written, so that a large file need not be read back for its checksum."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._found = file, xxhash.xxh3_128()

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._found.update(data)
        return self._file.write(data)

    def checksum(self) -> str:
        return self._found.hexdigest()


def file_checksum(path: Path) -> str:
    with path.open("rb", buffering=0) as file:
        return stream_checksum(file)


def folder_checksums(folder: Path) -> dict[str, str]:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): file_checksum(path) for path in files}


def check_file(path: Path, expected: str, mend: str) -> None:
    try:
        found = file_checksum(path)
    except OSError as error:
        raise Damaged(path, error, mend) from None
    if found != expected:
        raise Damaged(path, CHANGED, mend)


def check_files(folder: Path, expected: Mapping[str, str], mend: str) -> None:
    for name, one in expected.items():
        check_file(folder / name, one, mend)


def seal(*parts: bytes | memoryview) -> bytes:
    """What to write after `parts`, so that their file can be checked without any other."""
    return _MARK + checksum(*parts).encode()


def is_sealed(path: Path) -> bool | None:
    """Whether a file ends with the seal of its other bytes. None if it ends with no seal."""
    with path.open("rb", buffering=0) as file:
        n_bytes = file.seek(0, 2) - SEAL_BYTES
        file.seek(max(0, n_bytes))
        if not (end := file.read()).startswith(_MARK):
            return None
        file.seek(0)
        return end == _MARK + stream_checksum(file, n_bytes=n_bytes).encode()
