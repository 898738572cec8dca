"""Rows of numbers in a nameless temporary file, so that a long CSV is never whole in memory."""

import tempfile
import weakref
from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from neobench.support.arrays import Array

_IN_MEMORY_BYTES = 2**26


class Spool:
    def __init__(self, n_columns: int, dtype: DTypeLike) -> None:
        self.n_rows = 0
        self._n_columns, self._dtype = n_columns, np.dtype(dtype)
        # It lives as long as the recording that reads from it.
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, rows: Array) -> None:
        self._file.write(np.ascontiguousarray(rows, self._dtype).data)
        self.n_rows += len(rows)

    def read(self, rows: Sequence[int], start: int, stop: int) -> Array:
        """The columns `rows` as (channels, samples)."""
        width = self._n_columns * self._dtype.itemsize
        self._file.seek(start * width)
        block = np.frombuffer(self._file.read((stop - start) * width), self._dtype)
        return np.ascontiguousarray(block.reshape(-1, self._n_columns).T[list(rows)])
