import pytest

from graded import enter, toy_benchmark
from neobench.cli.common import print_table
from neobench.support import plugins, progress


def test_help_puts_each_of_our_commands_in_one_group(cli):
    first, _, groups = cli("--help").out.partition("Look around:")
    assert "neobench demo" in first.partition("First commands to try:")[2]
    listed = [
        line.split()[0] for line in groups.splitlines() if line[:2] == "  " and line[2] != " "
    ]
    assert sorted(listed) == sorted(plugins.registered("command"))
    assert "From plugins" not in groups


@pytest.mark.parametrize("columns", [60, 80, 100, 200])
def test_a_board_fits_the_terminal_and_loses_no_name_or_mark(workspace, cli, monkeypatch, columns):
    benchmark, long = toy_benchmark(workspace), "x" * 150
    enter(benchmark, "short", 0.1, budget="quick", code={"gone": "old"})
    enter(benchmark, long, 0.3, budget="paper")
    enter(benchmark, "a name of some length (seed 1)", 0.5, origin="upload")
    monkeypatch.setenv("COLUMNS", str(columns))
    shown = cli("results", "toy/most", "--printed").out
    assert max(map(len, shown.splitlines())) <= columns
    assert long in "".join(shown.split())
    assert all(word in shown for word in ("stale", "quick", "paper budget", "upload", "yu2023"))
    assert len(cli("results", "toy/most").out.partition("from the leader")[2].split()) < 12


def test_a_table_wraps_its_widest_column_and_keeps_every_word(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    print_table(["name", "text"], [["a-long-name", "word " * 12], ["b", ""]], fit=True)
    shown = capsys.readouterr().out
    assert max(map(len, shown.splitlines())) <= 30
    assert shown.split() == ["name", "text", "a-long-name", *["word"] * 12, "b"]


@pytest.mark.parametrize(("step_s", "least", "most"), [(0.001, 0, 0), (1, 4, 4), (30, 30, 50)])
def test_progress_in_a_log_takes_a_few_lines(capsys, monkeypatch, step_s, least, most):
    clock = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(progress, "_log", progress._Log())
    for _ in progress.track(range(20), "Jobs"):
        for _ in progress.track(range(50), "Training"):
            clock[0] += step_s
    assert least <= len(capsys.readouterr().err.splitlines()) <= most
