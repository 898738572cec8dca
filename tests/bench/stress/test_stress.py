import json
import shutil
from importlib.metadata import EntryPoint
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import matthews_corrcoef

import neobench
import toy_models
from neobench import housekeeping
from neobench.board.stress import stress_results
from neobench.board.view import open_view
from neobench.hosting.holding_out import create_hidden
from neobench.store import Store
from neobench.store.stress import read_stress, store_stress
from neobench.stress import jobs
from neobench.stress.condition import KIND, condition
from neobench.stress.testing import stress
from neobench.stress.traces import before_and_after
from neobench.support import plugins
from toy import toy_cohort
from toy_models import Nearest, Voter, loudness

GAINS = ["half-gain", "double-gain"]


@pytest.fixture
def toy(workspace):
    return toy_cohort(workspace, seconds=2)


@pytest.fixture
def count(tmp_path, monkeypatch):
    monkeypatch.setenv("TOY_LOG", str(tmp_path / "log"))
    return lambda event: (tmp_path / "log").read_text().count(event)


def stressed(model, conditions, benchmark="toy"):
    entry = neobench.run(benchmark, model)
    return {one.condition: one for one in stress(entry, model=model, conditions=conditions)}


class Contrast:
    """Marks the seconds that are louder than their own recording's middle, so ignores gain."""

    def fit(self, recordings, labels):
        pass

    def level(self, sizes):
        return (sizes.min() + sizes.max()) / 2

    def predict(self, recordings):
        sizes = [one.read()[0].reshape(-1, 64).std(axis=1) for one in recordings]
        return [(size > self.level(size)) * 1 for size in sizes]


class Microvolts(Contrast):
    def level(self, sizes):
        return 60


def test_gain_moves_a_model_built_on_amplitude_and_not_one_that_ignores_it(workspace):
    toy_cohort(workspace, "seizure", seconds=20)
    blind, sensitive = stressed(Contrast, GAINS), stressed(Microvolts, GAINS)
    for one in blind.values():
        assert (one.value, one.change.value, one.change.low, one.change.high) == (1, 0, 0, 0)
    assert (sensitive["none"].value, sensitive["none"].change.value) == (1, 0)
    assert sensitive["half-gain"].change.high < -0.9


def test_the_command_gives_every_condition_and_retrains_nothing(toy, cli, count, tmp_path):
    file = shutil.copy(toy_models.__file__, tmp_path / "mine.py")
    entry = neobench.run("toy", f"{file}:Voter")
    found = json.loads(cli("stress", "Voter", "--json").out)
    assert [one["condition"] for one in found][1:] == sorted({*plugins.registered(KIND)} - {"none"})
    assert [found[0]["change"][key] for key in ("value", "low", "high")] == [0, 0, 0]
    by_name = {one["condition"]: one for one in found}
    table = {one.condition: one for one in read_stress(Store(), entry)}["half-gain"].predictions
    truth = toy.truth.set_index("id")["label"][table["id"]]
    half = by_name["half-gain"]
    assert half["value"] == pytest.approx(matthews_corrcoef(truth, table["prediction"]))
    assert half["change"]["low"] < half["change"]["value"] == pytest.approx(half["value"] - 1)
    assert (by_name["mains"]["altered"], half["altered"]) == (0, 1)
    asked = count("outputs")
    assert "mains: It does not apply to this EEG" in cli("stress", entry.id).err
    assert (count("fit"), count("outputs")) == (5, asked)
    housekeeping.clear(jobs=True)
    assert "--model" in cli("stress", entry.id, code=2).err
    again = cli("stress", entry.id, "--model", f"{file}:Voter", "--condition", "gaps")
    assert "Voter is trained again" in again.err
    assert len(read_stress(Store(), entry)) == len(found)


class Fussy(Nearest):
    def predict(self, recordings):
        if len(recordings[0].channels) == 2 and recordings[0].rate_hz < 64:
            raise FileNotFoundError("No filter at /home/someone/filters/32.json")
        gaps = [np.isnan(one.read()).any() for one in recordings]
        return [
            None if gap else x for gap, x in zip(gaps, super().predict(recordings), strict=True)
        ]


def test_a_failure_stops_only_its_condition_and_abstentions_are_counted(toy):
    found = stressed(Fussy, ["low-rate", "gaps", "half-gain"])
    assert found["low-rate"].failure == "FileNotFoundError: No filter at 32.json"
    assert found["low-rate"].to_json()["change"]["value"] is None
    assert (found["gaps"].abstained, found["half-gain"].abstained) == (1, 0)


class Unseeded(Nearest):
    def fit(self, recordings, labels):
        super().fit(recordings, np.random.default_rng().permutation(labels))


class Guesser(Nearest):
    def predict(self, recordings):
        self.asked = getattr(self, "asked", 0) + 1
        return 1 + (np.random.randint(4, size=len(recordings)) + self.asked) % 4  # noqa: NPY002


