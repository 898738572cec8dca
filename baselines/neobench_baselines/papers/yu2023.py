"""The experiments of yu2023."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from neobench.signals.montage import STANDARD
from neobench_baselines.findings.hie import findings
from neobench_baselines.papers import grading
from neobench_baselines.papers.architecture import receptive_field_s
from neobench_baselines.papers.blocks import Beside, Cell, Plot, Table, beside
from neobench_baselines.papers.plots import (
    THEIRS,
    draw_estimates,
    draw_learning_curve,
    draw_roc,
    draw_spread,
)
from neobench_baselines.papers.projections import draw_projections, projection
from neobench_baselines.papers.seeds import mean_over_seeds
from neobench_baselines.papers.study import WAIT, Run, Steps, Study
from neobench_baselines.papers.window_auc import window_auc

DEPTHS = ("fcn10", "fcn13", "fcn16")
FIELDS = ("fcn13-30s", "fcn13-60s", "fcn13-90s")
_WHICH_AUC = (
    "The paper does not say whether its AUC is over epochs or windows, so both stand beside it: "
    "the first takes each epoch's mean probabilities, and the second every window of every channel."
)


def _seeds(study: Study) -> int:
    return study.cut(paper=8, quick=3, saying="Each network has 3 seeds, not 8.")


def _first(study: Study, model: str, **settings: Any) -> Run:
    return study.run(model, grading.held_out(study), board=not settings, **settings)


def _validation_auc(run: Run) -> list[float]:
    reports = [job.record()["report"] for job in run.plan.jobs]
    return [
        point["validation_auc"]
        for report in reports
        for point in report["curve"]
        if point["step"] == report["chosen_step"]
    ]


def _both_aucs(runs: Sequence[Run], printed: Mapping[str, Any]) -> dict[str, Beside]:
    return {
        "auc": beside(mean_over_seeds(runs, "auc"), printed, "auc"),
        "auc over windows": beside(window_auc(runs), printed, "auc"),
    }


def _seeded(study: Study, name: str, models: Sequence[str], figure: str) -> Steps:
    benchmark, seeds = grading.held_out(study), range(_seeds(study))
    runs = {m: [study.run(m, benchmark, seed=s, board=not s) for s in seeds] for m in models}
    yield WAIT
    sizes: list[dict[str, Cell]] = []
    rows: list[dict[str, Cell]] = []
    for model, group in runs.items():
        printed, built = study.printed[model], group[0].plan.configured.build()
        validation = [auc for run in group for auc in _validation_auc(run)]
        means = {
            key: beside(mean_over_seeds(group, key), printed, key) for key in ("accuracy", "mcc")
        } | _both_aucs(group, printed)
        spread = float(np.std([run["accuracy"].value for run in group]))
        rows.append({"model": model, **means, "SD over seeds": spread})
        sizes.append(
            {
                "model": model,
                "parameters": beside(
                    sum(p.numel() for p in built.parameters()), printed, "parameters"
                ),
                "receptive field (s)": beside(
                    receptive_field_s(built), printed, "receptive_field_s"
                ),
                "validation AUC": beside(
                    float(np.mean(validation)) if validation else np.nan, printed, "validation_auc"
                ),
            }
        )
    source = study.printed[models[0]]["source"]
    yield Table(name, "Means over seeds, and the SD of accuracy", source, rows, external=True)
    yield _WHICH_AUC
    yield Table(f"{name}-networks", "The networks", source, sizes, external=True)

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        draw_spread(
            axes, {m: [run["accuracy"].value for run in group] for m, group in runs.items()}
        )
        printed = [study.printed[model]["accuracy"] for model in models]
        axes.plot(range(1, len(models) + 1), printed, "D", color=THEIRS, label="printed mean")
        axes.set(ylabel="Test accuracy")
        axes.legend()

    yield Plot("The accuracy of each seed", figure, draw, (6.5, 3.6))


def depths(study: Study) -> Steps:
    """Three depths, each with several seeds."""
    yield from _seeded(
        study, "depths", DEPTHS, "figure 5, where FCN16 is best, with the least spread."
    )


def _ensemble(study: Study) -> Run:
    return study.run("fcn16-ensemble", grading.held_out(study), seeds=_seeds(study), board=True)


def ensemble(study: Study) -> Steps:
    """The ensemble."""
    run = _ensemble(study)
    yield WAIT
    row = grading.scores_row(run, study.printed["fcn16-ensemble"], ("accuracy", "kappa", "mcc"))
    yield Table("ensemble", "A majority of the FCN16 networks", "table 4", [row], external=True)
    yield "The printed interval treats epochs as independent. Ours resamples infants."
    printed = study.printed["confusion"]
    yield from grading.confusion_tables("confusion", "Its confusion", run, printed, external=True)


def baselines(study: Study) -> Steps:
    """TFD-CNN and TFD-CNN-Reg beside the ensemble."""
    runs = {model: _first(study, model) for model in ("tfd-cnn", "tfd-cnn-reg")}
    runs["fcn16-ensemble"] = _ensemble(study)
    yield WAIT
    rows: list[dict[str, Cell]] = []
    for model, run in runs.items():
        # The two baselines' printed figures are from other training sets, so they get no verdict.
        cells = grading.scores_row(run, {}, ("accuracy", "mcc"))
        quoted = {f"{key} quoted": study.printed[model].get(key) for key in ("accuracy", "mcc")}
        rows.append({"model": model, **cells, **quoted})
    yield Table("baselines", "All three on the same infants", "table 4", rows, external=True)
    yield "The paper quotes its two baselines from studies with other training and test sets."


def receptive_field(study: Study) -> Steps:
    """The receptive field."""
    yield from _seeded(
        study, "receptive-field", FIELDS, "figure 10, where a wider field is better."
    )


def roc(study: Study) -> Steps:
    """ROC curves and the learning curve of one FCN16."""
    run = _first(study, "fcn16")
    yield WAIT
    printed = f"figure 6, with a mean AUC of {study.printed['roc']['auc']}."
    title = "Each grade against the rest, by an epoch's mean probability"
    yield Plot(
        title, printed, lambda figure: draw_roc(figure.subplots(), run, "grade {}"), (5, 4.6)
    )
    row: dict[str, Cell] = {"model": "fcn16", **_both_aucs([run], study.printed["roc"])}
    yield Table("roc", "The mean AUC over the grades", "figure 6", [row], external=True)
    curve = partial(draw_learning_curve, run.plan.curves()[0])
    yield Plot("Its training", "figure 7, over 2,000 epochs.", curve, (9, 3.4))


def channels(study: Study) -> Steps:
    """Each channel alone."""
    whole = _first(study, "fcn13-90s")
    present = {
        name for item in whole.plan.jobs[0].items("test") for name in item.recording.channels
    }
    runs = {
        name: _first(study, "fcn13-90s", channels=(name,)) for name in STANDARD if name in present
    }
    runs["all"] = whole
    yield WAIT
    printed = study.printed["channels"]

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        draw_estimates(axes, list(runs), [run["accuracy"] for run in runs.values()])
        known = [name for name in runs if name in printed]
        axes.plot(known, [printed[name] for name in known], "D", color=THEIRS, label="printed")
        axes.set(ylabel="Accuracy", ylim=(0, 1.02))
        axes.legend(loc="lower right")

    yield Plot("fcn13-90s", "figure 16, where one channel loses 0.026 to 0.059.", draw, (8, 3.6))
    rows: list[dict[str, Cell]] = [
        {"channel": name, "accuracy": Beside(run["accuracy"], printed.get(name))}
        for name, run in runs.items()
    ]
    yield Table("channels", "The same trained network", printed["source"], rows, external=True)


def umap(study: Study) -> Steps:
    """UMAP of the features at each depth."""
    count = study.cut(paper=10_000, quick=1000, saying="Each UMAP has 1,000 windows, not 10,000.")
    runs = {model: _first(study, model) for model in (*DEPTHS, *FIELDS)}
    yield WAIT
    heads = {model: projection(run, None, count) for model, run in runs.items()}
    layers = {f"block {n}": projection(runs["fcn13-90s"], n - 1, count) for n in (3, 4)}
    layers["the head's convolution"] = heads["fcn13-90s"]
    printed = "figure 11, where the grades separate more in deeper layers."
    yield Plot("Test windows in fcn13-90s", printed, partial(draw_projections, layers), (10, 3.8))
    printed = "figure 12, where all six separate the grades."
    yield Plot("The head's convolution of each", printed, partial(draw_projections, heads), (10, 7))


def umap_forest(study: Study) -> Steps:
    """UMAP with a random forest."""
    runs = {model: _first(study, model) for model in ("fcn-umap-rf", "fcn13-90s")}
    yield WAIT
    rows: list[dict[str, Cell]] = [
        {
            "model": model,
            **grading.scores_row(run, study.printed[model], ("accuracy",)),
            **_both_aucs([run], study.printed[model]),
        }
        for model, run in runs.items()
    ]
    title = "The forest, and the network whose features it takes"
    yield Table("umap-forest", title, "section 4.4 and table 7", rows, external=True)


def grade_map(study: Study) -> Steps:
    """The grade map and the probability trend."""
    run = _first(study, "fcn13-90s")
    yield WAIT
    job, truth = run.plan.jobs[0], run.benchmark.truth.set_index("id")["label"]
    item = min(job.items("test"), key=lambda item: (truth[item.id] != 2, item.id))
    shown = findings(job.load_model(), item.recording)
    printed = "figures 14 and 15, where the vote is right though many windows differ from it."
    title = f"fcn13-90s on a test epoch, {item.id}, whose label is grade {truth[item.id]}"
    yield Plot(title, printed, shown.draw, (10, shown.height_in))


EXPERIMENTS = (
    *(depths, ensemble, baselines, receptive_field, roc),
    *(channels, umap, umap_forest, grade_map),
)
