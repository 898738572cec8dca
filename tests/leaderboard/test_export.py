import re

import pytest

from graded import enter, toy_benchmark
from neobench.splits.protocols import open_benchmark
from neobench.store import Store


def test_the_export_holds_every_board_and_each_link_leads_somewhere(cli, workspace, tmp_path):
    graded = toy_benchmark(workspace, subjects=8)
    bursts = toy_benchmark(workspace, "burst", "bursts", subjects=4, seconds=20)
    open_benchmark("toy/3fold")
    enter(graded, "kept"), enter(graded, "also kept", 0.5), enter(bursts, "marks", 0.2)
    Store().withdraw(enter(graded, "taken back"))
    file = tmp_path / "site" / "index.html"
    assert cli("export-board", file).out.strip() == str(file)
    page = file.read_text()
    assert set(re.findall('href="#([^"]*)"', page)) == set(re.findall('article id="([^"]*)"', page))
    assert all(words in page for words in ("on toy/most", "on bursts/most", "SIMULATED DATA"))
    assert not re.search(r"toy/3fold|taken back|<script|\bs0\d\b", page)
    cli("export-board", file, "--benchmark", "bursts/most")
    assert "toy/most" not in file.read_text()


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("board.html", (), "no entries to export"),
        ("results.csv", (), "ends in .html"),
        ("board.html", ("--benchmark", "nowhere"), "Unknown cohort"),
    ],
)
def test_a_refused_export_leaves_the_file_as_it_was(cli, tmp_path, name, options, words):
    (tmp_path / name).write_text("before")
    assert words in cli("export-board", tmp_path / name, *options, code=2).err
    assert (tmp_path / name).read_text() == "before"
