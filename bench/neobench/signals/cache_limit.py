"""Keeps a cache folder under its size limit, by dropping what was used longest ago.

A file's time of modification is its time of last use.
"""

import os
import re
import time
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

from neobench.support.documents import read_document, write_document
from neobench.support.errors import NeobenchError

FORMAT_VERSION = 1
DEFAULT_BYTES = 50 * 10**9
_UNITS = {"": 0, "k": 1, "m": 2, "g": 3, "t": 4}
# Listing the folder after every write would cost more than the writes, so a process lists it each
# time that it has written this share of the limit.
_SLACK = 0.05
_unlisted_bytes: dict[Path, int] = {}


def parse_size(text: str) -> int | None:
    """Bytes from `20GB`, `1.5 GiB` or a bare count. None from `none`."""
    if (word := text.strip().lower()) == "none":
        return None
    if not (found := re.fullmatch(r"([0-9]{1,18}(?:\.[0-9]+)?) ?(?:([kmgt])(i?))?b?", word)):
        raise NeobenchError(f"{text!r} is not a size. Write it like 500MB or 20GB, or write none.")
    base: int = 1024 if found[3] else 1000
    return int(Decimal(found[1]) * base ** _UNITS[found[2] or ""])


def limit_path(folder: Path) -> Path:
    """Beside the folder, so that it outlives the cache and is backed up."""
    return folder.with_name(f"{folder.name}.json")


def read_limit(folder: Path) -> int | None:
    if not (path := limit_path(folder)).exists():
        return DEFAULT_BYTES
    limit: int | None = read_document(path, "cache", FORMAT_VERSION)["limit_bytes"]
    return limit


def write_limit(folder: Path, limit_bytes: int | None) -> None:
    write_document(limit_path(folder), "cache", FORMAT_VERSION, {"limit_bytes": limit_bytes})


def trim(folder: Path) -> int:
    """Returns the bytes freed. An array that a model has mapped stays readable."""
    _unlisted_bytes.pop(folder, None)
    if (limit := read_limit(folder)) is None:
        return 0
    files = []
    for parent, folders, names in os.walk(folder):
        # What is hidden is a draft, which some command is still writing.
        folders[:] = [name for name in folders if not name.startswith(".")]
        for path in (os.path.join(parent, name) for name in names if not name.startswith(".")):
            with suppress(FileNotFoundError):
                found = os.stat(path)
                files.append((found.st_mtime_ns, found.st_size, path))
    excess, freed = sum(size for _, size, _ in files) - limit, 0
    for _, size, path in sorted(files):
        if freed >= excess:
            break
        with suppress(OSError):
            os.unlink(path)
        freed += size
    return freed


def note_use(path: Path) -> None:
    # A board may be served from a workspace that it cannot write to.
    with suppress(OSError):
        os.utime(path, ns=(time.time_ns(),) * 2)


def note_write(folder: Path, n_bytes: int) -> None:
    _unlisted_bytes[folder] = _unlisted_bytes.get(folder, 0) + n_bytes
    if (limit := read_limit(folder)) is not None and _unlisted_bytes[folder] > _SLACK * limit:
        trim(folder)


def settle(folder: Path) -> None:
    """Meet the limit exactly, if this process has written since it last did."""
    if folder in _unlisted_bytes:
        trim(folder)
