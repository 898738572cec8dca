"""Units of voltage, and which amplitudes EEG can have."""

import re

from neobench.support.errors import NeobenchError

_MICROVOLTS = {"uV": 1.0, "mV": 1e3, "V": 1e6, "nV": 1e-3}
_WORDS = {"micro": "u", "milli": "m", "nano": "n"}
# What the micro sign becomes when its bytes are read as Latin-1: from UTF-8 (once or twice
# encoded), Shift JIS, GBK, EUC-KR and the DOS code pages.
_MICRO = re.compile("Âµ|Î¼|\x83Ê|¦Ì|¥ì|[µμæ]")
_IN_LABEL = re.compile(r"\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]$|[\s_]([uµμmn]?V)$")

# The typical standard deviation of EEG. An inactive one has about 1 µV, from the amplifier alone.
PLAUSIBLE_SD_UV = (0.3, 1000.0)


def known_unit(text: str) -> str | None:
    """`uV`, `mV`, `V` or `nV`, however it is spelt."""
    word = re.sub(r"volts?$", "v", _MICRO.sub("u", text.strip()).lower())
    for long, short in _WORDS.items():
        word = word.replace(long, short)
    return next((unit for unit in _MICROVOLTS if unit.lower() == word), None)


def microvolts(unit: str) -> float:
    """How many microvolts one `unit` is."""
    if not (known := known_unit(unit)):
        raise NeobenchError(f"{unit!r} is no unit of EEG. Use --unit uV, mV, V or nV.")
    return _MICROVOLTS[known]


def split_unit(label: str) -> tuple[str, str]:
    """`F4` and `mV` for `F4 (mV)`. The unit is blank if the label has none."""
    label = label.strip()
    found = _IN_LABEL.search(label)
    if found and known_unit(unit := found[1] or found[2] or ""):
        return label[: found.start()], unit
    return label, ""


def is_plausible(sd_uv: float) -> bool:
    return PLAUSIBLE_SD_UV[0] <= sd_uv <= PLAUSIBLE_SD_UV[1]


def likely_unit(sd: float) -> str | None:
    """The unit in which a standard deviation would be that of EEG."""
    return next((unit for unit, scale in _MICROVOLTS.items() if is_plausible(sd * scale)), None)
