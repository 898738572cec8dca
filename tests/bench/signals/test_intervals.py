"""Between intervals and cells of time."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from neobench.signals.intervals import UNSCORED, cell_count, to_cells, to_intervals
from neobench.support.arrays import runs

RATES = st.sampled_from([1.0, 8.0, 10.0, 1000 / 3])
SPANS = st.tuples(st.integers(-20, 100), st.integers(0, 50), st.integers(0, 4))


@given(st.lists(st.integers(UNSCORED, 2), max_size=40), RATES)
def test_cells_survive_the_way_through_intervals(values, rate_hz):
    onset, duration, label = to_intervals(np.array(values, dtype=int), rate_hz)
    assert UNSCORED not in label
    assert to_cells(onset, duration, label, n_cells=len(values), rate_hz=rate_hz).tolist() == values


@given(st.lists(SPANS, min_size=1, max_size=5))
def test_a_cell_takes_the_last_interval_that_holds_its_centre(spans_in_tenths):
    expected = [UNSCORED] * 8
    for onset, duration, label in spans_in_tenths:
        for cell in range(8):
            if onset <= 10 * cell + 5 < onset + duration:
                expected[cell] = label
    onset, duration, label = np.array(spans_in_tenths).T
    assert to_cells(onset / 10, duration / 10, label, n_cells=8, rate_hz=1).tolist() == expected


def test_only_whole_cells_count_and_rounding_loses_none():
    assert (cell_count(1.99, 1), cell_count(0.29, 100), cell_count(0, 8)) == (1, 29, 0)


def test_runs_include_both_ends():
    assert runs(np.array([1, 1, 0, 1])) == [(0, 2), (3, 4)]
    assert runs(np.array([])) == []
