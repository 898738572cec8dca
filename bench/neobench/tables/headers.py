"""Finds the header row below any title, and the columns that a caller asks for."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median_low

from neobench.tables.grid import Row, filled_width

# The header must be among this many first rows that hold anything.
SEARCHED_ROWS = 30


def normalise(header: str) -> str:
    """`Baby  ID ` as `baby_id`."""
    text = unicodedata.normalize("NFKC", header).replace("\ufeff", "").replace("\u200b", "")
    return "_".join(text.lower().split())


def _loose(header: str) -> str:
    """Without punctuation or a unit of seconds. Any other unit makes it another column."""
    text = re.sub(r"_?[(\[](s|secs?|seconds)[)\]]$", "", normalise(header))
    return re.sub(r"[\W_]", "", text)


@dataclass(frozen=True)
class Wanted:
    """The columns that a caller knows, and how else they may be spelt."""

    required: Sequence[str]
    aliases: Mapping[str, Sequence[str]]
    mapping: Mapping[str, str]

    def locate(self, header: Sequence[str]) -> dict[str, list[int]]:
        """The positions that each wanted column may have. Its own name outranks an alias."""
        exact, loose = [normalise(cell) for cell in header], [_loose(cell) for cell in header]

        def find(names: Sequence[str], taken: set[int]) -> list[int]:
            for spell, cells in ((normalise, exact), (_loose, loose)):
                spelt = {spell(name) for name in names} - {""}
                if hits := [n for n, cell in enumerate(cells) if cell in spelt and n not in taken]:
                    return hits
            return []

        found = {column: find([name], set()) for column, name in self.mapping.items()}
        others = [c for c in dict.fromkeys([*self.required, *self.aliases]) if c not in found]
        for by_alias in (False, True):
            taken = {n for hits in found.values() for n in hits}
            for column in others:
                names = self.aliases.get(column, ()) if by_alias else [column]
                found[column] = found.get(column) or find(names, taken)
        return {column: hits for column, hits in found.items() if hits}

    def missing(self, header: Sequence[str]) -> list[str]:
        found = self.locate(header)
        return [c for c in dict.fromkeys([*self.required, *self.mapping]) if c not in found]

    def header_row(self, rows: Sequence[Row]) -> tuple[int, int]:
        """Which of a file's first filled rows is the header, and how many columns it matches."""
        matches = [len(self.locate(cells)) for _, cells in rows]
        if max(matches):
            return matches.index(max(matches)), max(matches)
        # A title is narrower than the table below it.
        widths = [filled_width(cells) for _, cells in rows]
        for index, width in enumerate(widths[:-1]):
            if width >= median_low(widths[index + 1 :]):
                return index, 0
        return 0, 0
