import numpy as np
import pytest

from graded import enter
from neobench.board import entry_details
from neobench.cohort.layout import Manifest
from neobench.cohort.writer import cohort_writer
from neobench.signals.recording import Recording
from neobench.splits.protocols import open_benchmark


def ward_with(workspace, sites):
    rng = np.random.default_rng(0)
    with cohort_writer(workspace, Manifest(task="hie", adapter="toy")) as writer:
        for number, site in enumerate(sites):
            id, noise = f"s{number}", 20 * rng.standard_normal((1, 128))
            writer.add_subject(id, site=site)
            writer.add_recording(Recording.from_array(noise, 64, ["F4-C4"], id=id, subject=id))
            writer.add_label(id, 1 + number % 4)
        writer.publish("ward")


def sides(benchmark):
    return [
        ["".join(subject[1] for _, subject in side) for side in (fold.train, fold.test)]
        for fold in benchmark.folds
    ]


def test_each_site_is_tested_by_a_model_that_never_saw_it(workspace):
    ward_with(workspace, ["North", "South", "East"] * 2)
    benchmark = open_benchmark("ward/by-site")
    assert sides(benchmark) == [["0134", "25"], ["1245", "03"], ["0235", "14"]]
    by_site = entry_details(enter(benchmark, "oracle")).by_site
    assert by_site["group"].tolist() == ["East", "North", "South"]


def test_an_infant_that_could_be_of_the_tested_site_is_never_trained_on(workspace, capsys):
    ward_with(workspace, ["St Ann", "st  ann", "North", None])
    assert sides(open_benchmark("ward/by-site")) == [["01", "2"], ["2", "01"]]
    assert "s3" in capsys.readouterr().err


@pytest.mark.parametrize(("site", "told"), [(None, "no sites"), ("North", "only one site")])
def test_a_cohort_without_two_sites_is_told_so(workspace, cli, site, told):
    ward_with(workspace, [site] * 4)
    assert f"ward records {told}" in cli("split", "ward/by-site", code=2).err
