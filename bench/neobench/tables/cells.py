"""What one cell's text means: a number, a time or a label. Each raises ValueError with the fix."""

import math
import re
from collections.abc import Callable

from neobench.tasks.task import Task

BLANK = -1
ABSTAIN = -2
BLANK_WORDS = frozenset({"", "na", "n/a", "#n/a", "nan", "<na>", "null", "-"})
PLAIN_NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
# With either mark, these could be a decimal or a number of thousands.
THOUSAND_OR_DECIMAL = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
# Digits and signs as East Asian keyboards type them.
FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}

_GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2}([.,' ’])[0-9]{3}(?:\2[0-9]{3})*)(?:([.,])([0-9]+))?")
_CLOCK = re.compile(r"(?:([0-9]{1,6}):)?([0-9]{1,6}):([0-5]?[0-9])([.,][0-9]+)?")
_YES_NO = {"true": 1, "yes": 1, "y": 1, "false": 0, "no": 0, "n": 0}

# Gives the table's decimal mark, or None if the table does not settle it.
DecimalMark = Callable[[], str | None]


def number(text: str, decimal_mark: DecimalMark) -> float:
    text = " ".join(text.replace("−", "-").split())
    if re.fullmatch(THOUSAND_OR_DECIMAL, text):
        if text[-4] != decimal_mark():
            whole, part = text[:-4], text[-3:]
            raise ValueError(f"could be thousands or a decimal: write {whole}{part} or {text}0")
    elif (grouped := _GROUPED.fullmatch(text)) and grouped[2] != grouped[3]:
        text = f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}"
    text = text.replace(",", ".")
    if not re.fullmatch(PLAIN_NUMBER, text) or not math.isfinite(value := float(text)):
        raise ValueError("is not a number")
    return value


def seconds(text: str, decimal_mark: DecimalMark) -> float:
    if not (clock := _CLOCK.fullmatch(text)):
        bare = re.sub(r"(?<=[0-9])\s?(s|secs?|seconds)$", "", text)
        if not re.fullmatch(r"[-+−0-9.,'’\seE]+", bare):
            raise ValueError("is not a time: write seconds from the start, or h:mm:ss")
        return number(bare, decimal_mark)
    hours, minutes, whole, fraction = clock.groups()
    if hours is None and fraction is None:
        raise ValueError(f"could be minutes or hours: write 0:{text} or {text}:00")
    if hours is not None and int(minutes) > 59:
        raise ValueError("has over 59 minutes: write h:mm:ss")
    total = int(hours or 0) * 3600 + int(minutes) * 60 + int(whole)
    return float(f"{total}.{(fraction or '.0')[1:]}")


def _words(text: str) -> str:
    return re.sub(r" ?/ ?", "/", " ".join(re.sub(r"(?<=[a-z])[-_]", " ", text.lower()).split()))


def label(text: str, task: Task, *, abstain_ok: bool, zero_ok: bool) -> int:
    known = dict(_YES_NO) if task.labels == (0, 1) else {}
    known |= {_words(k): v for k, v in zip(task.label_names, task.labels, strict=True)}
    known |= {_words(word): value for word, value in task.label_words.items()}
    if abstain_ok:
        known["abstain"] = ABSTAIN
    word = _words(text)
    if word in known:
        return known[word]
    whole = re.fullmatch(r"(?:grade ?)?\+?([0-9]{1,9})(?:[.,]0*)?(?:e\+?0+)?", word)
    if whole and int(whole[1]) in task.labels:
        return int(whole[1])
    if whole and int(whole[1]) == 0 and zero_ok and task.name == "hie":
        return 1
    pairs = zip(task.labels, task.label_names, strict=True)
    choices = [f"{value} ({name})" for value, name in pairs] + ["abstain"] * abstain_ok
    raise ValueError(f"is not a label of {task.name}: use {', '.join(choices)}")
