"""SciPy's `sosfiltfilt` with the burst detector's short padding, in place and much faster."""

from functools import cache
from typing import Literal

import numpy as np
from numba import njit
from scipy.signal import iirfilter, sosfilt_zi

from neobench.support.arrays import Array

_SECTIONS = 3
_PADDING_PER_ORDER = 3
_IDENTITY = (1, 0, 0, 1, 0, 0)
Kind = Literal["lowpass", "highpass"]
Family = Literal["butter", "ellip"]


@cache
def _design(
    kind: Kind, order: int, edge_hz: float, rate_hz: int, family: Family
) -> tuple[Array, Array]:
    sections = iirfilter(order, edge_hz, 3, 50, kind, ftype=family, output="sos", fs=rate_hz)
    sections = np.vstack([sections, *[_IDENTITY] * (_SECTIONS - len(sections))])
    return sections, sosfilt_zi(sections)


@njit(cache=True, fastmath={"contract"})  # type: ignore[untyped-decorator]
def _section(
    c: tuple[float, ...], x: float, state: tuple[float, float]
) -> tuple[float, tuple[float, float]]:
    y = c[0] * x + state[0]
    return y, (c[1] * x + state[1] - c[3] * y, c[2] * x - c[4] * y)


@njit(cache=True)  # type: ignore[untyped-decorator]
def _sweep(sections: Array, steady: Array, before: Array, x: Array, after: Array) -> None:
    a, b, c = [(s[0], s[1], s[2], s[4], s[5]) for s in sections]
    p, q, r = [(z[0] * before[0], z[1] * before[0]) for z in steady]
    for part in (before, x, after):
        for n in range(len(part)):
            y, p = _section(a, part[n], p)
            y, q = _section(b, y, q)
            part[n], r = _section(c, y, r)


def filter_in_place(
    x: Array, kind: Kind, order: int, edge_hz: float, rate_hz: int, family: Family = "butter"
) -> None:
    """Filter forwards and backwards, up to order 6. An elliptic filter has 3 dB and 50 dB."""
    design = _design(kind, order, edge_hz, rate_hz, family)
    padding = _PADDING_PER_ORDER * order
    before, after = 2 * x[0] - x[padding:0:-1], 2 * x[-1] - x[-2 : -padding - 2 : -1]
    _sweep(*design, before, x, after)
    _sweep(*design, after[::-1], x[::-1], before[::-1])
