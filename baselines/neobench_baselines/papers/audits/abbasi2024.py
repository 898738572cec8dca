"""The audit of abbasi2024."""

from collections.abc import Iterator
from statistics import fmean, pstdev

import torch

from neobench.runner.spec import configure
from neobench_baselines.papers.audits.check import Check, Results
from neobench_baselines.sharp_waves.segments import LENGTH


class _CheckOfMeans(Check):
    """Table 3 averages figures rounded to 0.001, so two of its means can differ by that much."""

    @property
    def agrees(self) -> bool:
        return abs(float(self.computed) - float(self.printed)) <= 0.001


def _shares(row: Results) -> dict[str, float]:
    tp, tn, fp, fn = (row[count] for count in ("TP", "TN", "FP", "FN"))
    return {
        "sensitivity": tp / (tp + fn),
        "specificity": tn / (tn + fp),
        "precision": tp / (tp + fp),
        "accuracy": (tp + tn) / (tp + tn + fp + fn),
    }


def _layers(printed: Results) -> Iterator[Check]:
    network = configure("ws-cnn-17", "sharp-wave", budget="paper").build().network
    maps, source = network.input(torch.zeros(1, LENGTH)), "table 1, from its kernels and strides"
    for number, (block, size) in enumerate(zip(network.blocks, printed["pooled"], strict=True), 1):
        maps = block(maps)
        for side, theirs, ours in zip(("height", "width"), size, maps.shape[2:], strict=True):
            yield Check(f"{side} after block {number}", source, theirs, ours)
    yield Check("width of the first dense layer", source, printed["dense"][0], maps.numel())


def _infants(results: Results) -> Iterator[Check]:
    rows, totals = results["infants"]["rows"], results["segments"]
    source = "table 2, from its counts"
    for row in rows:
        whose, count = f"of infant {row['infant']}", row["TP"] + row["TN"] + row["FP"] + row["FN"]
        yield Check(f"test segments {whose}", source, row["segments"], count)
        yield Check(f"training segments {whose}", source, row["training"], totals["total"] - count)
        for name, share in _shares(row).items():
            yield Check(f"{name} {whose}", source, row[name], share)
    source = "section 4.5, from table 2"
    yield Check("segments", source, totals["total"], sum(row["segments"] for row in rows))
    yield Check("sharp waves", source, totals["sharp"], sum(row["TP"] + row["FN"] for row in rows))
    for name in _shares(rows[0]):
        columns = {
            "counts": [_shares(row)[name] for row in rows],
            "rounded shares": [float(row[name]) for row in rows],
        }
        for origin, values in columns.items():
            source = f"table 3, from the {origin} of table 2"
            for statistic, value in (("mean", fmean(values)), ("sd", pstdev(values))):
                printed = results["ws-cnn-17"][f"{statistic}_{name}"]
                yield Check(f"{statistic} of ws-cnn-17's {name}", source, printed, value)


def checks(results: Results) -> Iterator[Check]:
    yield from _layers(results["layers"])
    yield from _infants(results)
    source = "table 3, as the mean of sensitivity and specificity on balanced segments, to 0.001"
    for name, row in results.items():
        if "model" in row:
            balanced = (row["mean_sensitivity"] + row["mean_specificity"]) / 2
            yield _CheckOfMeans(f"accuracy of {name}", source, row["mean_accuracy"], balanced)
    source = f"{results['text']['source']}, from table 3"
    for name, repeated in results["text"]["repeats"].items():
        for key, value in repeated.items():
            yield Check(f"{key.replace('_', ' of ')} of {name}", source, value, results[name][key])
