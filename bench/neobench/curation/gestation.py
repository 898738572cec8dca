"""Gestational age, as wards write it."""

import re
import unicodedata

_WEEKS = r"[1-4]\d([.,]\d+|\s*(\+|w)\s*[0-6]?d?)?"
_STORED_AS_TYPED = re.compile(rf"{_WEEKS}(\s*(to|-|–)\s*{_WEEKS})?(\s*(w|wks?|weeks))?", re.I)
_WEEKS_AND_DAYS = re.compile(
    r"(?P<weeks>[1-4]\d)\s*(w|wks?|weeks?)?"
    r"([\s,+&]*(and )?(?<!\d)(?P<days>[0-6])\s*([/\u2044]7|d|days?)|\s*\+\s*(?P<plus>[0-6]))?"
    r"\s*(/40|/52|w|wks?|weeks?)?",
    re.IGNORECASE,
)


def weeks_and_days(text: str) -> str | None:
    """`39+2` for `39 2/7`, `39w2d` or `39 weeks 2 days`."""
    if found := _WEEKS_AND_DAYS.fullmatch(unicodedata.normalize("NFKC", text)):
        days = int(found["days"] or found["plus"] or 0)
        return f"{found['weeks']}+{days}" if days else found["weeks"]
    return None


def stored_gestation(text: str) -> str | None:
    """None for what is no gestation, such as a date that has slipped into the wrong column."""
    return text if _STORED_AS_TYPED.fullmatch(text) else weeks_and_days(text)
