"""Holds a JSON document from a stranger to a shape, before anything reads it."""

import json
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from neobench.store.texts import check_text
from neobench.support.errors import NeobenchError, Problems, first_few

# Says what is wrong with a value, whose place in the document it is given, or returns None.
Shape = Callable[[Any, str], str | None]
MB = 2**20
_SHOWN = 40


def value(holds: Callable[[Any], object], wanted: str) -> Shape:
    return lambda given, place: None if holds(given) else f"`{place}` must be {wanted}"


def is_text(given: object, longest: int = 500, *, lines: bool = False) -> bool:
    problems = Problems()
    if isinstance(given, str):
        check_text(problems, "text", given, longest, lines=lines)
    return isinstance(given, str) and not problems.found


def is_number(given: Any) -> bool:
    if type(given) is int:
        return abs(given) <= 2**53
    return type(given) is float and math.isfinite(given)


def text(longest: int = 500, *, lines: bool = False) -> Shape:
    wanted = f"text of up to {longest:,} characters, without control characters"
    return value(lambda given: is_text(given, longest, lines=lines), wanted)


def matching(pattern: str, wanted: str) -> Shape:
    return value(lambda given: is_text(given) and re.fullmatch(pattern, given), wanted)


def list_of(each: Shape, most: int) -> Shape:
    def check(given: Any, place: str) -> str | None:
        if not isinstance(given, list) or len(given) > most:
            return f"`{place}` must be a list of at most {most:,}"
        return next(filter(None, (each(one, f"{place}[{n}]") for n, one in enumerate(given))), None)

    return check


def named(each: Shape, most: int, pattern: str = ".*") -> Shape:
    """An object whose keys are free."""

    def is_name(key: str) -> bool:
        return is_text(key) and bool(re.fullmatch(pattern, key))

    def check(given: Any, place: str) -> str | None:
        if not isinstance(given, dict) or len(given) > most or not all(map(is_name, given)):
            return f"`{place}` must be an object of at most {most:,} plain names"
        faults = (each(one, f"{place}.{key[:_SHOWN]}") for key, one in given.items())
        return next(filter(None, faults), None)

    return check


def record(required: Mapping[str, Shape], optional: Mapping[str, Shape] | None = None) -> Shape:
    """An object with these keys and no other."""
    known = {**required, **(optional or {})}

    def check(given: Any, place: str) -> str | None:
        what = f"`{place}`" if place else "it"
        if not isinstance(given, dict):
            return f"{what} must be an object"
        if missing := [key for key in required if key not in given]:
            return f"{what} lacks {first_few(missing)}"
        if spare := [ascii(key[:_SHOWN]) for key in given if key not in known]:
            return f"{what} has keys that the format lacks: {first_few(spare)}"
        faults = (known[key](one, f"{place}.{key}".lstrip(".")) for key, one in given.items())
        return next(filter(None, faults), None)

    return check


LINE = text()
SWITCH = value(lambda given: isinstance(given, bool), "true or false")
COUNT = value(lambda given: type(given) is int and 0 <= given < 2**53, "a whole number")
AMOUNT = value(lambda given: is_number(given) and given >= 0, "a number of 0 or more")
SHARE = value(lambda given: is_number(given) and 0 <= given <= 1, "a number from 0 to 1")
DIGEST = matching(r"[0-9a-f]{64}", "a SHA-256 digest")
TIME = matching(r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9:]{8}\+00:00", "a time in UTC")
FACTS = named(
    value(lambda given: given is None or is_text(given) or is_number(given), "text or a number"),
    100,
)


def or_null(shape: Shape) -> Shape:
    return lambda given, place: None if given is None else shape(given, place)


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    # A reviewer would read the first of a repeated key, and Python the last.
    found = dict(pairs)
    if len(found) < len(pairs):
        raise ValueError("a key is repeated")
    return found


@dataclass(frozen=True)
class Format:
    """A kind of versioned document, as `support.documents` writes them."""

    kind: str
    version: int
    shape: Shape
    largest_bytes: int

    @property
    def header(self) -> dict[str, object]:
        return {"format": f"neobench-{self.kind}", "format_version": self.version}

    def claimed_by(self, data: bytes) -> bool:
        return f'"neobench-{self.kind}"'.encode() in data and b"{" in data[:20]

    def check_size(self, size: int, name: str) -> None:
        if size > self.largest_bytes:
            raise NeobenchError(
                f"{name} is too large: it has {math.ceil(size / MB):,} MB, and a neobench "
                f"{self.kind} file has at most {self.largest_bytes // MB} MB."
            )

    def load(self, path: Path) -> bytes:
        if not path.is_file():
            fault = "is not a file" if path.exists() else "does not exist"
            raise NeobenchError(f"{path} {fault}. A neobench {self.kind} file was expected.")
        self.check_size(path.stat().st_size, path.name)
        return path.read_bytes()

    def parse(self, data: bytes, name: str) -> dict[str, Any]:
        """The body, without the format's name and version."""
        self.check_size(len(data), name)
        foreign = NeobenchError(f"{name} is not a neobench {self.kind} file, or is damaged.")
        if not self.claimed_by(data):
            raise foreign
        try:
            body = json.loads(data.decode("utf-8-sig"), object_pairs_hook=_once_each)
        except (ValueError, RecursionError) as error:
            raise NeobenchError(f"{name} is damaged or cut short ({error}).") from None
        if not isinstance(body, dict) or body.pop("format", None) != self.header["format"]:
            raise foreign
        version = body.pop("format_version", None)
        if type(version) is not int or version < 1:
            raise NeobenchError(f"{name} is damaged: it has no format version.")
        if version > self.version:
            raise NeobenchError(
                f"{name} is from a newer neobench: it has {self.kind} format "
                f"{str(version)[:_SHOWN]}, and this one reads up to {self.version}. "
                "Upgrade neobench."
            )
        if fault := self.shape(body, ""):
            raise NeobenchError(f"{name} is damaged: {fault}.")
        return body

    def read(self, path: Path) -> dict[str, Any]:
        return self.parse(self.load(path), path.name)
