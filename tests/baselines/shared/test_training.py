"""The training loop that the networks share, and the helpers on windows."""

import signal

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
from neobench.models import stopping
from neobench.models.model import checkpoints_at
from neobench.runner.spec import configure
from neobench.store import Store
from neobench_baselines import from_torch
from neobench_baselines.shared import network
from neobench_baselines.shared.batches import Pool, batch_rows, split_infants
from neobench_baselines.shared.recipe import Course, Training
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


def on_noise(**settings):
    """A network that can only learn its training windows by heart, and what to fit it on."""
    kind = from_torch(
        lambda _, samples, classes: nn.Sequential(nn.Flatten(), nn.Linear(samples, classes)),
        rate_hz=32,
        window_s=2,
    )
    noise = np.random.default_rng(0).standard_normal((20, 1, 256))
    recordings = [
        Recording.from_array(x, 32, ["F4-C4"], subject=str(n)) for n, x in enumerate(noise)
    ]
    model = configure(kind, "hie", settings={"steps": 20, "learning_rate": 0.1, **settings}).build()
    return model, recordings, [1 + n % 4 for n in range(20)]


def weights_with(**settings):
    model, *data = on_noise(**settings)
    model.fit(*data)
    return model.network[1].weight.detach().numpy(), model.history


def test_training_ends_one_check_after_validation_stops_improving():
    course = Course(Training(epochs=1, batch_size=1, learning_rate=1, steps=100, patience=2), 7)
    losses = [5, 4, 4.5, 3, 3.5, 3, 1]
    curve = [{"step": 10 * n, "validation_loss": loss} for n, loss in enumerate(losses, 1)]
    assert [course.last_step(curve[:n]) for n in (0, 5, 6, 7)] == [100, 100, 70, 70]
    assert [course.winding_down(step, 70) for step in (59, 60, 69)] == [1, 0.95, 0.05]
    history = weights_with(steps=100, patience=2)[1]
    best = min(history.curve, key=lambda point: point["validation_loss"])
    assert history.step == best["step"] + 30 < 100


@pytest.mark.parametrize(
    "change",
    [
        *({"batch_size": 8}, {"learning_rate": 0.2}, {"steps": 30}, {"balance": 0}),
        *({"validation_share": 0.5}, {"patience": 1}, {"weight_decay": 1}),
        *({"optimizer": "sgd"}, {"overlap": 0.5}, {"band_hz": (1, 8)}, {"epochs": 1}),
        *({"gradient_norm": 0.01}, {"frozen_share": 0.5}),
    ],
    ids=str,
)
def test_a_training_setting_changes_the_weights_unless_it_is_named_as_unused(change):
    same = np.array_equal(weights_with()[0], weights_with(**change)[0])
    assert same == (change.keys() <= on_noise(**change)[0].unused_settings().keys())


@pytest.mark.parametrize("hook", ["on_before_backward", "on_train_batch_end"])
def test_sigterm_saves_the_step_and_exits_non_zero(hook, tmp_path):
    model, *data = on_noise(patience=None)
    usual = getattr(model, hook)

    def signalled(*arguments):
        usual(*arguments)
        if len(model.history.curve) == 2:
            signal.raise_signal(signal.SIGTERM)

    setattr(model, hook, signalled)
    with checkpoints_at(tmp_path / "checkpoint"):
        with pytest.raises(SystemExit) as stopped, stopping.watching(stopping.Watch()):
            model.fit(*data)
        assert stopped.value.code == 143
        assert model.history.step < 20
        assert (tmp_path / "checkpoint").exists()
        resumed = weights_with(patience=None)[0]
    np.testing.assert_array_equal(resumed, weights_with(patience=None)[0])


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


def test_frozen_statistics_stop_moving():
    noise = np.random.default_rng(0).standard_normal((4, 1, 30 * 32))
    settings = {"steps": 10, "batch_size": 2, "window_s": 30, "frozen_share": 0.6}
    model = configure("fcn10", "hie", settings=settings).build()
    model.fit([Recording.from_array(x, 32, ["F4-C4"]) for x in noise], [1, 2, 3, 4])
    assert {int(one.num_batches_tracked) for one in network.batch_norms(model)} == {4}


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
