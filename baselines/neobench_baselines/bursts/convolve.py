"""The compiled core of ROCKET. A vector holds one instant of 16 windows.

Two identities cut the multiplications for an output from 9 to 6, on average:

- Weights that sum to zero act on a signal as their running sums g, one fewer, act on its
  differences D.
- Two neighbouring outputs share a product. With E the differences of D,
  g0·D0 + g1·D1 = (g0 + g1)·D1 + g0·E0, and g0·D1 + g1·D2 = (g0 + g1)·D1 − g1·E1.

D and E are computed once for all the kernels that have the same input.
"""

from typing import Any

import numpy as np
from numba import prange

from neobench.support.arrays import Array
from neobench_baselines.shared.lanes import (
    WIDTH,
    add,
    aligned,
    compiled,
    count_positive,
    fill,
    larger,
    load,
    multiply,
    multiply_add,
    store,
    subtract,
)

GROUP_SIZE = 64
# D and E of one instant lie side by side.
_ROW = 2 * WIDTH
_MARGIN = 5
# So many runs of four outputs read 17 kB, which stays in the first-level cache for every kernel.
_RUNS_IN_CACHE = 32


@compiled()
def _vectors(count: int) -> Array:
    return aligned(np.zeros((count + 1) * WIDTH, np.float32))


