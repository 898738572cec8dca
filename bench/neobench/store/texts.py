"""Limits on the text that people attach to an entry, a token or a report."""

import unicodedata

from neobench.store.entry import About
from neobench.support.errors import Problems

LONGEST_NAME = 200
_LONGEST_LINE = 500
_LONGEST_DESCRIPTION = 5000
_MOST_LISTED = 20
# These reverse the text that follows them.
_BIDI_OVERRIDES = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"


def check_text(
    problems: Problems, what: str, text: str, longest: int = _LONGEST_LINE, *, lines: bool = False
) -> None:
    if len(text) > longest:
        problems.add(f"The {what} has {len(text):,} characters. Keep it to {longest:,}.")
    elif any(
        (unicodedata.category(c) in ("Cc", "Cs") or c in _BIDI_OVERRIDES)
        and not (lines and c in "\r\n\t")
        for c in text
    ):
        problems.add(f"The {what} holds a line break or control character. Remove it.")


def check_title(problems: Problems, what: str, text: str) -> None:
    if not text.strip():
        problems.add(f"The {what} is blank. Give one.")
    else:
        check_text(problems, what, text, LONGEST_NAME)


def check_about(problems: Problems, name: str, about: About) -> None:
    check_title(problems, "entry's name", name)
    check_text(problems, "list of authors", about.authors)
    check_text(problems, "description", about.description, _LONGEST_DESCRIPTION, lines=True)
    for what, texts in (("link", about.links), ("training data", about.training_data)):
        if len(texts) > _MOST_LISTED:
            problems.add(f"Give the {what} at most {_MOST_LISTED} times.")
        for text in texts[:_MOST_LISTED]:
            check_text(problems, what, text)
    for link in about.links[:_MOST_LISTED]:
        if not link.lower().startswith(("https://", "http://")) or " " in link:
            problems.add(f"The link {link[:80]!r} must start with https:// and hold no space.")
