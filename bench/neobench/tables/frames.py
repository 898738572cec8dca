"""A pandas data frame as a grid, so that it meets the same checks as a file."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from neobench.tables.grid import Grid, check_size


def _texts(column: "pd.Series[Any]") -> pa.Array:
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    try:
        values = pa.array(column, from_pandas=True)
        if pa.types.is_floating(values.type):
            values = values.cast(pa.float64())
            # Whole numbers may be ids, which an exponent would spoil.
            with suppress(pa.ArrowInvalid):
                values = values.cast(pa.int64())
        texts = values.cast(pa.string())
    except (pa.ArrowException, OverflowError):
        texts = pa.array([str(v) for v in column], pa.string(), mask=column.isna().to_numpy())
    if isinstance(texts, pa.ChunkedArray):
        texts = texts.combine_chunks()
    return texts.fill_null("")


def read_frame(frame: pd.DataFrame, name: str) -> Grid:
    """A named index counts as a column. Rows are numbered from 0, as `iloc` does."""
    check_size(name, *frame.shape)
    named = [level for level in frame.index.names if level and level not in frame.columns]
    if named:
        frame = frame.reset_index(level=named)
    columns = [_texts(frame.iloc[:, number]) for number in range(frame.shape[1])]
    return Grid([str(header) for header in frame.columns], columns, np.arange(len(frame)))
