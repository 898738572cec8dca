import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from neobench_baselines.papers.window_auc import weighted_auc


@given(st.integers(0, 100), st.sampled_from([60, 9000]))
def test_agrees_with_scikit_learn_for_any_weights_of_the_infants(seed, count):
    rng = np.random.default_rng(seed)
    targets, infants = np.arange(count) % 4, rng.integers(0, 5, count)
    scores = rng.dirichlet(np.ones(4), count).round(4) + 0.2 * np.eye(4)[targets]
    weights = rng.integers(1, 4, (1, 5))
    wanted = [
        roc_auc_score(targets == label, scores[:, label], sample_weight=weights[0, infants])
        for label in range(4)
    ]
    found = weighted_auc(scores, targets, infants, weights)
    assert found == pytest.approx([np.mean(wanted)], abs=2.5e-4)
