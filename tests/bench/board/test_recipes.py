import json

import numpy as np
import pytest

from graded import answers, toy_benchmark
from neobench.board import board, compare, pair_matrix, results
from neobench.store import Store
from neobench.store.entry import About
from neobench.support.errors import NeobenchError

STALE = {"neobench.support.errors": "another digest"}


@pytest.fixture
def benchmark(workspace):
    return toy_benchmark(workspace, epochs=4)


@pytest.fixture
def run(benchmark):
    def enter(model, seed=0, wrong=0.3, *, name=None, origin="run", authors="", **known):
        return Store().add(
            benchmark,
            answers(benchmark.truth, wrong, seed),
            name=(name or model) + f" (seed {seed})" * bool(seed),
            origin=origin,
            about=About(authors=authors),
            provenance={"model": model, "seed": seed, "changed_settings": {}, **known},
        )

    return enter


def pooled(benchmark):
    return {(row.name, row.entries, row.replaced) for row in results(benchmark, pooled=True)}


def test_whoever_runs_most_seeds_no_longer_leads(benchmark, run, cli):
    for seed, wrong in enumerate([0.5, 0.05, 0.5, 0.6]):
        run("many", seed, wrong)
    run("one", wrong=0.25)
    each = json.loads(cli("results", "toy/most", "--json").out)
    assert (len(each), each[0]["name"]) == (5, "many (seed 1)")
    one, many = json.loads(cli("results", "toy/most", "--pooled", "--json").out)
    assert (one["name"], many["name"], many["rank"]) == ("one", "many", 2)
    assert (many["seeds"], many["entries"], many["seed"]) == ([0, 1, 2, 3], [1, 2, 3, 4], None)
    values = [row["metrics"]["mcc"]["value"] for row in each if row["model"] == "many"]
    mcc = many["metrics"]["mcc"]
    assert mcc["value"] == pytest.approx(np.mean(values))
    assert mcc["high"] - mcc["low"] > 2 * (each[-1]["metrics"]["mcc"]["high"] - values[-1])
    [spread] = board(benchmark).seeds
    assert (spread.name, spread.sd) == ("many", pytest.approx(np.std(values, ddof=1)))
    assert "mean of 4 seeds" in cli("results", "toy/most", "--pooled").out
    assert "0 1 2 3,1 2 3 4" in cli("results", "toy/most", "--pooled", "--csv").out


def test_any_seed_stands_for_its_recipe_in_a_pooled_comparison(benchmark, run, cli):
    for model, wrong in {"good": 0.1, "poor": 0.7}.items():
        for seed in range(3):
            run(model, seed, wrong)
    found, (good, poor) = compare(benchmark, 3, 5, pooled=True), results(benchmark, pooled=True)
    assert (found.verdict, found.comparisons) == ("better", 1)
    assert (found.first, found.second) == (good.metrics["mcc"].value, poor.metrics["mcc"].value)
    assert json.loads(cli("compare", "toy/most", 1, 4, "--pooled", "--json").out) == found.to_json()
    assert pair_matrix(benchmark, pooled=True).pairs["p_value"].tolist() == [found.p_value] * 2
    with pytest.raises(NeobenchError, match="Both are seeds of 'good'"):
        compare(benchmark, 1, 2, pooled=True)


def test_other_settings_or_another_budget_are_another_recipe(benchmark, run):
    run("m"), run("m", 1, changed_settings={"rate": "2"}), run("m", 2, budget="paper"), run("m", 3)
    assert {entries for _, entries, _ in pooled(benchmark)} == {(1, 4), (2,), (3,)}


def test_a_recipe_run_again_replaces_its_stale_row(benchmark, run):
    for seed in range(2):
        run("m", seed, name="old", code=STALE, settings={"default": 1})
    assert pooled(benchmark) == {("old", (1, 2), ())}
    assert "stale" in results(benchmark, pooled=True)[0].marks
    run("m", settings={"default": 2})
    run("m", code={"neobench.support.errors": "a digest that was tried and undone"})
    assert pooled(benchmark) == {("m", (3,), (4, 1, 2))}
    assert len(results(benchmark)) == 4


def test_an_edited_file_replaces_its_row_unless_it_is_given_another_name(benchmark, run):
    run("mine.py:Net", code_digest="a"), run("mine.py:Net", code_digest="b")
    run("mine.py:Net", name="wider", code_digest="c")
    assert pooled(benchmark) == {("mine.py:Net", (2,), (1,)), ("wider", (3,), ())}


def test_a_seed_counts_once_and_a_withdrawn_one_not_at_all(benchmark, run):
    run("m"), run("m", 1), run("m", 1, name="again"), Store().withdraw(run("m", 2))
    assert pooled(benchmark) == {("again", (1, 3), (2,))}


def test_runs_from_before_an_erasure_are_not_pooled_with_later_ones(benchmark, run):
    run("m", erasures=1), run("m", 1), run("m", 2)
    assert {entries for _, entries, _ in pooled(benchmark)} == {(1,), (2, 3)}


def test_what_an_upload_claims_touches_no_one_elses_row(benchmark, run):
    run("m")
    for seed, authors in enumerate(["a", "a", "b"], 1):
        run("m", seed, origin="upload", authors=authors)
    assert {entries for _, entries, _ in pooled(benchmark)} == {(1,), (2, 3), (4,)}
