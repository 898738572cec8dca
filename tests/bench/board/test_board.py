import csv
import io
import json
import subprocess
import sys

import pandas as pd
import pytest

from graded import answers, enter, toy_benchmark, with_probabilities
from neobench.board import (
    board,
    board_csv,
    compare,
    pair_matrix,
    printed_results,
    results,
    scored,
)
from neobench.scoring import holm, score
from neobench.store import Store
from neobench.store.entry import About
from neobench.submitting import submit
from neobench.support import plugins
from neobench.support.errors import NeobenchError


@pytest.fixture
def benchmark(workspace):
    return toy_benchmark(workspace, epochs=4)


@pytest.fixture
def field(benchmark):
    """Two good entries that cannot be told apart, and a poor one."""
    return [
        enter(benchmark, "poor", 0.7, 1, budget="quick"),
        enter(benchmark, "best", 0.1, 2, budget="paper"),
        enter(benchmark, "close", 0.2, 3, budget="quick"),
    ]


def places(rows):
    return [(r.name, r.rank, r.rank_low, r.rank_high, r.tied_with_leader) for r in rows]


def test_rank_intervals_show_which_differences_are_real(benchmark, field):
    rows = results("toy/most")
    assert places(rows) == [
        ("best", 1, 1, 2, True),
        ("close", 2, 1, 2, True),
        ("poor", 3, 3, 3, False),
    ]
    assert rows[0].metrics == score(Store().predictions(field[1]), benchmark.truth, "hie").metrics
    assert places(board(benchmark).only(budgets=["quick"]).rows) == places(rows[1:])


def test_equal_entries_share_a_rank_and_a_withdrawn_one_gives_up_its_own(benchmark, field, cli):
    enter(benchmark, "twin", 0.1, 2)
    assert [row.rank for row in results(benchmark)] == [1, 1, 3, 4]
    cli("entry", "withdraw", "best")
    assert [(r.name, r.rank) for r in results(benchmark)] == [
        ("twin", 1),
        ("close", 2),
        ("poor", 3),
    ]
    assert "withdrawn" in json.loads(cli("entry", "show", "best", "--json").out)["marks"]
    assert [e["withdrawn"] for e in json.loads(cli("entry", "list", "--json").out)].count(True) == 1
    assert compare(benchmark, "best", "poor").verdict == "better"


def test_compare_is_corrected_across_the_board_and_agrees_with_the_matrix(benchmark, field, cli):
    pairs = [("best", "close"), ("best", "poor"), ("close", "poor")]
    found = [compare(benchmark, *pair) for pair in pairs]
    assert [one.p_holm for one in found] == holm([one.p_value for one in found]).tolist()
    assert [one.verdict for one in found] == ["no clear difference", "better", "better"]
    matrix = pair_matrix(benchmark)
    assert list(matrix.names.values()) == ["best", "close", "poor"]
    cell = matrix.pairs.set_index(["first", "second"]).loc[field[0].id, field[1].id]
    assert (cell["verdict"], cell["p_holm"]) == ("worse", found[1].p_holm)
    assert json.loads(cli("compare", "toy/most", "2", "poor", "--json").out) == found[1].to_json()
    assert "best is better" in cli("compare", "toy/most", "poor", "best").out
    assert "two different" in cli("compare", "toy/most", "2", "best", code=2).err


def test_eight_infants_are_too_few_for_five_entries(workspace):
    benchmark = toy_benchmark(workspace, "burst", subjects=10, seconds=200)
    for number in range(5):
        enter(benchmark, f"m{number}", number / 5, number)
    found = board(benchmark)
    assert (found.metric, found.too_few_infants) == ("median_mcc", ("verified",))
    assert {(row.rank_low, row.rank_high) for row in found.rows} == {(1, 5)}
    assert compare(benchmark, "m0", "m4").verdict == "too few infants"


def test_an_upload_of_public_labels_ranks_apart(benchmark, field, cli):
    submit(benchmark, answers(benchmark.truth), name="oracle")
    *runs, upload = json.loads(cli("results", "toy/most", "--json").out)
    assert [(row["rank"], row["origin"]) for row in runs] == [(1, "run"), (2, "run"), (3, "run")]
    assert (upload["rank"], upload["ranking"]) == (1, "unverified")
    assert upload["marks"] == ["simulated", "unverified"]
    printed = cli("results", "toy/most").out
    assert printed.index("poor") < printed.index("ranked apart") < printed.index("oracle")


def test_an_entry_without_the_metric_is_listed_unranked(benchmark, field):
    given = with_probabilities(answers(benchmark.truth, 0.9))
    Store().add(benchmark, given, name="chances", origin="run")
    assert [row.rank for row in results(benchmark, metric="auc")] == [1, None, None, None]
    with pytest.raises(NeobenchError, match="needs probabilities"):
        compare(benchmark, "best", "chances", metric="auc")
    with pytest.raises(NeobenchError, match="Did you mean kappa"):
        results(benchmark, metric="kapa")


