import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from graded import answers, with_probabilities
from neobench.scoring import compare_predictions, holm, score, signed_rank_test
from neobench.support.errors import NeobenchError


def study(infants, each, labels=(1, 2, 3, 4)):
    count = infants * each
    return pd.DataFrame(
        {
            "id": [f"e{n}" for n in range(count)],
            "subject": [f"s{n // each}" for n in range(count)],
            "label": np.resize(labels, count),
        }
    )


def test_holm_steps_down_and_never_reverses_an_order():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.9, 0.6]).tolist() == [1, 1]


@given(st.integers(0, 2**32), st.sampled_from([3, 8, 20, 50, 80]))
def test_wilcoxon_agrees_with_scipy(seed, n):
    differences = np.random.default_rng(seed).normal(0.3, 1, n)
    assert signed_rank_test(differences)[0] == pytest.approx(stats.wilcoxon(differences).pvalue)


def test_wilcoxon_is_exact_with_ties_and_zeros():
    differences = [1, 1, -1, 2, 2, 3, 0, 3, 4, -2]
    expected = stats.wilcoxon(differences, method=stats.PermutationMethod()).pvalue
    assert signed_rank_test(differences) == (pytest.approx(expected), 1)
    assert signed_rank_test([0, np.nan]) == (1, 0)


def test_a_real_difference_is_found_from_either_side():
    truth = study(30, 4)
    good, poor = answers(truth, 0.1, 1), answers(truth, 0.6, 2)
    ahead, behind = (compare_predictions(*p, truth, "hie") for p in [(good, poor), (poor, good)])
    values = [score(one, truth, "hie").metrics["mcc"].value for one in (good, poor)]
    assert ahead.difference.value == pytest.approx(values[0] - values[1])
    assert (ahead.verdict, behind.verdict) == ("better", "worse")
    assert ahead.p_value == behind.p_value < 0.001
    assert ahead.difference.low == pytest.approx(-behind.difference.high)


def test_the_p_value_is_small_when_the_interval_leaves_out_zero():
    truth, outcomes = study(40, 4), set()
    for seed in range(25):
        pair = answers(truth, 0.25, seed), answers(truth, 0.35, seed + 100)
        found = compare_predictions(*pair, truth, "hie")
        if abs(found.p_value - 0.05) > 0.005:
            apart = found.difference.low > 0 or found.difference.high < 0
            outcomes.add((apart, found.p_value < 0.05))
    assert outcomes == {(True, True), (False, False)}


def test_a_lower_brier_score_is_the_better_one():
    truth = study(30, 4)
    good, poor = (with_probabilities(answers(truth, wrong)) for wrong in (0.1, 0.7))
    found = compare_predictions(good, poor, truth, "hie", metric="brier")
    assert found.difference.high < 0
    assert found.verdict == "better"
    with pytest.raises(NeobenchError, match="needs probabilities"):
        compare_predictions(good, answers(truth), truth, "hie", metric="brier")


def test_entries_that_differ_on_two_infants_cannot_differ_significantly():
    truth = study(30, 4)
    same = answers(truth, 0.2)
    assert compare_predictions(same, same, truth, "hie").p_value == 1
    other = same.assign(prediction=same["prediction"].mask(same.index < 8, 1))
    assert compare_predictions(same, other, truth, "hie").p_value >= 0.5


@pytest.mark.parametrize(("infants", "verdict"), [(5, "too few infants"), (6, "better")])
def test_a_metric_of_each_infant_takes_wilcoxon(infants, verdict):
    truth = study(infants, 40, (0, 1))
    pair = answers(truth, 0.05, 0, (0, 1)), answers(truth, 0.5, 1, (0, 1))
    found = compare_predictions(*pair, truth, "sharp-wave", metric="mean_accuracy")
    assert (found.test, found.p_value, found.verdict) == ("wilcoxon", 2 ** (1 - infants), verdict)
