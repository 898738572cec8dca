"""Unpacks a zip file whole or not at all, and only into its own folder."""

import shutil
import stat
import zipfile
import zlib
from pathlib import Path, PureWindowsPath

from neobench.support import atomic, progress
from neobench.support.errors import NeobenchError
from neobench_datasets.space import require_space

# EEG shrinks to about half when it is zipped, and the Cork archive holds 169 files.
MAX_EXPANSION = 50
MAX_MEMBERS = 10_000


def _place(member: zipfile.ZipInfo, archive: Path) -> Path:
    # A Windows path knows both separators, and drives.
    path = PureWindowsPath(member.filename)
    strays = path.anchor or any(":" in part or not part.strip(". ") for part in path.parts)
    if strays or not path.parts or stat.S_ISLNK(member.external_attr >> 16):
        raise NeobenchError(
            f"{archive} holds {member.filename!r}, which is a link or lies outside its folder. "
            "Nothing was unpacked. Check --base-url."
        )
    return Path(*path.parts)


def _members(zipped: zipfile.ZipFile, archive: Path) -> dict[Path, zipfile.ZipInfo]:
    files = [member for member in zipped.infolist() if not member.is_dir()]
    # zipfile stops at a member's declared size, and these two methods it inflates in steps.
    stepwise = {member.compress_type for member in files} <= {0, zipfile.ZIP_DEFLATED}
    n_bytes = sum(member.file_size for member in files)
    if len(files) > MAX_MEMBERS or n_bytes > MAX_EXPANSION * archive.stat().st_size:
        raise NeobenchError(
            f"{archive} would expand to {len(files):,} files and {n_bytes:,} bytes. The limits "
            f"are {MAX_MEMBERS:,} files and {MAX_EXPANSION} times its size. Nothing was unpacked. "
            "Check --base-url."
        )
    if not stepwise:
        raise NotImplementedError("it uses another compression than deflate")
    members = {_place(member, archive): member for member in files}
    if len(members) < len(files):
        raise zipfile.BadZipFile("it holds one name twice")
    return {place: member for place, member in members.items() if "__MACOSX" not in place.parts}


def unpack(archive: Path) -> Path:
    """The folder beside the archive, and of its name, that holds its files."""
    folder = archive.with_suffix("")
    try:
        with zipfile.ZipFile(archive) as zipped:
            members = _members(zipped, archive)
            if folder.is_dir():
                if all(_is_unpacked(folder / place, one) for place, one in members.items()):
                    return folder
                progress.warn(f"{folder} differs from {archive.name}, and is unpacked again.")
                shutil.rmtree(folder)
            n_bytes = sum(member.file_size for member in members.values())
            require_space([(folder, n_bytes)], "--downloads")
            with atomic.new_folder(folder) as draft:
                for place in progress.track(members, f"Unpacking {archive.name}"):
                    (draft / place).parent.mkdir(parents=True, exist_ok=True)
                    with zipped.open(members[place]) as source, (draft / place).open("wb") as out:
                        shutil.copyfileobj(source, out)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise NeobenchError(
            f"{archive} cannot be unpacked: {error}. Unzip it with another program, and use "
            "`neobench import`."
        ) from None
    return folder


def _is_unpacked(path: Path, member: zipfile.ZipInfo) -> bool:
    if not path.is_file():
        return False
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(2**20):
            checksum = zlib.crc32(block, checksum)
    return checksum == member.CRC
