"""Intervals of accuracy, kappa and MCC from 2,000 resamples of 91 infants with 338 epochs.

The peer is a loop over scikit-learn's metrics. Both sides start from arrays of labels, draw their
resamples and end with percentile intervals, which must be equal. With NEOBENCH_TEST_DATA set, one
Helsinki expert is also scored against another, from CSV files with a row for every second.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import race, report, seconds
from sklearn.metrics import accuracy_score, cohen_kappa_score, matthews_corrcoef

from neobench.scoring import score
from neobench.scoring.metrics import Weighted
from neobench.scoring.predictions import align, read_predictions
from neobench.scoring.resampling import draw
from neobench.scoring.scores import estimate_metrics
from neobench.scoring.summary import summarise
from neobench.scoring.truth import Truth, read_truth
from neobench.tasks.task import get_task

INFANTS, EPOCHS, RESAMPLES = 91, 338, 2000
PEERS = {"accuracy": accuracy_score, "kappa": cohen_kappa_score, "mcc": matthews_corrcoef}


def loop(truth: Truth, predicted: np.ndarray) -> np.ndarray:
    rng = np.random.default_rng(0)
    rows_of = [np.flatnonzero(truth.infant == infant) for infant in range(INFANTS)]
    values = []
    for picks in rng.integers(INFANTS, size=(RESAMPLES, INFANTS)):
        rows = np.concatenate([rows_of[pick] for pick in picks])
        values.append([metric(truth.label[rows], predicted[rows]) for metric in PEERS.values()])
    return np.quantile(values, [0.025, 0.975], axis=0).T


def helsinki(folder: Path) -> dict[str, float]:
    """B against A with every figure; then also as a third beside A and C."""
    with tempfile.TemporaryDirectory() as scratch:
        files = {}
        for expert, column in (("B", "prediction"), ("A_fixed", "label"), ("C", "label")):
            wide = pd.read_csv(folder / f"annotations_2017_{expert}.csv").rename_axis("onset")
            rows = wide.melt(var_name="id", value_name=column, ignore_index=False).dropna()
            files[expert] = f"{scratch}/{expert}.csv"
            rows.astype({column: int}).assign(subject=rows["id"], duration=1).to_csv(files[expert])
        b, a, c = files.values()
        command = [sys.executable, "-m", "neobench", "score", b, "--truth", a, "--task", "seizure"]
        times_s = race(
            lambda: score(b, a, "seizure"),
            lambda: score(b, a, "seizure", raters=[a, c]),
            lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL),
            rounds=2,
        )
        found = score(b, a, "seizure", raters=[a, c])
    assert round(found.metrics["event_f1"].value, 4) == 0.8347 and found.expert_test
    names = "helsinki_s", "helsinki_with_raters_s", "helsinki_command_s"
    return {"helsinki_rows": len(rows), **dict(zip(names, times_s, strict=True))}


def main() -> None:
    rng = np.random.default_rng(0)
    grade = rng.choice([1, 2, 3, 4], EPOCHS, p=[0.56, 0.24, 0.11, 0.09])
    said = np.rint(grade + rng.normal(0, 0.45, EPOCHS)).clip(1, 4).astype(int)
    ids = np.arange(EPOCHS)
    table = pd.DataFrame({"id": ids, "subject": ids % INFANTS, "label": grade, "prediction": said})
    truth = read_truth(table, get_task("hie"))
    answers = align(read_predictions(table, truth.task, truth.ids), truth)

    def ours(method: str = "percentile") -> list[tuple[float, float]]:
        draw.cache_clear()
        resamples = draw(INFANTS, RESAMPLES)
        weighted = Weighted(summarise(truth, answers), resamples.weights)
        found = estimate_metrics(weighted, resamples, list(PEERS), method)
        return [(one.low, one.high) for one in found.values()]

    theirs: list[np.ndarray] = []
    peer_s = min(seconds(lambda: theirs.append(loop(truth, answers.predicted))) for _ in range(2))
    np.testing.assert_allclose(ours(), theirs[0], atol=1e-9)
    ours_s, bca_s, whole_s = race(
        ours, lambda: ours("expanded-bca"), lambda: score(table, table, "hie"), rounds=10
    )
    data = os.environ.get("NEOBENCH_TEST_DATA")
    report(
        ratio=peer_s / ours_s,
        scikit_learn_s=peer_s,
        neobench_s=ours_s,
        expanded_bca_s=bca_s,
        every_metric_from_tables_s=whole_s,
        **(helsinki(Path(data) / "helsinki-labels") if data else {}),
    )


if __name__ == "__main__":
    main()
