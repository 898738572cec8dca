"""The sums of an FCN block and of its gradient, for training on a CPU in float32.

A window goes through a whole block while it is in the processor's cache. Maps are flat, with the
filters innermost, so the three taps of a convolution read one run of memory and each of the three
sums (outputs, weight gradients and input gradients) is the same small matrix product.

`weights` is (convolutions, 3 * FILTERS + 1, FILTERS): a row for each tap and input, then the bias.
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
    fill,
    larger,
    load,
    multiply,
    multiply_add,
    store,
    where_positive,
)

FILTERS = 32
POOL = 4
# Six rows of sums, a row of weights and a sample fill the sixteen registers of AVX2.
ROWS = 6
_TAPS = 3 * FILTERS
_BIAS = _TAPS * FILTERS
# So many instants of a map and of its gradient stay in the first-level cache together.
_INSTANTS_IN_CACHE = 96
# Constants are passed as np.int64, or Numba would compile a function again for each.
Size = Any


@compiled(forceinline=True)
def _product(
    a: Array, at: int, row: int, a_step: int, b: Array, to: int, b_step: int, n: int
) -> Any:
    """For each of ROWS rows `i`, the sum over `k < n` of `a[at + i * row + k * a_step]` times the
    vector at `b[to + k * b_step]`."""
    p = q = r = s = t = u = fill(0.0)
    for k in range(n):
        vector, first = load(b, to + k * b_step), at + k * a_step
        # Unsigned, so that Numba does not look for an index that counts from the end.
        p = multiply_add(fill(a[np.uint64(first)]), vector, p)
        q = multiply_add(fill(a[np.uint64(first + row)]), vector, q)
        r = multiply_add(fill(a[np.uint64(first + 2 * row)]), vector, r)
        s = multiply_add(fill(a[np.uint64(first + 3 * row)]), vector, s)
        t = multiply_add(fill(a[np.uint64(first + 4 * row)]), vector, t)
        u = multiply_add(fill(a[np.uint64(first + 5 * row)]), vector, u)
    return p, q, r, s, t, u


@compiled()
def _convolve(x: Array, width: Size, stride: Size, weights: Array, out: Array, length: int) -> None:
    """A convolution and its ReLU. The last rows overlap those before them."""
    row, zero = width * stride, fill(0.0)
    for start in range(0, length, ROWS):
        first = min(start, length - ROWS)
        for lane in range(0, FILTERS, WIDTH):
            sums = _product(x, first * row, row, 1, weights, lane, FILTERS, 3 * width)
            bias = load(weights, _BIAS + lane)
            for i in range(ROWS):
                store(out, (first + i) * FILTERS + lane, larger(zero, add(sums[i], bias)))


@compiled()
def _to_inputs(padded: Array, reversed: Array, relu: Array, out: Array, length: int) -> None:
    """The gradient of a convolution's inputs, through the `relu` that gave them, if any."""
    for start in range(0, length, ROWS):
        first = min(start, length - ROWS)
        for lane in range(0, FILTERS, WIDTH):
            sums = _product(padded, first * FILTERS, FILTERS, 1, reversed, lane, FILTERS, _TAPS)
            for i in range(ROWS):
                at = (first + i) * FILTERS + lane
                store(out, at, where_positive(load(relu, at), sums[i]) if len(relu) else sums[i])


@compiled()
def _to_weights(x: Array, width: Size, stride: Size, grad: Array, out: Array, length: int) -> None:
    """Add to `out` the gradient of a convolution's weights. `grad` has a row for each input."""
    x_step, step = width * stride, FILTERS * stride
    for start in range(0, length, _INSTANTS_IN_CACHE):
        n = min(_INSTANTS_IN_CACHE, length - start)
        for lane in range(0, FILTERS, WIDTH):
            to, total = start * step + lane, load(out, _BIAS + lane)
            for k in range(n):
                total = add(total, load(grad, to + k * step))
            store(out, _BIAS + lane, total)
            # One input has three taps, which are fewer than ROWS: each is then summed alone.
            rows, row = (ROWS, 1) if width == FILTERS else (1, 0)
            for tap in range(0, 3 * width, rows):
                sums = _product(x, start * x_step + tap, row, x_step, grad, to, step, n)
                for i in range(rows):
                    at = (tap + i) * FILTERS + lane
                    store(out, at, add(load(out, at), sums[i]))


