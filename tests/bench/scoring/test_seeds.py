import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from neobench.scoring.metrics import Weighted
from neobench.scoring.paired import AllPairs
from neobench.scoring.resampling import draw
from neobench.scoring.scores import estimate_metrics
from neobench.scoring.seeds import pooled_estimate
from neobench.scoring.summary import Summary

INFANTS = 30


def run(right):
    """Of 100 items of each of two labels, each infant has `right` right."""
    right = np.broadcast_to(right, INFANTS)
    counts = np.zeros((INFANTS, 2, 3), dtype=int)
    for label in (0, 1):
        counts[:, label, label], counts[:, label, 1 - label] = right, 100 - right
    return Summary(counts)


def test_where_only_seeds_vary_the_interval_is_students_over_seeds():
    skills = np.array([60, 71, 65, 80, 74])
    found = pooled_estimate([run(one) for one in skills], "accuracy", draw(INFANTS))
    expected = stats.ttest_1samp(skills / 100, 0).confidence_interval()
    assert (found.value, found.low, found.high) == pytest.approx((0.7, *expected))
    assert found.flag is None


def test_where_only_seeds_vary_a_pair_is_tested_as_welch_would():
    first, second = np.array([60, 71, 65, 80, 74]), np.array([55, 62, 58])
    groups = [[run(one) for one in skills] for skills in (first, second)]
    found = AllPairs(groups, "accuracy", draw(INFANTS)).comparison(0, 1)
    welch = stats.ttest_ind(first / 100, second / 100, equal_var=False)
    assert found.p_value == pytest.approx(welch.pvalue)
    assert (found.difference.low, found.difference.high) == pytest.approx(
        welch.confidence_interval()
    )


@pytest.mark.parametrize("metric", ["mcc", "median_mcc", "mean_accuracy"])
def test_seeds_that_change_nothing_change_no_interval_or_test(metric):
    rng, resamples = np.random.default_rng(0), draw(INFANTS)
    first, second = (run(rng.integers(least, 100, INFANTS)) for least in (60, 50))
    alone = estimate_metrics(Weighted(first, resamples.weights), resamples, [metric])[metric]
    pooled = pooled_estimate([first] * 5, metric, resamples)
    assert vars(pooled) == pytest.approx(vars(alone))
    tests = [AllPairs(one, metric, resamples) for one in ([first, second], [[first] * 5, second])]
    assert tests[1].p_values == pytest.approx(tests[0].p_values)


@pytest.mark.parametrize("metric", ["mcc", "median_mcc", "mean_accuracy"])
def test_a_lead_that_one_lucky_seed_gives_is_not_clear(metric):
    ease, resamples = np.random.default_rng(0).integers(0, 10, INFANTS), draw(INFANTS)
    lucky, rival = [run(skill + ease) for skill in (90, 58, 60, 59)], run(60 + ease)
    assert AllPairs([lucky[0], rival], metric, resamples).verdict(0, 1) == "better"
    assert AllPairs([lucky, rival], metric, resamples).verdict(0, 1) == "no clear difference"
    steady = [run(skill + ease) for skill in (80, 82, 79, 81)]
    assert AllPairs([steady, rival], metric, resamples).verdict(0, 1) == "better"


@given(st.lists(st.integers(0, 90), min_size=2, max_size=5), st.sampled_from(["kappa", "accuracy"]))
def test_an_interval_holds_the_mean_and_stays_in_the_metrics_range(skills, metric):
    rng, resamples = np.random.default_rng(skills), draw(INFANTS, 200)
    seeds = [run(skill + rng.integers(0, 11, INFANTS)) for skill in skills]
    found = pooled_estimate(seeds, metric, resamples)
    each = [Weighted(one, np.ones((1, INFANTS))).metric(metric)[0] for one in seeds]
    assert found.value == pytest.approx(np.mean(each))
    assert -(metric == "kappa") <= found.low <= found.value <= found.high <= 1
