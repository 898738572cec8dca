"""Names for a private cohort's infants, recordings and raters, and the key back to the real ones.

A pseudonym is drawn from the samples, never from a name. So it cannot be reversed by trying
hospital numbers, it needs no secret, and the same folder gives the same cohort on any machine.
"""

import hashlib
import os
import re
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from neobench.cohort.layout import CONSENSUS
from neobench.signals.recording import Recording
from neobench.support import atomic
from neobench.support.errors import NeobenchError
from neobench.support.workspace import Workspace
from neobench.tables.writer import csv_text

KEY_SUFFIX = ".pseudonyms.csv"
_COLUMNS = ["kind", "pseudonym", "original"]
_PSEUDONYM = re.compile(r"infant-[0-9a-f]{6}(_r[0-9a-f]{4})?|rater-\d+")
_WINDOWS, _WINDOW_SAMPLES = 5, 256


def _fingerprint(recording: Recording) -> bytes:
    found = hashlib.sha256(str(recording.n_samples).encode())
    for number in range(_WINDOWS):
        start = recording.n_samples * number // _WINDOWS
        found.update(
            np.nan_to_num(recording.read_samples(start, start + _WINDOW_SAMPLES)).tobytes()
        )
    return found.digest()


class Pseudonyms:
    def __init__(self) -> None:
        self._given: dict[tuple[str, str], str] = {}
        self._originals: dict[str, str] = {}

    def name(self, recording: Recording) -> tuple[str, str]:
        """The pseudonyms of a recording and of its infant, whose first recording decides it."""
        seed = _fingerprint(recording)
        subject = self._draw("subject", recording.subject, "infant-", 6, seed)
        return self._draw("recording", recording.id, f"{subject}_r", 4, seed), subject

    def rater(self, name: str) -> str:
        """A rater keeps a name that is one letter or a small number."""
        if name == CONSENSUS or re.fullmatch(r"[A-Za-z]|\d{1,2}", name):
            return name
        if ("rater", name) not in self._given:
            pseudonym = f"rater-{1 + sum(kind == 'rater' for kind, _ in self._given)}"
            self._given["rater", name], self._originals[pseudonym] = pseudonym, name
        return self._given["rater", name]

    def original(self, pseudonym: str) -> str:
        return self._originals.get(pseudonym, pseudonym)

    def reveal(self, message: str) -> str:
        """A message for the importer's terminal, with the names that they know."""
        return _PSEUDONYM.sub(lambda found: self.original(found[0]), message)

    def write_key(self, path: Path) -> None:
        # A file's name need not be valid Unicode.
        rows = [
            (kind, given, original.encode(errors="backslashreplace").decode())
            for (kind, original), given in self._given.items()
        ]
        with atomic.new_file(path) as draft:
            draft.touch(mode=0o600)
            text = csv_text(pd.DataFrame(sorted(rows), columns=_COLUMNS))
            draft.write_text(text, encoding="utf-8-sig")

    def _draw(self, kind: str, original: str, prefix: str, digits: int, seed: bytes) -> str:
        if (kind, original) not in self._given:
            hashes = (hashlib.sha256(seed + f"{kind}{n}".encode()).hexdigest() for n in count())
            names = (prefix + text[:digits] for text in hashes)
            pseudonym = next(name for name in names if name not in self._originals)
            self._given[kind, original], self._originals[pseudonym] = pseudonym, original
        return self._given[kind, original]


def key_place(chosen: Path | None, folder: Path, workspace: Workspace) -> Path:
    """The file that the user chose, else a folder: the source's, which holds the names anyway."""
    if chosen and chosen.is_file():
        with chosen.open("rb") as file:
            if ",".join(_COLUMNS).encode() not in file.readline(100):
                raise NeobenchError(f"{chosen} holds something else. Give --pseudonyms a new file.")
    for place in [chosen.resolve()] if chosen else [folder, Path.cwd().resolve()]:
        parent = place if place.is_dir() else place.parent
        if not place.is_relative_to(workspace.root) and os.access(parent, os.W_OK):
            return place
    raise NeobenchError(
        "The key from pseudonyms to your names needs a place. Pass --pseudonyms FILE, in a folder "
        "that you can write to and that is outside the workspace."
    )
