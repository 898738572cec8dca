"""Between lists of intervals and one value per cell of time.

Cell `i` spans `i / rate_hz` to `(i + 1) / rate_hz`, and takes the value that holds at its centre.
"""

import numpy as np
from numpy.typing import ArrayLike

from neobench.support.arrays import Array

UNSCORED = -1
_ROUNDING = 1e-6


def cell_count(duration_s: float, rate_hz: float) -> int:
    """How many whole cells a recording has."""
    return int(duration_s * rate_hz + _ROUNDING)


def first_cell(time_s: ArrayLike, rate_hz: float) -> Array:
    """The first cell whose centre is at or after each time."""
    cells: Array = np.ceil(np.asarray(time_s, dtype=float) * rate_hz - 0.5 - _ROUNDING)
    return cells.astype(np.int64)


def to_cells(
    onset_s: ArrayLike,
    duration_s: ArrayLike,
    values: ArrayLike,
    *,
    n_cells: int,
    rate_hz: float,
    fill: float = UNSCORED,
) -> Array:
    """Paint intervals onto cells. A later interval covers an earlier one."""
    onsets, painted = np.asarray(onset_s, dtype=float), np.asarray(values)
    starts = first_cell(onsets, rate_hz).clip(0, n_cells)
    stops = first_cell(onsets + np.asarray(duration_s, dtype=float), rate_hz).clip(0, n_cells)
    cells = np.full(n_cells, fill, dtype=np.result_type(painted, fill, np.int8))
    for start, stop, value in zip(starts.tolist(), stops.tolist(), painted.tolist(), strict=True):
        cells[start:stop] = value
    return cells


def to_intervals(cells: Array, rate_hz: float) -> tuple[Array, Array, Array]:
    """Onset, duration and value of each run of equal cells, without the UNSCORED runs."""
    starts = np.flatnonzero(np.r_[True, cells[1:] != cells[:-1]][: len(cells)])
    lengths = np.diff(starts, append=len(cells))
    kept = cells[starts] != UNSCORED
    return starts[kept] / rate_hz, lengths[kept] / rate_hz, cells[starts[kept]]
