"""`backup.json`: when a backup was taken, and the checksum of each of its files."""

from collections.abc import Mapping
from pathlib import PurePosixPath, PureWindowsPath

from neobench.support.checksums import Damaged
from neobench.support.documents import MENDS, read_document, write_document
from neobench.support.errors import NeobenchError
from neobench.support.workspace import Workspace

FORMAT_VERSION = 1
CONTENTS = "backup.json"
MEND = MENDS["backup"]


def write_contents(target: Workspace, taken: str, files: Mapping[str, str]) -> None:
    body = {"taken": taken, "files": files}
    write_document(target.root / CONTENTS, "backup", FORMAT_VERSION, body)


def read_contents(source: Workspace) -> tuple[str, dict[str, str]]:
    if not (path := source.root / CONTENTS).is_file():
        raise NeobenchError(f"{source.root} is not a backup: it has no {CONTENTS}.")
    body = read_document(path, "backup", FORMAT_VERSION)
    for name in body["files"]:
        if any(".." in p.parts or p.anchor for p in (PurePosixPath(name), PureWindowsPath(name))):
            raise Damaged(path, f"it names {name!r}, which is outside the backup", MEND)
    return body["taken"], body["files"]
