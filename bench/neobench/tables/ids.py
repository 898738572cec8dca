"""Matches the ids in someone's table to the ids that are known."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable

_EXTENSION = re.compile(r"\.(edf|bdf|csv(\.xz|\.gz)?)$", re.IGNORECASE)


def _stem(id: str) -> str:
    return _EXTENSION.sub("", unicodedata.normalize("NFC", id.strip()))


def _caseless(id: str) -> str:
    return _stem(id).casefold()


def _unpadded(id: str) -> str:
    number = re.fullmatch(r"0*([0-9]+)(\.0)?", _stem(id))
    return number[1] if number else _caseless(id)


def _grouped(ids: Iterable[str], key: Callable[[str], str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for id in ids:
        groups[key(id)].append(id)
    return groups


def match_ids(given: Iterable[str], known: Iterable[str]) -> list[str | None]:
    """The known id that each given one means, or None if there is none or more than one.

    A file's extension, letter case and the leading zeros of a number may differ. A table that
    has both `7` and `007` means two things by them, so only an exact one is matched.
    """
    ids, names = list(given), set(known)
    distinct = set(ids)
    found = {id: id for id in distinct & names}
    for key in (_stem, _caseless, _unpadded):
        if len(found) == len(distinct):
            break
        candidates = _grouped(names, key)
        for shared, group in _grouped(distinct, key).items():
            if len(candidates.get(shared, ())) == 1 and len(set(map(_stem, group))) == 1:
                for id in group:
                    found.setdefault(id, candidates[shared][0])
    return [found.get(id) for id in ids]
