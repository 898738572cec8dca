"""Downloads one file. It gets its name only once its checksum is right."""

import hashlib
from collections.abc import Callable
from pathlib import Path

import requests

from neobench.support import progress
from neobench.support.errors import NeobenchError
from neobench_datasets.zenodo.client import ATTEMPTS, RESUME_ADVICE, RemoteFile, Zenodo

_CHUNK_BYTES = 2**16


def _part(file: RemoteFile, folder: Path) -> Path:
    return folder / f"{file.name}.part"


def _size(path: Path) -> int:
    return path.stat().st_size if path.is_file() else 0


def bytes_left(file: RemoteFile, folder: Path) -> int:
    return max(0, file.n_bytes - max(_size(folder / file.name), _size(_part(file, folder))))


def _is_intact(path: Path, file: RemoteFile) -> bool:
    if not path.is_file() or _size(path) != file.n_bytes:
        return False
    with path.open("rb") as stream:
        digest = hashlib.file_digest(stream, lambda: hashlib.md5(usedforsecurity=False))
    return digest.hexdigest() == file.md5


def _receive(zenodo: Zenodo, file: RemoteFile, part: Path, show: Callable[[int], None]) -> None:
    """One request's worth, however it ends."""
    start = _size(part)
    with zenodo.open(file, start) as response:
        if response.status_code != 206:
            start = 0
        elif not response.headers.get("Content-Range", "").startswith(f"bytes {start}-"):
            part.write_bytes(b"")
            return
        with part.open("ab" if start else "wb") as stream:
            try:
                for chunk in response.iter_content(_CHUNK_BYTES):
                    stream.write(chunk)
                    if stream.tell() > file.n_bytes:
                        return
                    show(stream.tell())
            except requests.RequestException:
                return


def _complete(zenodo: Zenodo, file: RemoteFile, part: Path, show: Callable[[int], None]) -> None:
    """Resumes for as long as each few attempts get further than any before."""
    part.touch()
    furthest, failures = _size(part), 0
    while _size(part) < file.n_bytes:
        _receive(zenodo, file, part, show)
        failures = 0 if _size(part) > furthest else failures + 1
        furthest = max(furthest, _size(part))
        if _size(part) < file.n_bytes:
            cut = f"{file.name} broke off at {_size(part):,} of {file.n_bytes:,} bytes"
            if failures == ATTEMPTS:
                raise NeobenchError(f"{cut}, and {ATTEMPTS} tries got no further. {RESUME_ADVICE}")
            progress.warn(f"{cut}. Resuming.")


def download(
    zenodo: Zenodo, file: RemoteFile, folder: Path, advance: Callable[[float], None]
) -> Path:
    """The verified file in `folder`. `advance` is told of each change in the bytes held."""
    path, part = folder / file.name, _part(file, folder)
    shown = 0

    def show(held: int) -> None:
        nonlocal shown
        advance(held - shown)
        shown = held

    if _is_intact(path, file):
        show(file.n_bytes)
        return path
    if path.exists():
        progress.warn(f"{path} does not match its checksum, and is downloaded again.")
    for last_chance in (False, True):
        _complete(zenodo, file, part, show)
        if _is_intact(part, file):
            show(file.n_bytes)
            return part.replace(path)
        part.unlink()
        if not last_chance:
            progress.warn(f"{file.name} arrived with a wrong checksum. Downloading it afresh.")
    raise NeobenchError(
        f"{file.name} arrived twice without the listed size and checksum (MD5 {file.md5}), so it "
        "was deleted and nothing was imported. A proxy may be changing it: try another network."
    )
