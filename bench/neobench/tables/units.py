"""The unit that a header states, as in `Start (min)`, `onset_ms` or `Age in days`."""

import re

SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "days": 86_400.0, "weeks": 604_800.0}
_SPELLINGS = {
    "ms": r"ms|msecs?|millis|milliseconds?",
    "s": r"s|secs?|seconds?|h{1,2}:mm:ss(?:[.,][sf0]+)?|hms",
    "min": r"mins?|minutes?|m{1,2}:ss(?:[.,][sf0]+)?",
    "h": r"h|hrs?|hours?|h{1,2}:mm",
    "days": r"d|days?",
    "weeks": r"w|wks?|weeks?",
    # Their length in seconds is not known, so they can be named but not converted.
    "samples": r"samples?|samp|points|pts|frames?|ticks|pages?|epochs|idx|index",
    "months or years": r"months?|years?|yrs?|y",
    "an unclear unit": r"m|[uμ]s|ns|microseconds?",
}
_UNIT = "|".join(f"({spellings})" for spellings in _SPELLINGS.values())
# What may follow the unit: `hours since birth`, `min from start`.
_ORIGIN = r"(?:_(?:since|from|after|of|into)_\w+)?"
_ENDING = re.compile(rf"(.*?[^\W_])[\W_]+(?:in_)?(?:{_UNIT}){_ORIGIN}[\W_]*")
_ALONE = re.compile(rf"\W*(?:in_)?(?:{_UNIT}){_ORIGIN}\W*")


def _named(groups: tuple[str | None, ...]) -> str:
    return next(unit for unit, group in zip(_SPELLINGS, groups, strict=True) if group)


def split_unit(column: str) -> tuple[str, str | None]:
    """A normalised header without its unit, and the unit."""
    if found := _ENDING.fullmatch(column):
        return found[1], _named(found.groups()[1:])
    return column, None


def unit_of(word: str) -> str | None:
    """The unit that a normalised word is, such as `mins` or `hours_since_birth`."""
    found = _ALONE.fullmatch(word)
    return found and _named(found.groups())


def in_seconds(value: float, unit: str) -> float:
    """Rounded, as a fraction of a day is seldom saved to better than a millisecond."""
    return value if unit == "s" else round(value * SECONDS[unit], 6 if unit == "ms" else 3)
