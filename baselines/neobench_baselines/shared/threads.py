"""Keeps Numba from changing how many threads torch uses."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numba
from threadpoolctl import threadpool_limits


@cache
def start_numba_threads() -> None:
    """Call this before any parallel Numba code, a library's included.

    On starting, Numba sets OpenMP's thread count to its own. A network trained after that would
    round its sums differently from one trained before.
    """
    with threadpool_limits(limits=None, user_api="openmp"):
        numba.get_num_threads()


@contextmanager
def numba_threads(most: int) -> Iterator[None]:
    """Within a network, Numba keeps to the threads that torch was allowed."""
    start_numba_threads()
    before = numba.get_num_threads()
    numba.set_num_threads(min(most, before))
    try:
        yield
    finally:
        numba.set_num_threads(before)
