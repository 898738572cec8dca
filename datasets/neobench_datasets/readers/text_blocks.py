"""A text file, plain or compressed, as blocks of whole lines in UTF-8."""

import codecs
import gzip
import lzma
import zlib
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import IO

from neobench.support.errors import NeobenchError
from neobench_datasets.readers.contents import MAX_BYTES

_BLOCK_BYTES = 2**22
_LONGEST_LINE = 2**20
# EEG as text shrinks 3 to 10 times. The allowance is for a flat start, which shrinks far more.
MAX_EXPANSION = 100
_ALLOWANCE_BYTES = 2**26


def _unpacked(raw: IO[bytes]) -> IO[bytes] | gzip.GzipFile | lzma.LZMAFile:
    start = raw.read(6)
    raw.seek(0)
    if start.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=raw)
    return lzma.LZMAFile(raw) if start == b"\xfd7zXZ\0" else raw


def _chunks(path: Path, name: str) -> Iterator[bytes]:
    total = 0
    with path.open("rb") as raw, _unpacked(raw) as file:
        try:
            while chunk := file.read(_BLOCK_BYTES):
                total += len(chunk)
                if total > min(MAX_BYTES, _ALLOWANCE_BYTES + MAX_EXPANSION * raw.tell()):
                    raise NeobenchError(
                        f"{name} expands to over {MAX_EXPANSION} times its size or "
                        f"{MAX_BYTES / 1e9:.0f} GB, which no EEG does. Check what it holds."
                    )
                yield chunk
        except (EOFError, lzma.LZMAError, zlib.error, gzip.BadGzipFile) as error:
            raise NeobenchError(
                f"{name} is damaged or cut short ({error}). Copy or download it again."
            ) from None


def text_blocks(path: Path, name: str) -> Generator[bytes, None, None]:
    """Each block ends with a line feed. Text that is not UTF-16 keeps its bytes."""
    rest, decoder = b"", None
    for number, chunk in enumerate(_chunks(path, name)):
        if number == 0 and chunk.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            decoder = codecs.getincrementaldecoder("utf-16")("replace")
        text = rest + (decoder.decode(chunk).encode() if decoder else chunk)
        if number == 0:
            text = text.removeprefix(codecs.BOM_UTF8)
        cut = (text.rfind(b"\n") if b"\n" in text else text.rfind(b"\r", 0, -1)) + 1
        block, rest = text[:cut], text[cut:]
        if len(rest) > _LONGEST_LINE or b"\0" in block:
            raise NeobenchError(f"{name} is not lines of text. Export the EEG as CSV or EDF.")
        if block:
            yield block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block
    if rest := rest.strip(b"\r\x1a\0"):
        yield rest + b"\n"
