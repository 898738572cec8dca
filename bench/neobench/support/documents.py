"""Versioned JSON documents, and digests of JSON values."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from neobench.support import atomic
from neobench.support.errors import NeobenchError


def digest_of(value: object) -> str:
    """The SHA-256 of a JSON value, whatever the order of its keys."""
    text = json.dumps(value, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(text.encode()).hexdigest()


def write_document(path: Path, kind: str, version: int, body: Mapping[str, Any]) -> None:
    document = {"format": f"neobench-{kind}", "format_version": version, **body}
    atomic.write_text(path, json.dumps(document, indent=1, allow_nan=False) + "\n")


def read_document(path: Path, kind: str, version: int) -> dict[str, Any]:
    """The body of a document that `write_document` wrote, at `version` or earlier."""
    try:
        document = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise NeobenchError(
            f"{path} does not exist. A neobench {kind} file was expected."
        ) from None
    except (ValueError, RecursionError) as error:
        raise NeobenchError(f"{path} is damaged: it is not JSON ({error}).") from None
    if not isinstance(document, dict) or document.pop("format", None) != f"neobench-{kind}":
        raise NeobenchError(f"{path} is not a neobench {kind} file.")
    found = document.pop("format_version", None)
    if not isinstance(found, int) or found > version:
        raise NeobenchError(
            f"{path} has {kind} format {found}, and this neobench reads up to {version}. "
            "Upgrade neobench."
        )
    return document