@pytest.mark.parametrize(("declared", "marked"), [("the TOY set", True), ("toy2", False)])
def test_training_on_the_test_cohort_is_marked(benchmark, declared, marked):
    enter(benchmark, "m", about=About(training_data=("elsewhere", declared)))
    assert ("trained on test cohort" in results(benchmark)[0].marks) == marked


def test_a_stale_run_stays_with_its_version(benchmark, cli):
    made_by = {"versions": {"neobench": "0.0.9"}, "code_digest": "abcdef0123"}
    enter(benchmark, "old", code={"neobench.support.errors": "another digest"}, **made_by)
    enter(benchmark, "new", 0.5)
    assert ["stale" in row.marks for row in results(benchmark)] == [True, False]
    assert "stale (0.0.9+abcdef01)" in cli("results", "toy/most").out


def test_scores_are_kept_and_rebuilding_them_gives_the_same_board(
    benchmark, field, cli, monkeypatch
):
    before = cli("results", "toy/most", "--json").out
    with Store().transaction(write=True) as db:
        db.execute("""UPDATE scores SET scores = json_set(scores, '$.items', 1)""")
        db.execute("UPDATE scores SET scores_checksum = checksum(scores)")
        db.execute("UPDATE rankings SET inputs = substr(inputs, 1, 64)")
        db.execute("""UPDATE rankings SET ranking = json_set(ranking, '$.high[0]', 9)""")
        db.execute("UPDATE rankings SET inputs = inputs || checksum(ranking)")
    assert (results(benchmark)[2].items, results(benchmark)[2].rank_high) == (1, 9)
    with monkeypatch.context() as later:
        later.setattr(scored, "SCORER_VERSION", scored.SCORER_VERSION + 1)
        assert results(benchmark)[2].items == 88
    assert "3 entries" in cli("entry", "rebuild").err
    assert cli("results", "toy/most", "--json").out == before


def test_a_damaged_ranking_is_made_again(benchmark, field, cli):
    before = cli("results", "toy/most", "--json").out
    with Store().transaction(write=True) as db:
        edit = """UPDATE rankings SET ranking = json_set(ranking, '$.high[0]', 9)"""
        assert db.execute(edit).rowcount
    assert cli("results", "toy/most", "--json").out == before


def test_a_name_stays_text(benchmark, cli):
    names = ["=cmd()", "+1+cmd|' /C calc'!A0", "<b>x</b> **y**", "'); DROP TABLE entries; --"]
    for name in names:
        submit(benchmark, answers(benchmark.truth), name=name, about=About(authors="@SUM(A1)"))
    assert [row.name for row in results(benchmark)] == names
    assert all(name in cli("results", "toy/most").out for name in names)
    text = cli("results", "toy/most", "--csv").out
    for delimiter in ",;":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
        assert not [cell for cell in cells if cell.lstrip().startswith(("=", "+", "@", "--"))]
    assert pd.read_csv(io.StringIO(text))["name"].tolist()[::2] == ["'=cmd()", names[2]]


def test_the_csv_has_the_boards_numbers(benchmark, field):
    found = board(benchmark)
    table = pd.read_csv(io.StringIO(board_csv(found)))
    assert table["mcc_low"].tolist() == pytest.approx([r.metrics["mcc"].low for r in found.rows])
    assert table["budget"].tolist() == ["paper", "quick", "quick"]


def test_an_empty_board_says_what_to_do(benchmark, cli):
    assert "neobench run toy/most" in cli("results", "toy/most").out
    assert json.loads(cli("results", "toy/most", "--json").out) == []
    assert cli("results", "toy/most", "--csv").out.startswith("rank,")
    assert pair_matrix(benchmark).pairs.empty


def test_printed_results_stand_apart_with_their_own_cohort(benchmark, field, cli, monkeypatch):
    paper = {"paper": "yu2023", "model": "FCN", "cohort": "ANSeR1", "table": "table 2"}
    paper["metrics"] = {"accuracy": {"value": 0.861, "low": None, "high": None}}
    registered, load = plugins.registered, plugins.load
    printed = [{**paper, "task": "hie"}, {**paper, "task": "burst"}]
    monkeypatch.setattr(
        plugins, "registered", lambda kind: ["a"] if kind == "printed result" else registered(kind)
    )
    monkeypatch.setattr(
        plugins, "load", lambda kind, name: printed.copy if name == "a" else load(kind, name)
    )
    assert len(printed_results("hie")) == 1
    assert "--printed shows 1 " in cli("results", "toy/most").out.splitlines()[-1]
    shown = cli("results", "toy/most", "--printed").out.splitlines()
    assert shown[-2:] == ["yu2023, table 2, on ANSeR1:", "  FCN: accuracy 0.861"]


def test_a_board_is_drawn_without_torch(benchmark, field):
    program = (
        "import sys, neobench.board as b, neobench.submitting, neobench.hosting.site_reports; "
        "b.board('toy/most'); b.entry_details(1); b.printed_results('hie'); "
        "sys.exit('torch' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
