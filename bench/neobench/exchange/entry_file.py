"""The entry file: JSON with a line for each id. See `docs/reference/entry-files.md`."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from neobench.exchange import shapes
from neobench.exchange.shapes import AMOUNT, COUNT, DIGEST, FACTS, LINE, SHARE, SWITCH
from neobench.store.entry import About
from neobench.support.documents import digest_of
from neobench.support.errors import NeobenchError

SUFFIX = ".neobench"
LONGEST_CARD = 30_000
ID_DIGITS = 16
_MOST_IDS = 1_000_000
_COLUMN = re.compile(r"onset|duration|prediction|score|p_[0-9]{1,3}")
_ROWS = shapes.record(
    {
        "columns": shapes.list_of(shapes.matching(_COLUMN.pattern, "a column of predictions"), 100),
        "rows": shapes.named(shapes.value(lambda rows: type(rows) is list, "a list"), _MOST_IDS),
    }
)


def _table(given: Any, place: str) -> str | None:
    if fault := _ROWS(given, place):
        return fault
    width = len(given["columns"])
    if len(set(given["columns"])) < width:
        return f"`{place}.columns` repeats a column"
    for id, rows in given["rows"].items():
        if not rows or not all(
            type(row) is list
            and len(row) == width
            and all(shapes.is_number(cell) or cell is None or cell == "abstain" for cell in row)
            for row in rows
        ):
            return f"the rows of {id[:40]!r} in `{place}` must each be {width} numbers"
    return None


def _is_setting(given: object) -> bool:
    parts = given if isinstance(given, list) and len(given) <= 1000 else [given]
    return all(
        one is None or isinstance(one, bool) or shapes.is_number(one) or shapes.is_text(one)
        for one in parts
    )


# Only these keys of a provenance travel. Others would make a file pass for a run made here.
PROVENANCE = {
    "model": shapes.matching(r"[^-/\\][^/\\]*", "a model's name, without a folder"),
    "budget": shapes.matching(r"[a-z]{1,20}", "a budget's name"),
    "seed": COUNT,
    "settings": shapes.named(shapes.value(_is_setting, "a number, text or a list of them"), 500),
    "changed_settings": shapes.named(LINE, 500),
    "versions": FACTS,
    "machines": shapes.list_of(FACTS, 100),
    "code_digest": shapes.matching(r"[0-9a-f]{1,64}", "a digest"),
    "seconds": AMOUNT,
    "cpu_seconds": AMOUNT,
    "infant_erased": SWITCH,
}
IDENTITY = {
    "task": LINE,
    "task_version": COUNT,
    "simulated": SWITCH,
    "private": SWITCH,
    "folds": shapes.list_of(
        shapes.record({"test": shapes.list_of(LINE, _MOST_IDS), "train": DIGEST}), _MOST_IDS
    ),
    "labels": DIGEST,
}
DATA = shapes.record({"digest": DIGEST, "formats": shapes.list_of(LINE, 20)})
_ABOUT = {
    "authors": LINE,
    "description": shapes.text(5000, lines=True),
    "links": shapes.list_of(LINE, 20),
    "training_data": shapes.list_of(LINE, 20),
}
_CONDITION = shapes.record(
    {"version": COUNT, "altered": shapes.or_null(SHARE), "predictions": shapes.or_null(_table)}
)
FORMAT = shapes.Format(
    "entry",
    1,
    shapes.record(
        {
            "checksum": DIGEST,
            "name": LINE,
            "about": shapes.record(_ABOUT),
            "created": shapes.TIME,
            "benchmark": shapes.record({"name": LINE, **IDENTITY}),
            "data": DATA,
            "provenance": shapes.record({}, PROVENANCE),
            "command": shapes.text(LONGEST_CARD),
            "card": shapes.text(LONGEST_CARD, lines=True),
            "predictions": _table,
            "stress": shapes.named(_CONDITION, 40, r"[a-z0-9][a-z0-9-]{0,39}"),
        }
    ),
    # GitHub warns of a larger file.
    50 * shapes.MB,
)


def _cell(cell: object) -> object:
    if isinstance(cell, float):
        return (
            None if cell != cell else int(cell) if cell.is_integer() and abs(cell) < 1e15 else cell
        )
    return cell


def packed(predictions: pd.DataFrame) -> dict[str, Any]:
    """Predictions as people write them, grouped by id. No digit is lost."""
    columns = [name for name in predictions.columns if name != "id"]
    rows: dict[str, list[list[object]]] = {}
    for id, *cells in zip(*(predictions[name].tolist() for name in ("id", *columns)), strict=True):
        rows.setdefault(id, []).append([_cell(cell) for cell in cells])
    return {"columns": columns, "rows": rows}


def unpacked(table: Mapping[str, Any]) -> pd.DataFrame:
    """Not yet checked against any benchmark."""
    rows = [[id, *row] for id, group in table["rows"].items() for row in group]
    return pd.DataFrame(rows, columns=["id", *table["columns"]])


def _laid_out(value: Any, indent: str = "") -> str:
    """A line for each key, so that a pull request can be read and git stores little."""
    if not isinstance(value, dict) or not value:
        return json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    inner = indent + " "
    lines = [f"{inner}{_laid_out(key)}: {_laid_out(one, inner)}" for key, one in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


@dataclass(frozen=True, eq=False)
class EntryFile:
    """All that it says is its author's claim. It holds no score."""

    body: dict[str, Any]

    @cached_property
    def digest(self) -> str:
        """Stress tests that are added later leave it as it is."""
        return digest_of({key: one for key, one in self.body.items() if key != "stress"})

    @property
    def id(self) -> str:
        """The entry's permanent name, the same on every board."""
        return self.digest[:ID_DIGITS]

    @property
    def checksum(self) -> str:
        """Of the content and not the bytes, so that git may change the line endings."""
        return digest_of([self.digest, self.body["stress"]])

    @property
    def name(self) -> str:
        return str(self.body["name"]).strip()

    @property
    def about(self) -> About:
        given = self.body["about"]
        return About(**{**given, **{key: tuple(given[key]) for key in ("links", "training_data")}})

    def to_bytes(self) -> bytes:
        return (
            _laid_out({**FORMAT.header, "checksum": self.checksum, **self.body}) + "\n"
        ).encode()


def is_entry_file(data: bytes) -> bool:
    """Whether an upload claims to be an entry file, and so is no table of predictions."""
    return FORMAT.claimed_by(data)


def parse_entry_file(data: bytes, name: str = "The file") -> EntryFile:
    body = FORMAT.parse(data, name)
    stated = body.pop("checksum")
    file = EntryFile(body)
    if file.checksum != stated:
        raise NeobenchError(
            f"{name} is damaged or was edited: its checksum does not match. "
            "Ask for it to be exported again."
        )
    return file


def read_entry_file(path: str | os.PathLike[str], name: str | None = None) -> EntryFile:
    file = Path(path).expanduser()
    return parse_entry_file(FORMAT.load(file), name or file.name)
