"""Each vote against a case worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from neobench.models.model import WindowOutputs
from neobench.runner.spec import configure
from neobench.signals.montage import STANDARD

VOID = [np.nan] * 4


def outputs(values, window_s=300.0, hop_s=150.0):
    values = np.array(values, np.float32)
    onset_s = np.arange(values.shape[1]) * hop_s
    length_s = onset_s[-1] + window_s if len(onset_s) else 1.0
    return WindowOutputs(STANDARD[: len(values)], onset_s, window_s, values, length_s)


def graded(*channels):
    """Probabilities from a string of grades for each channel. A dash is a void window."""
    rows = {str(grade): row for grade, row in enumerate(0.1 + 0.6 * np.eye(4), 1)} | {"-": VOID}
    return [[rows[grade] for grade in channel.replace(" ", "")] for channel in channels]


def decide(name, found, **settings):
    return configure(name, "hie", budget="paper", settings=settings).build().decide(found)


def test_votes_on_probabilities():
    # Two blocks of three windows, and between them a window that belongs to neither.
    a, b, c, between = [0.5, 0.4, 0.1, 0], [0.4, 0.3, 0.3, 0], [0, 1, 0, 0], [0, 0, 1, 0]
    found = outputs([[*[one] * 3, between, *[one] * 3] for one in (a, b, c)])
    expected = {
        "plain": (2, np.array([5.4, 10.2, 2.4 + 3, 0]) / 21),
        "one-step": (2, np.array([0.9, 1.7, 0.4, 0]) / 3),
        "two-step": (1, np.array([0.4, 0.4, 0.1, 0]) / 0.9),
    }
    for vote, (label, probabilities) in expected.items():
        answer = decide("cnn1d", found, vote=vote)
        assert answer.label == label
        np.testing.assert_allclose(answer.probabilities, probabilities, atol=1e-6)
    assert decide("cnn1d", found, channels="F3-C3").label == 2


def test_a_block_with_gaps_weighs_as_much_as_a_whole_one():
    found = outputs([[*[[0.7, 0.3, 0, 0]] * 3, VOID, VOID, VOID, [0.1, 0.9, 0, 0]]])
    assert decide("cnn1d", found, vote="plain").label == 1
    assert decide("cnn1d", found, vote="one-step").probabilities == pytest.approx([0.4, 0.6, 0, 0])


def test_channels_that_are_sure_of_different_grades_still_give_probabilities():
    answer = decide("cnn1d", outputs(np.eye(4)[:3, None]))
    assert answer.probabilities == pytest.approx([1 / 3, 1 / 3, 1 / 3, 0])


def test_the_three_votes_on_grades_can_all_differ():
    # Windows: 33 of grade 3, 20 of 2 and 16 of 1. Blocks by channel: 1 1 2, 1 1 2 and 2 2 2.
    rows = graded(
        "1111333 3 1111333 3 2222333",
        "1111333 3 1111333 3 2222333",
        "2222333 3 2222333 3 2222333",
    )
    votes = [decide("tfd-cnn", outputs(rows), vote=v) for v in ("plain", "one-step", "two-step")]
    assert [one.label for one in votes] == [3, 2, 1]
    assert decide("tfd-cnn", outputs(rows), channels="F3-C3").label == 2


def test_the_window_across_two_blocks_votes_in_neither():
    found = outputs(graded("1------ 4 ------- 4 -------"))
    assert [decide("tfd-cnn", found, vote=v).label for v in ("plain", "two-step")] == [4, 1]


@pytest.mark.parametrize("vote", ["plain", "one-step", "two-step"])
def test_a_tie_goes_to_the_higher_mean_probability(vote):
    found = outputs([[[0.6, 0, 0.4, 0]], [[0.1, 0, 0.9, 0]]])
    assert decide("tfd-cnn", found, vote=vote).label == 3


@pytest.mark.parametrize("name", ["cnn1d", "tfd-cnn"])
def test_a_lone_window_between_blocks_is_better_than_none(name):
    assert decide(name, outputs(graded("--- 3 ---")), block_s=600).label == 3


@pytest.mark.parametrize("name", ["cnn1d", "tfd-cnn", "tfd-cnn-reg", "gsv-feat", "fcn-umap-rf"])
def test_abstains_with_nothing_to_count(name):
    assert decide(name, outputs(graded("---"))).label is None
    assert decide(name, outputs(np.empty((2, 0, 4)))).label is None
    assert decide(name, outputs(graded("111")), channels="C3-T3").label is None


@pytest.mark.parametrize(
    ("grades", "label"),
    [([1.0, 1.1, 2.6, 3.9, 9.0], 3), ([-2.0, 1.49, 4.0], 1), ([2.0, 3.0], 3), ([7.0], 4)],
)
def test_regression_rounds_the_median(grades, label):
    model = configure("tfd-cnn-reg", "hie").build()
    weights = model.activate(torch.tensor(grades)[:, None] - 1).numpy()
    assert weights @ [1, 2, 3, 4] == pytest.approx(np.clip(grades, 1, 4))
    assert model.decide(outputs([[*weights, VOID]])).label == label


def test_supervector_votes_and_abstention():
    # Six sequences of grade 3 and four of grade 2, but grade 2 wins two of the three times.
    grades = np.array([[2, 2, 3], [2, 2, 3], [3, 3, 3], [0, 0, 3]])
    found = outputs(np.vstack([VOID, np.eye(4)])[grades], 80.0, 80.0)
    assert decide("gsv-feat", found).probabilities == pytest.approx([0, 0.4, 0.6, 0])
    assert decide("gsv-feat", found, vote="two-step").label == 2
    assert decide("gsv-feat", found, least_share=0.6).label == 3
    assert decide("gsv-feat", found, least_share=0.61).label is None


@pytest.mark.parametrize("name", ["ibi-feat", "tfd-feat"])
def test_the_median_row_votes_unless_channels_are_named(name):
    found = outputs(graded("111", "444", "232"))
    found = replace(found, channels=("F4-C4", "F3-C3", "median"))
    assert decide(name, found).label == 2
    assert decide(name, found, channels="F3-C3").label == 4