@compiled()
def _moving_average(x: Array, n_samples: int, scale: int, low: Array) -> None:
    total = fill(0)
    for last in range(n_samples + scale // 2):
        if last >= scale:
            total = subtract(total, load(x, (last - scale) * WIDTH))
        if last < n_samples:
            total = add(total, load(x, last * WIDTH))
        if last >= scale // 2:
            store(low, (last - scale // 2) * WIDTH, multiply(total, fill(1 / scale)))


@compiled()
def _lay_out(
    x: Array, low: Array, n_samples: int, high: int, step: int, dilation: int, rows: Array
) -> None:
    """Fill `rows` with D and E of an input.

    The samples that the dilation links lie side by side, between margins of zeros, so that every
    tap is a fixed distance from the first.
    """
    end = 0
    for phase in range(dilation + 1):
        for _ in range(_MARGIN):
            store(rows, end, fill(0))
            end += _ROW
        for n in range(phase * step, n_samples if phase < dilation else 0, dilation * step):
            value = load(low, n * WIDTH)
            store(rows, end, subtract(load(x, n * WIDTH), value) if high else value)
            end += _ROW
    for target in (0, WIDTH):
        for at in range(0, end - _ROW, _ROW):
            store(rows, at + target, subtract(load(rows, at), load(rows, at + _ROW)))


@compiled()
def _list_runs(
    n_inputs: int, dilation: int, half: int, padded: int, starts: Array
) -> tuple[int, int, int]:
    """List in `starts` where the runs of four, two and one outputs begin, and count them."""
    end = fours = twos = ones = 0
    for phase in range(dilation):
        at = end + _MARGIN - half * padded
        end += _MARGIN + len(range(phase, n_inputs, dilation))
        stop = end - half * (2 - padded)
        while at + 4 <= stop:
            starts[0, fours], fours, at = at * _ROW, fours + 1, at + 4
        if at + 2 <= stop:
            starts[1, twos], twos, at = at * _ROW, twos + 1, at + 2
        if at < stop:
            starts[2, ones], ones = at * _ROW, ones + 1
    return fours, twos, ones


@compiled(forceinline=True)
def _two_outputs(rows: Array, at: int, taps: Array, k: int, half: int) -> tuple[Any, Any]:
    shared = fill(taps[k, 0])
    for j in range(half):
        shared = multiply_add(fill(taps[k, 1 + 3 * j]), load(rows, at + (2 * j + 1) * _ROW), shared)
    first = second = shared
    for j in range(half):
        even = at + 2 * j * _ROW + WIDTH
        first = multiply_add(fill(taps[k, 2 + 3 * j]), load(rows, even), first)
        second = multiply_add(fill(taps[k, 3 + 3 * j]), load(rows, even + _ROW), second)
    return first, second


@compiled(forceinline=True)
def _pool(
    rows: Array, starts: Array, runs: tuple[int, int, int, int], taps: Array, k: int, half: int
) -> tuple[Any, Any]:
    """How many of kernel k's outputs are positive, and the largest."""
    first_four, last_four, twos, ones = runs
    # Two counts, so that one addition need not wait for the last.
    even, odd, peak = fill(0), fill(0), fill(-np.inf)
    for i in range(first_four, last_four):
        a, b = _two_outputs(rows, starts[0, i], taps, k, half)
        c, d = _two_outputs(rows, starts[0, i] + 2 * _ROW, taps, k, half)
        even = count_positive(count_positive(even, a), c)
        odd = count_positive(count_positive(odd, b), d)
        peak = larger(peak, larger(larger(a, b), larger(c, d)))
    for i in range(twos):
        a, b = _two_outputs(rows, starts[1, i], taps, k, half)
        even, odd = count_positive(even, a), count_positive(odd, b)
        peak = larger(peak, larger(a, b))
    for i in range(ones):
        a, _ = _two_outputs(rows, starts[2, i], taps, k, half)
        even, peak = count_positive(even, a), larger(peak, a)
    return add(even, odd), peak


@compiled()
def _pool_group(
    rows: Array, starts: Array, counts: tuple[int, int, int], half: int, taps: Array, pooled: Array
) -> None:
    """Fill `pooled` with the PPV and MAX of kernels that differ only in their weights and bias."""
    fours, twos, ones = counts
    for first in range(0, max(1, fours), _RUNS_IN_CACHE):
        last = min(fours, first + _RUNS_IN_CACHE)
        runs = (first, last, twos * (last == fours), ones * (last == fours))
        share = fill(1 / (4 * fours + 2 * twos + ones) if last == fours else 1)
        for k in range(len(taps)):
            # With its length as a constant, a kernel's loop unrolls and its taps stay in registers.
            if half == 3:
                positives, peak = _pool(rows, starts, runs, taps, k, 3)
            elif half == 4:
                positives, peak = _pool(rows, starts, runs, taps, k, 4)
            else:
                positives, peak = _pool(rows, starts, runs, taps, k, 5)
            if first:
                positives = add(positives, load(pooled, k * _ROW))
                peak = larger(peak, load(pooled, k * _ROW + WIDTH))
            store(pooled, k * _ROW, multiply(positives, share))
            store(pooled, k * _ROW + WIDTH, peak)


@compiled()
def _tile(
    windows: Array,
    groups: Array,
    taps: Array,
    order: Array,
    readout: Array,
    out: Array,
    stride: int,
) -> None:
    n_samples, widest = windows.shape[1], groups[:, 3].max()
    x, low, pooled = _vectors(n_samples), _vectors(n_samples), _vectors(2 * GROUP_SIZE)
    rows = _vectors(2 * (n_samples + _MARGIN * (widest + 1)))
    starts = np.empty((3, n_samples), np.int64)
    for lane in range(len(windows)):
        for n in range(n_samples):
            x[n * WIDTH + lane] = windows[lane, n]
    score, ready = fill(0), (0, 0, 0, 0)
    for group in groups:
        scale, high, step, dilation, length, padded, start, stop = group
        if scale != ready[0]:
            _moving_average(x, n_samples, scale, low)
        if (scale, high, step, dilation) != ready:
            ready = (scale, high, step, dilation)
            _lay_out(x, low, n_samples, high, step, dilation, rows)
        counts = _list_runs(-(-n_samples // step), dilation, length // 2, padded, starts)
        _pool_group(rows, starts, counts, length // 2, taps[start:stop], pooled)
        for i in range(2 * (stop - start)):
            feature, value = 2 * order[start + i // 2] + i % 2, load(pooled, i * WIDTH)
            if len(readout):
                score = multiply_add(fill(readout[feature]), value, score)
            else:
                store(out, feature * stride, value)
    if len(readout):
        store(out, 0, score)


@compiled(parallel=True)
def convolve(
    windows: Array,
    groups: Array,
    taps: Array,
    order: Array,
    readout: Array,
    out: Array,
    stride: int,
) -> None:
    """Write a row of `out` for each feature or, given a `readout`, one of their weighted sum."""
    for tile in prange(stride // WIDTH):
        at = np.int64(tile) * WIDTH
        _tile(windows[at : at + WIDTH], groups, taps, order, readout, out[at:], stride)
