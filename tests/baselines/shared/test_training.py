"""The training loop that the networks share, and the helpers on windows."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score
from torch import nn

import neobench
from neobench import Context, Recording
from neobench.board import scores_of
from neobench.store import Store
from neobench_baselines.shared import network
from neobench_baselines.shared.batches import Pool, batch_rows, split_infants
from neobench_baselines.shared.selection import History, mean_auc
from neobench_baselines.shared.windows import cell_scores, cut, window_labels
from toy import toy_cohort


def windows_of(samples, window_s=2, hop_s=1):
    recording = Recording.from_array([samples], 1, ["F4-C4"])
    return cut(recording, recording.read(), 1, window_s, hop_s)


def test_a_run_interrupted_five_times_ends_as_an_unbroken_one(workspace, tmp_path, monkeypatch):
    settings = {"steps": 12, "batch_size": 4, "window_s": 30, "average_over": 2}
    for home in (workspace, other := neobench.support.workspace.open_workspace(tmp_path / "other")):
        toy_cohort(home, subjects=9, epochs=1, seconds=30)
    unbroken = neobench.run("toy/3fold", "fcn10", settings=settings, workspace=other)

    saves, save = [], Context.save_checkpoint
    fatal = set(np.random.default_rng(0).choice(range(1, 37), 5, replace=False))

    def save_then_die(context, data):
        save(context, data)
        saves.append(data)
        if len(saves) in fatal:
            raise MemoryError

    monkeypatch.setattr(network, "CHECKPOINT_EVERY_S", 0)
    monkeypatch.setattr(Context, "save_checkpoint", save_then_die)
    entry = None
    for _ in range(6):
        try:
            entry = neobench.run("toy/3fold", "fcn10", settings=settings)
        except neobench.NeobenchError as error:
            assert "MemoryError" in str(error)
    assert len(saves) == 3 * 12, "no step is taken twice"
    assert entry.provenance["curves"] == unbroken.provenance["curves"]
    pd.testing.assert_frame_equal(
        Store().predictions(entry), Store(other).predictions(unbroken), check_exact=True
    )
    assert not list(workspace.jobs.rglob("checkpoint"))


@pytest.mark.parametrize(
    ("task", "model", "settings"),
    [
        ("hie", "fcn10", {"steps": 60, "batch_size": 16, "window_s": 30, "validation_share": 0}),
        *((task, "band-power", {}) for task in ("hie", "seizure", "burst", "sharp-wave")),
    ],
)
def test_it_learns_what_majority_cannot(workspace, task, model, settings):
    toy_cohort(workspace, task, subjects=12, seconds=60)
    benchmark = neobench.open_benchmark("toy/3fold")
    entries = neobench.run(benchmark, "majority"), neobench.run(benchmark, model, settings=settings)
    floor, learnt = (scores_of(benchmark, entry).metrics["mcc"].value for entry in entries)
    assert floor < 0.01
    assert learnt > 0.6


@given(st.integers(0, 100), st.integers(1, 20))
def test_validation_infants_are_never_trained_on(seed, infants):
    rng = np.random.default_rng(seed)
    subjects, targets = rng.integers(0, infants, 30).astype(str), rng.integers(0, 4, 30)
    pool = Pool.of([windows_of(np.zeros(4))] * 30, targets)
    training, validation = split_infants(pool, subjects, 0.2, seed)
    assert len(training) + len(validation) == len(pool)
    assert not set(subjects[training.places[:, 0]]) & set(subjects[validation.places[:, 0]])
    assert set(training.targets) == set(targets)
    assert len(validation) or len(set(subjects)) < 5


def test_an_epoch_takes_each_window_once_and_balance_evens_the_labels():
    pool = Pool.of([windows_of(np.zeros(901)), windows_of(np.zeros(101))], np.array([0, 3]))
    first, second = np.hstack(list(batch_rows(pool, 100, 0, 1, range(20)))).reshape(2, -1)
    assert sorted(first) == sorted(second) == list(range(1000))
    assert (first != second).any()
    drawn = pool.targets[np.hstack(list(batch_rows(pool, 100, 1, 1, range(20))))]
    assert (drawn == 3).mean() == pytest.approx(0.5, abs=0.04)


@given(st.integers(0, 100))
def test_validation_auc_agrees_with_scikit_learn(seed):
    rng = np.random.default_rng(seed)
    targets, rows = np.arange(24) % 4, rng.multinomial(5, [0.25] * 4, 24) / 5
    assert mean_auc(targets, rows) == pytest.approx(roc_auc_score(targets, rows, multi_class="ovr"))


def test_the_best_moving_average_wins_and_a_lone_peak_does_not():
    history, layer = History(), nn.Linear(1, 1)
    for history.step, auc in enumerate([0.5, 0.99, 0.5, 0.8, 0.85, 0.8, 0.6]):
        nn.init.constant_(layer.bias, history.step)
        history.losses.append(1.0)
        history.note({"validation_auc": auc}, layer, average_over=3)
    assert history.best_step == history.best_weights["bias"].item() == 5


def test_windows_labels_and_cells_around_a_gap():
    windows = windows_of([0, 1, 2, np.nan, np.nan, np.nan, np.nan, np.nan, 8, 9])
    assert np.flatnonzero(windows.valid[0]).tolist() == [0, 1, 8]
    cells = np.array([0, 0, 1, 1, -1, -1, -1, -1, 1, 1])
    assert window_labels(windows, cells, 1, 0.9).tolist() == [0, -1, 1, -1, -1, -1, -1, -1, 1]
    outputs = windows.outputs(windows.values[windows.valid][:, :1])
    wanted = [0, 0, 1, 1, np.nan, np.nan, np.nan, 8, 8, 8]
    np.testing.assert_array_equal(cell_scores(outputs, outputs.values[0, :, 0], 1), wanted)
    assert windows_of([1.0]).values.shape == (1, 0, 2)
