"""The part of an entry's provenance that travels, with every path taken out."""

import re
import shlex
from collections.abc import Mapping
from typing import Any

from neobench.exchange.entry_file import PROVENANCE
from neobench.exchange.shapes import is_number

WITHHELD = "PATH"
_FRACTION = re.compile(r"[0-9.]+/[0-9.]+")
# A folder, a home, or the end of a file's name or a module's.
_PATH_LIKE = re.compile(r"[/\\]|^~|\w\.[A-Za-z]\w*$")
# In prose, where a slash is common, only a path that starts at a root or a home is taken for one.
_ROOTED = re.compile(r"""(?<![^\s=("'`,])(?:~|[A-Za-z]:|\\)?(?:[/\\][^\s/\\|,)"'`]+){2,}""")


def is_path(value: object) -> bool:
    if not isinstance(value, str):
        return False
    return any(_PATH_LIKE.search(one) and not _FRACTION.fullmatch(one) for one in value.split(","))


def _plain(value: Any, *, within: bool = False) -> Any:
    """A setting as a file holds it. Whatever else a model's defaults hold becomes text."""
    if isinstance(value, list | tuple) and not within:
        return [_plain(one, within=True) for one in value]
    if value is None or isinstance(value, bool) or is_number(value):
        return value
    return WITHHELD if is_path(str(value)) else str(value)


def claims_of(provenance: Mapping[str, Any]) -> dict[str, Any]:
    erased = bool(provenance.get("erasures")) or None
    known = {"versions": {}, **provenance, "infant_erased": erased}
    claims = {key: known[key] for key in PROVENANCE if known.get(key) is not None}
    if "model" in claims:
        claims["model"] = re.split(r"[/\\]", claims["model"])[-1]
    for key in claims.keys() & {"settings", "changed_settings"}:
        claims[key] = {name: _plain(value) for name, value in claims[key].items()}
    return claims


def without_paths(text: str, provenance: Mapping[str, Any]) -> str:
    """A name or a card, either of which may quote a setting."""
    for key in ("changed_settings", "settings"):
        for name, value in provenance.get(key, {}).items():
            if is_path(value) and len(value) > 1:
                text = text.replace(value, WITHHELD)
                # A default name cuts a long value short.
                text = re.sub(rf"\b({re.escape(name)}=)[^,)\n]*", rf"\1{WITHHELD}", text)
    return _ROOTED.sub(WITHHELD, text)


def command_for(benchmark: str, claims: Mapping[str, Any]) -> str:
    """Always built from the recipe: a file's own text could be any command at all."""
    if "model" not in claims:
        return ""
    words = ["neobench", "run", benchmark]
    for key in ("model", "budget", "seed"):
        words += [f"--{key}", str(claims[key])] if key in claims else []
    for name, value in claims.get("changed_settings", {}).items():
        words += ["--set", f"{name}={value}"]
    return shlex.join(words)
