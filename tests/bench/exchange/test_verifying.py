import json
from importlib.metadata import EntryPoint

import pytest
from sklearn.metrics import matthews_corrcoef

from neobench import NeobenchError, results, run
from neobench.exchange.exporting import export_entry
from neobench.exchange.importing import import_entry
from neobench.exchange.verifying import verify_entry
from neobench.store import Store
from neobench.support import plugins
from shared_boards import VOTER, guessed, lab, rewritten


class Unsure:
    def fit(self, recordings, labels):
        pass

    def predict(self, recordings):
        return [[0.4, 0.3, 0.2, 0.1] for _ in recordings]


def sent(tmp_path, workspace, model="majority", change=lambda body: None, **recipe):
    """Runs a model in one lab, and imports the entry in another that has its own copy."""
    home, benchmark = lab(tmp_path / "sender", formats=["EDF"])
    entry = run(benchmark, model, workspace=home, **recipe)
    file = export_entry(entry, tmp_path / "sent.neobench", workspace=home)
    lab(workspace.root, noise=1, formats=["CSV"])
    return import_entry(rewritten(file, change))


def test_an_entry_that_is_reproduced_ranks_with_the_verified(cli, workspace, tmp_path):
    entry = sent(tmp_path, workspace)
    assert "is reproduced" in cli("entry", "verify", "majority").out
    assert json.loads(cli("entry", "verify", entry.id, "--json").out)["reproduced"] is True
    (row,) = results("ward/3fold")
    assert (row.id, row.ranking, row.marks, row.rank) == (entry.id, "verified", ("reproduced",), 1)
    assert len(Store().entry(entry.id).provenance["checks"]) == 1
    file = export_entry(entry.id, tmp_path / "on.neobench")
    third, _ = lab(tmp_path / "third")
    import_entry(file, workspace=third)
    assert results("ward/3fold", workspace=third)[0].marks == ("unverified",)


def test_results_that_differ_both_stand_with_their_paired_difference(cli, workspace, tmp_path):
    def flatter(body):
        for id, rows in list(body["predictions"]["rows"].items())[:12]:
            rows[0][0] = 1 + (2 * int(id[1:3]) + int(id[-1])) % 4
        body["provenance"]["machines"][0]["processor"] = "Another"

    entry = sent(tmp_path, workspace, change=flatter)
    said = " ".join(cli("entry", "verify", entry.id).out.split())
    assert all(words in said for words in ("Both stand", "Another", "EDF", "CSV"))
    found = verify_entry(entry.id)
    rerun, claimed = results("ward/3fold")
    assert (rerun.id, rerun.name, rerun.ranking) == (found.rerun.id, "majority (rerun)", "verified")
    assert claimed.marks == ("unverified", "rerun differs") and not found.reproduced
    assert found.rerun.provenance["rerun_of"] == entry.id
    truth = lab(tmp_path / "sender")[1].truth
    both = (Store().predictions(one)["prediction"] for one in (entry, found.rerun))
    first, second = (matthews_corrcoef(truth["label"], labels) for labels in both)
    gap = found.check["difference"]
    assert gap["value"] == pytest.approx(first - second) and gap["low"] < gap["value"] < gap["high"]


@pytest.mark.parametrize(("by_label", "reproduced"), [(True, False), (False, True)])
def test_tiny_nudges_pass_unless_they_move_a_score(workspace, tmp_path, by_label, reproduced):
    def nudge(body):
        for id, rows in body["predictions"]["rows"].items():
            rows[0][1 + (2 * int(id[1:3]) + int(id[-1])) % 4 * by_label] += 1e-7

    entry = sent(tmp_path, workspace, Unsure, nudge)
    assert verify_entry(entry, model=Unsure).reproduced == reproduced


def test_only_a_built_in_model_or_one_that_the_user_names_is_run(
    cli, workspace, tmp_path, monkeypatch
):
    home, benchmark = lab(workspace.root)
    (tmp_path / "planted.py").write_text("open('ran', 'w').close()\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    plugin = EntryPoint("plugin", "planted:X", "neobench.models")
    monkeypatch.setitem(plugins.registered("model"), "plugin", plugin)
    for model in ("planted.py:X", "planted:X", "plugin", None):
        entry = guessed(home, benchmark, model=model)
        assert "--model file.py:Class" in cli("entry", "verify", entry.id, code=2).err
    assert not (tmp_path / "ran").exists()


def test_a_named_model_gets_the_recorded_settings(cli, workspace, tmp_path):
    entry = sent(tmp_path, workspace, VOTER, settings={"answer": 3}, seed=4)
    said = cli("entry", "verify", entry.id, "--model", VOTER)
    assert "--seed 4 --set answer=3" in said.err and "is reproduced" in said.out
    with pytest.raises(NeobenchError, match="another recipe"):
        verify_entry(entry, model=VOTER, settings={"answer": 2})


@pytest.mark.parametrize("value", ["PATH", "/etc/hosts"])
def test_a_path_is_never_taken_from_an_entry(workspace, tmp_path, value):
    def change(body):
        body["provenance"]["changed_settings"] = {"pause_s": value}

    entry = sent(tmp_path, workspace, VOTER, change)
    with pytest.raises(NeobenchError, match="--set NAME=PATH"):
        verify_entry(entry, model=VOTER)
    assert verify_entry(entry, model=VOTER, settings={"pause_s": 0}).reproduced


def test_an_entry_that_was_run_here_is_trained_again(workspace, tmp_path, monkeypatch):
    monkeypatch.setenv("TOY_LOG", str(tmp_path / "log"))
    entry = run(lab(workspace.root)[1], VOTER)
    before = sorted(workspace.jobs.iterdir())
    assert verify_entry(entry, model=VOTER).reproduced
    assert (tmp_path / "log").read_text().count("fit") == 6
    assert sorted(workspace.jobs.iterdir()) == before and not list(workspace.root.glob(".unf*"))