@compiled()
def _pool(maps: Array, length: int, stride: int, pooled: Array, moments: Array) -> None:
    for lane in range(0, FILTERS, WIDTH):
        total = squares = fill(0.0)
        for t in range(length):
            value = load(maps, t * FILTERS + lane)
            total, squares = add(total, value), multiply_add(value, value, squares)
        store(moments, lane, total)
        store(moments, FILTERS + lane, squares)
        for t in range(len(pooled) // FILTERS):
            total = fill(0.0)
            for i in range(POOL):
                total = add(total, load(maps, (t * stride + i) * FILTERS + lane))
            store(pooled, t * FILTERS + lane, multiply(total, fill(1 / POOL)))


@compiled()
def _unpool(
    maps: Array, length: int, stride: int, pooled: Array, moments: Array, out: Array, step: int
) -> None:
    """From the gradients of what `_pool` gives to that before the ReLU, in rows `step` apart."""
    for lane in range(0, FILTERS, WIDTH):
        for t in range(len(pooled) // FILTERS):
            share = multiply(load(pooled, t * FILTERS + lane), fill(1 / POOL))
            for i in range(POOL):
                at = (t * stride + i) * step + lane
                store(out, at, add(load(out, at), share))
        constant, slope = load(moments, lane), multiply(load(moments, FILTERS + lane), fill(2.0))
        for t in range(length):
            value, at = load(maps, t * FILTERS + lane), t * step + lane
            grad = multiply_add(value, slope, add(load(out, at), constant))
            store(out, at, where_positive(value, grad))


@compiled(parallel=True)
def forward(
    x: Array, width: int, strides: Array, weights: Array, maps: Array, pooled: Array, moments: Array
) -> None:
    """Fill each window's three `maps`, and the last one's pooled means and first two moments."""
    length = x.shape[1] // width
    last = (length - 7) // strides[0] + 1
    for n in prange(len(x)):
        _convolve(x[n], width, np.int64(1), weights[0], maps[n, 0], length - 2)
        _convolve(maps[n, 0], np.int64(FILTERS), np.int64(1), weights[1], maps[n, 1], length - 4)
        _convolve(maps[n, 1], np.int64(FILTERS), strides[0], weights[2], maps[n, 2], last)
        _pool(maps[n, 2], last, strides[1], pooled[n], moments[n])


@compiled(parallel=True)
def backward(
    x: Array,
    width: int,
    strides: Array,
    reversed: Array,
    maps: Array,
    of_pooled: Array,
    of_moments: Array,
    of_x: Array,
    of_weights: Array,
) -> None:
    """Fill `of_x`, unless it is empty, and add to `of_weights` for each group of windows.

    The groups do not follow the threads, so the sums are the same however many threads there are.
    """
    length, groups = x.shape[1] // width, len(of_weights)
    last, one, filters = (length - 7) // strides[0] + 1, np.int64(1), np.int64(FILTERS)
    for group in prange(groups):
        # Each has two rows of zeros at either end, for the taps that fall outside a map.
        size, edge = (length + 2) * FILTERS, 2 * FILTERS
        both = aligned(np.empty(2 * size + WIDTH, np.float32))
        a, b, sums = both[:size], both[size : 2 * size], of_weights[group]
        for n in range(group, len(x), groups):
            _clear(a)
            step = FILTERS * strides[0]
            _unpool(maps[n, 2], last, strides[1], of_pooled[n], of_moments[n], a[edge:], step)
            _to_weights(maps[n, 1], filters, strides[0], a[edge:], sums[2], last)
            _clear(b[:edge])
            _clear(b[size - 2 * edge :])
            _to_inputs(a, reversed[2], maps[n, 1], b[edge:], length - 4)
            _to_weights(maps[n, 0], filters, one, b[edge:], sums[1], length - 4)
            _to_inputs(b, reversed[1], maps[n, 0], a[edge:], length - 2)
            _to_weights(x[n], width, one, a[edge:], sums[0], length - 2)
            if of_x.size:
                _to_inputs(a, reversed[0], a[:0], of_x[n], length)


@compiled()
def _clear(values: Array) -> None:
    for at in range(0, len(values), WIDTH):
        store(values, at, fill(0.0))