def test_luck_and_memory_are_not_taken_for_a_change(toy):
    for model, repeats in ((Unseeded, False), (Guesser, True)):
        found = stressed(model, ["swapped-polarity"])
        assert [one.change.value for one in found.values()] == [0, 0]
        assert (found["none"].note is None) == repeats


def test_an_edited_model_cannot_stand_in_for_the_one_that_was_scored(toy, tmp_path, cli):
    file = Path(shutil.copy(toy_models.__file__, tmp_path / "mine.py"))
    entry = neobench.run("toy", f"{file}:Voter")
    file.write_text(file.read_text().replace("argmin", "argmax"))
    assert "Name its file with --model" in cli("stress", entry.id, code=2).err
    named = ["--model", f"{file}:Voter", "--condition", "gaps"]
    assert "no longer gives the answers" in cli("stress", entry.id, *named, code=2).err
    assert read_stress(Store(), entry) == []


def test_an_upload_and_an_unknown_condition_are_explained(toy, cli):
    entry = neobench.run("toy", Nearest)
    neobench.submit("toy", Store().predictions(entry), name="sent")
    assert "is an upload of predictions" in cli("stress", "sent", code=2).err
    assert "Did you mean mains" in cli("stress", entry.id, "--condition", "main", code=2).err


def test_eeg_that_is_not_held_in_memory_gives_the_same_answers(toy, monkeypatch):
    held = jobs._under("noise", originals := [toy.item(id) for id in toy.truth["id"]])
    monkeypatch.setattr(jobs, "_MOST_BYTES_HELD", 0)
    np.testing.assert_array_equal(loudness(jobs._under("noise", originals)), loudness(held))


@condition(title="Silence", strength="None left", reason="A test.", version=3)
def silence(recording, rng):
    return neobench.Recording.from_array(recording.read() / 1e3, 64, recording.channels)


@condition(title="Short", strength="Half", reason="A test.")
def short(recording, rng):
    return recording.crop(0, 1)


def test_a_plugin_adds_conditions(toy, monkeypatch):
    for name in ("silence", "short"):
        point = EntryPoint(name, f"{__name__}:{name}", "neobench.stress_conditions")
        monkeypatch.setitem(plugins.registered(KIND), name, point)
    found = stressed(Voter, ["silence", "short"])
    assert (found["silence"].version, found["silence"].change.value) == (3, -1)
    assert found["short"].failure.startswith("The condition failed, not the model. It turned 2 s")


def test_the_trace_is_what_the_model_was_given(workspace):
    toy_cohort(workspace, subjects=5, seconds=30)
    given = []

    class Keeps(Nearest):
        def predict(self, recordings):
            given.extend(recording.read().tobytes() for recording in recordings)
            return super().predict(recordings)

    stressed(Keeps, ["noise"])
    assert all(
        one.read().tobytes() in given for one in before_and_after(open_view("toy"), "noise", 30)
    )
    assert 0 < np.isnan(before_and_after(open_view("toy"), "gaps", 2)[1].read()).mean() <= 1


@pytest.mark.parametrize("feedback", ["full", "ladder"])
def test_hidden_labels_pass_the_gate(workspace, feedback):
    toy_cohort(workspace, subjects=40, seconds=2)
    early = neobench.run("toy", Voter)
    stress(early, model=Voter, conditions=GAINS)
    hidden = create_hidden("toy/contest", feedback=feedback)
    with pytest.raises(neobench.NeobenchError, match="hidden since"):
        stress(early, model=Voter)

    class Both(Fussy, Guesser):
        pass

    view, entry = open_view(hidden), neobench.run(hidden, Both)
    found = {
        one.condition: one for one in stress(entry, model=Both, conditions=[*GAINS, "low-rate"])
    }
    assert "filter" not in found["low-rate"].failure
    stored = read_stress(Store(), entry)
    table = {one.condition: one for one in stored}["half-gain"].predictions.set_index("id")
    public = hidden.truth[hidden.truth["subject"].isin(view.scored)]
    exact = matthews_corrcoef(public["label"], table["prediction"][public["id"]])
    assert found["half-gain"].value == view.shown_number(exact) != exact
    assert before_and_after(view, "noise") is None
    upload = neobench.submit(hidden, Store().predictions(entry), name="sent")
    store_stress(Store(), upload, stored)
    assert list(stress_results(open_view(hidden), [entry, upload])) == [entry.id]


def test_damage_is_noticed_and_mended(toy):
    entry = neobench.run("toy", Voter)
    stress(entry, model=Voter, conditions=GAINS)
    with Store().transaction(write=True) as db:
        db.execute("UPDATE stress SET about = replace(about, 'Half', 'Calf')")
    with pytest.raises(neobench.NeobenchError, match="Run `neobench stress 1` again"):
        read_stress(Store(), entry)
    stress(entry, model=Voter, conditions=GAINS)
    assert len(read_stress(Store(), entry)) == 3
