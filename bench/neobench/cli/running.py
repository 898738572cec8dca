"""`run`, `split` and `cache`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from neobench.cli.common import (
    about_options,
    budget_option,
    json_option,
    parallel_options,
    print_json,
    print_table,
    set_option,
    workspace_option,
)
from neobench.support.progress import say

if TYPE_CHECKING:
    from neobench.board import Details
    from neobench.models.model import Budget

device_option = click.option(
    "--device",
    default="auto",
    metavar="cpu|cuda:N|mps",
    help="Where networks run. Default: cuda if there is one, else cpu.",
)


@click.command()
@click.argument("benchmark")
@click.option("--model", required=True, metavar="NAME|FILE.py:CLASS", help="The model to run.")
@budget_option
@click.option("--seed", default=0, show_default=True, help="Seeds the model, not the folds.")
@click.option("--seeds", type=int, metavar="N", help="Run N seeds, from --seed up: an entry each.")
@set_option
@click.option("--name", help="The entry's name on the board. Default: the model's.")
@about_options
@device_option
@parallel_options
@json_option
@workspace_option
def run(
    benchmark: str,
    model: str,
    budget: "Budget",
    seed: int,
    seeds: int | None,
    assignments: tuple[str, ...],
    name: str | None,
    device: str,
    jobs: int,
    scheduler: str | None,
    as_json: bool,
    **about: Any,
) -> None:
    """Train a model on each fold, and enter its predictions.

    BENCHMARK is COHORT/PROTOCOL, or a cohort for its default protocol. If a run is interrupted,
    run it again: it goes on where it stopped.
    """
    from neobench.board import entry_details
    from neobench.cli.board import print_entry
    from neobench.runner.run import run_seeds
    from neobench.store.entry import About
    from neobench.support.settings import parse_assignments

    entries = run_seeds(
        benchmark,
        model,
        1 if seeds is None else seeds,
        budget=budget,
        seed=seed,
        settings=parse_assignments(assignments),
        name=name,
        about=About(**about),
        device=device,
        jobs=jobs,
        scheduler=scheduler,
    )
    details = [entry_details(entry) for entry in entries]
    if seeds is None:
        print_entry(details[0], as_json)
    else:
        _print_seeds(details, as_json)


def _print_seeds(details: Sequence["Details"], as_json: bool) -> None:
    if as_json:
        print_json(
            [
                one.row.to_json()
                | one.scores.to_json()
                | {"benchmark": one.benchmark, "provenance": one.entry.provenance}
                for one in details
            ]
        )
        return
    metric = details[0].task.ranked_by
    rows = [
        (one.entry.id, one.entry.name, one.row.seed, one.scores.metrics.get(metric))
        for one in details
    ]
    print_table(["entry", "name", "seed", metric], rows)
    say(f"`neobench results {details[0].benchmark} --pooled` gives their mean, with an interval.")


@click.command()
@click.argument("benchmark")
@click.option("--file", metavar="TABLE", help="Store your own folds under this name.")
@json_option
@workspace_option
def split(benchmark: str, file: str | None, as_json: bool) -> None:
    """Show a benchmark's folds, or add your own.

    The protocols are 3fold, 5fold, 10fold, loso, by-site and from-OTHER, which trains on the cohort
    OTHER. Your TABLE has the columns `subject,fold`, or `subject,role` with train and test, or all
    three.
    """
    from neobench.splits.protocols import add_split, open_benchmark, usable_folds
    from neobench.support.errors import first_few

    found = add_split(benchmark, file) if file else open_benchmark(benchmark)
    folds = [
        {"train": [s for _, s in fold.train], "test": [s for _, s in fold.test]}
        for fold in usable_folds(found)
    ]
    if as_json:
        print_json({"name": found.name, "digest": found.digest, "folds": folds})
        return
    say(found.name + " (the official folds)" * found.official)
    rows = [
        (number, len(fold["train"]), len(fold["test"]), first_few(fold["test"], 8))
        for number, fold in enumerate(folds, 1)
    ]
    print_table(["fold", "train", "test", "test infants"], rows)
