"""What an experiment puts in a report: text, tables and plots."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from neobench.scoring import Estimate


@dataclass(frozen=True)
class Beside:
    """Our figure, and the one that the paper prints, if it prints one."""

    ours: Estimate | float
    printed: float | None
    printed_interval: Sequence[float] | None = None

    @property
    def verdict(self) -> str | None:
        ours = self.ours
        if self.printed is None or not isinstance(ours, Estimate) or ours.flag:
            return None
        if math.isnan(ours.low + ours.high):
            return None
        return "inside" if ours.low <= self.printed <= ours.high else "outside"


def beside(ours: Estimate | float, result: Mapping[str, Any], name: str) -> Beside:
    """Ours, beside the figure `name` of a printed result."""
    return Beside(ours, result.get(name), result.get(f"{name}_interval"))


Cell = str | int | float | Estimate | Beside | None


@dataclass(frozen=True)
class Table:
    # Also the name of its CSV file.
    name: str
    title: str
    # Where the paper has it, such as `table 4`.
    source: str
    rows: Sequence[Mapping[str, Cell]]
    # Whether the paper's figures here are from its external test cohort.
    external: bool = False


@dataclass(frozen=True)
class Plot:
    title: str
    # The paper's figure and what it shows there, since its pictures are not reprinted.
    printed: str
    draw: Callable[[Figure], None]
    size_in: tuple[float, float] = (8.0, 4.0)


Block = Table | Plot | str
