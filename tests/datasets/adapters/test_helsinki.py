import shutil
from itertools import combinations

import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score

from eeg_files import write, write_text
from neobench.cohort.reader import open_cohort
from neobench.curation.importing import import_cohort
from neobench.support.errors import ManyProblems, NeobenchError
from neobench_datasets.adapters.helsinki import Helsinki, read_seconds
from neobench_datasets.adapters.official_folds import HELSINKI_5FOLD


@pytest.fixture(scope="module")
def experts(real_data):
    folder = real_data / "helsinki-labels"
    return [read_seconds(folder / f"annotations_2017_{one}.csv") for one in ("A_fixed", "B", "C")]


@pytest.fixture
def folder(tmp_path):
    write(tmp_path / "set/eeg1.edf", seconds=4)
    write(tmp_path / "set/eeg2.edf", seconds=2, seed=1)
    for name, first in {"A_fixed": "1100", "B": "0110", "C": "0111"}.items():
        rows = [f"{label},{other}" for label, other in zip(first, ["0", "0", "", ""], strict=True)]
        write_text(tmp_path / f"set/annotations_2017_{name}.csv", "1,2", *rows)
    write_text(tmp_path / "set/annotations_2017_A.csv", "1,2", "1,0", "1,0", "0,1", "0,1")
    return tmp_path / "set"


def test_the_truth_is_the_majority_of_the_experts(folder):
    truth = import_cohort("helsinki", folder).truth.drop(columns="subject")
    assert truth.to_numpy().tolist() == [
        *(["eeg1", 0, 1, 0], ["eeg1", 1, 2, 1], ["eeg1", 3, 1, 0]),
        ["eeg2", 0, 2, 0],
    ]


def test_annotations_must_be_as_long_as_the_recording(folder):
    write(folder / "eeg1.edf", seconds=9)
    (folder / "annotations_2017_B.csv").unlink()
    with pytest.raises(NeobenchError, match=r"(?s)no annotations_2017_B.*eeg1 lasts 9 s.* 4 s"):
        import_cohort("helsinki", folder)


def test_the_real_clips_import_whole(real_data, cli):
    cli("import", "helsinki", real_data / "helsinki-clips", "--name", "clips")
    cohort = open_cohort("clips")
    seconds = cohort.truth.groupby("label")["duration"].sum()
    assert (len(cohort.subjects), seconds[1], seconds.sum()) == (62, 1069, 1860)
    assert cohort.truth.query("label == 1")["subject"].nunique() == 38
    assert {len(channels) for channels in cohort.recordings["channels"]} == {19}
    assert (cohort.manifest.partial, cohort.manifest.splits) == (True, {})
    assert cohort.subjects.set_index("subject").loc["eeg1", "gestation"] == "37 to 38"


def test_the_experts_agree_as_published(experts):
    seconds = [np.concatenate(list(one.values())) for one in experts]
    kappas = [cohen_kappa_score(*pair) for pair in combinations(seconds, 2)]
    assert kappas == pytest.approx([0.7416, 0.8045, 0.7268], abs=5e-5)
    assert (len(seconds[0]), np.sum(sum(seconds) >= 2)) == (402_825, 50_612)
    assert round(len(seconds[0]) / 3600) == Helsinki.expected["helsinki"]["hours"]


def test_the_official_folds_share_out_the_seizures(experts):
    assert sorted(name for fold in HELSINKI_5FOLD for name in fold) == sorted(experts[0])
    for fold in HELSINKI_5FOLD:
        seizure_s = sum(np.sum(sum(one[name] for one in experts) >= 2) for name in fold)
        assert seizure_s == pytest.approx(50_612 / 5, rel=0.01)


def test_the_faulty_early_file_is_caught_by_its_length(real_data, experts, tmp_path):
    skip = shutil.ignore_patterns("*_fixed.csv")
    shutil.copytree(real_data / "helsinki-labels", tmp_path / "set", ignore=skip)
    (tmp_path / "set").chmod(0o755)
    write(tmp_path / "set/eeg1.edf", ["F4", "C4"], seconds=len(experts[1]["eeg1"]), rate_hz=8)
    with pytest.raises(ManyProblems) as refused:
        import_cohort("helsinki", tmp_path / "set")
    second, third = refused.value.problems
    assert "eeg2 differ in length" in second
    assert "eeg3 differ in length" in third
    assert "use annotations_2017_A_fixed.csv" in third
