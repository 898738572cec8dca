"""What `predict` says of a new recording."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Findings:
    # JSON values.
    summary: dict[str, Any]
    # The same, for the terminal.
    lines: list[str]
    draw: Callable[[Figure], None]
    height_in: float = 7.0
