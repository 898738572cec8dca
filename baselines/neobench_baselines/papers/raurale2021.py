"""The experiments of raurale2021 that train a model. `raurale2021_analyses` has the rest."""

from itertools import product

import numpy as np
from matplotlib.figure import Figure

from neobench.cohort.layout import CONSENSUS
from neobench.scoring import score
from neobench.signals.montage import REDUCED
from neobench.splits.benchmark import Fold
from neobench.splits.folds import members, stratified_groups
from neobench_baselines.papers import grading
from neobench_baselines.papers.blocks import Beside, Cell, Plot, Table
from neobench_baselines.papers.raurale2021_analyses import age, artefact, transitions, validated
from neobench_baselines.papers.study import WAIT, Skip, Steps, Study


def leave_one_out(study: Study) -> Steps:
    """Leaving one infant out."""
    run = study.run("tfd-cnn", study.leave_one_out(), board=True)
    yield WAIT
    row = grading.scores_row(run, study.printed["two-step"], ("accuracy", "kappa", "mcc"))
    yield Table("leave-one-out", "tfd-cnn with two-step voting", "table 2", [row])
    yield from grading.confusion_tables(
        "confusion", "Its confusion", run, study.printed["confusion"]
    )


def votes(study: Study) -> Steps:
    """The three votes."""
    yield from grading.vote_steps(study, "tfd-cnn")


def learning_curve(study: Study) -> Steps:
    """The learning curve."""
    printed = "figure 6, where validation accuracy settles after about 2,000 steps."
    yield from grading.learning_curve_steps(study, "tfd-cnn", printed)


def baselines(study: Study) -> Steps:
    """The four baselines."""
    models = (*grading.FEATURE_GRADERS, "cnn1d", "tfd-cnn")
    runs = {model: study.run(model, study.leave_one_out(), board=True) for model in models}
    yield WAIT
    yield Table(
        "baselines", "The same folds", "table 4", grading.side_by_side(study, "model", runs)
    )


def raters(study: Study) -> Steps:
    """Agreement with each rater."""
    labels = study.cohort.labels[study.cohort.labels["rater"] != CONSENSUS]
    if labels["rater"].nunique() < 2:
        raise Skip("The cohort does not have the grades of two raters.")
    run = study.run("tfd-cnn", study.leave_one_out())
    yield WAIT
    printed, infants = study.printed["raters"], run.benchmark.truth[["id", "subject"]]
    truths = {
        str(rater): infants.merge(rows[["id", "label"]]) for rater, rows in labels.groupby("rater")
    }
    first, second = list(truths)[:2]
    pairs = [("tfd-cnn", run.predictions, rater) for rater in truths]
    pairs.append((f"rater {first}", truths[first].rename(columns={"label": "prediction"}), second))
    theirs = [
        *[*printed["kappas"], *[None] * len(truths)][: len(truths)],
        printed["between_raters"],
    ]
    rows: list[dict[str, Cell]] = []
    for (name, given, rater), kappa in zip(pairs, theirs, strict=True):
        truth = truths[rater][truths[rater]["id"].isin(given["id"])]
        answers = given.loc[given["id"].isin(truth["id"]), ["id", "prediction"]]
        ours = score(answers, truth, "hie").metrics["kappa"]
        rows.append({"grades of": name, "against": f"rater {rater}", "kappa": Beside(ours, kappa)})
    yield Table(
        "raters", "Raters are paired with the paper's by their order", printed["source"], rows
    )


def kernel_search(study: Study) -> Steps:
    """The nested search of kernel lengths."""
    dopplers, lags, count = study.cut(
        paper=((59, 91, 123, 155, 187), (27, 43, 59, 75, 91), 5),
        quick=((63, 127), (31, 63), 2),
        saying="The kernel search has 2 × 2 lengths and 2 inner folds, not 5 × 5 and 5.",
    )
    infants = {subject for _, subject in study.leave_one_out().folds[0].train}
    if len(infants) < count:
        raise Skip(f"The first fold has too few training infants for {count} inner folds.")
    folds = [
        Fold(members(study.cohort, infants - set(group)), members(study.cohort, group))
        for group in stratified_groups(study.cohort, count, infants)
    ]
    inner = study.unstored("nested", folds)
    runs = {
        (doppler, lag): study.run("tfd-cnn", inner, doppler_length=doppler, lag_length=lag)
        for doppler, lag in product(dopplers, lags)
    }
    yield WAIT
    grid = np.reshape([run["accuracy"].value for run in runs.values()], (len(dopplers), -1))

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        figure.colorbar(axes.imshow(grid, cmap="Blues", origin="lower"), label="Accuracy")
        for (row, column), value in np.ndenumerate(grid):
            box = {"facecolor": "white", "edgecolor": "none"}
            axes.text(column, row, f"{value:.2f}", ha="center", va="center", bbox=box)
        axes.set_xticks(range(len(lags)), map(str, lags))
        axes.set_yticks(range(len(dopplers)), map(str, dopplers))
        axes.set(xlabel="Lag length (samples)", ylabel="Doppler length (samples)")

    printed = study.printed["kernel"]
    caption = "figure 7, whose grid the text does not give. This grid is ours."
    yield Plot("Inner folds of the first fold's training infants", caption, draw, (5.5, 4))
    doppler, lag = list(runs)[int(grid.argmax())]
    row: dict[str, Cell] = {
        "Doppler length": Beside(doppler, printed["doppler_length"]),
        "lag length": Beside(lag, printed["lag_length"]),
        "inner accuracy": runs[doppler, lag]["accuracy"],
    }
    yield Table("kernel-search", "The best lengths", printed["source"], [row])


def external(study: Study) -> Steps:
    """External validation."""
    study.external()
    runs = {
        "external": validated(study, board=True),
        "external_gsv": study.run("gsv-feat", study.external(), board=True),
    }
    yield WAIT
    yield "Training uses every infant of the cohort. The paper's left one out."
    rows = [
        {"model": study.printed[key]["model"], **grading.scores_row(run, study.printed[key])}
        for key, run in runs.items()
    ]
    yield Table("external", "On the test cohort", "table 6", rows, external=True)
    for key, run in runs.items():
        model, result = study.printed[key]["model"], study.printed[f"{key}_confusion"]
        yield from grading.confusion_tables(f"external-{model}", model, run, result, external=True)


def difference(study: Study) -> Steps:
    """The paired difference from GSVfeat."""
    ours, theirs = validated(study), study.run("gsv-feat", grading.held_out(study))
    yield WAIT
    row = grading.difference_row(ours, theirs, study.printed["difference"])
    source = "table 6, with p below 0.001"
    yield Table("difference", "tfd-cnn less gsv-feat", source, [row], external=True)


def channels(study: Study) -> Steps:
    """Two channels against eight."""
    two, eight = validated(study, channels=REDUCED, vote="one-step"), validated(study)
    if not set(REDUCED) & set(two.plan.jobs[0].items("test")[0].recording.channels):
        raise Skip(f"The cohort has neither {' nor '.join(REDUCED)}.")
    yield WAIT
    rows = [
        {"channels": ", ".join(REDUCED), **grading.scores_row(two, study.printed["two_channels"])},
        {"channels": "all", **grading.scores_row(eight, study.printed["external"])},
    ]
    yield Table("channels", "The same trained network", "table 7", rows, external=True)
    row = grading.difference_row(two, eight, study.printed["channel_difference"])
    yield Table("channel-difference", "Two less all", "table 7", [row], external=True)


EXPERIMENTS = (
    *(leave_one_out, votes, learning_curve, baselines, raters, kernel_search),
    *(external, difference, channels, age, transitions, artefact),
)
