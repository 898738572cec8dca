"""The audit of yu2023."""

import math
from collections.abc import Iterator

import numpy as np
import torch

from neobench.runner.spec import configure
from neobench_baselines.papers.architecture import receptive_field_s
from neobench_baselines.papers.audits.check import (
    Check,
    Results,
    matrix_checks,
    parameters,
    windows_in,
)
from neobench_baselines.papers.printed import printed


def _networks(results: Results) -> Iterator[Check]:
    for name, result in results.items():
        source = f"{result['source']}, from the layers"
        if "parameters" in result:
            yield Check(
                f"parameters of {name}", source, result["parameters"], parameters(name, "hie")
            )
        if "receptive_field_s" in result:
            field_s = receptive_field_s(configure(name, "hie", budget="paper").build())
            yield Check(
                f"receptive field of {name} (s)", source, result["receptive_field_s"], field_s
            )
    source = "section 4.1, from the two dense layers in the text of raurale2021"
    both = parameters("tfd-cnn", "hie", extra_dense=True)
    yield Check("parameters of tfd-cnn", source, results["tfd-cnn"]["parameters"], both)
    features = configure("fcn13-90s", "hie").build().network.features(torch.zeros(1, 90 * 16))
    source = "section 4.4, from the layers"
    yield Check("features for UMAP", source, results["fcn-umap-rf"]["features"], features.numel())


def checks(results: Results) -> Iterator[Check]:
    yield from matrix_checks(results["confusion"])
    matrix, ensemble = np.array(results["confusion"]["matrix"]), results["fcn16-ensemble"]
    share = np.trace(matrix) / matrix.sum()
    margin = 1.96 * math.sqrt(share * (1 - share) / matrix.sum())
    source = (
        f"table 4, as a Wald interval on {matrix.sum()} independent epochs; they are of 91 infants"
    )
    for end, sign, value in zip(
        ("lower", "upper"), (-1, 1), ensemble["accuracy_interval"], strict=True
    ):
        yield Check(f"{end} end of the ensemble's interval", source, value, share + sign * margin)
    earlier = printed("raurale2021")["results"]["anser1"]["grades"]
    for grade, (here, there) in enumerate(
        zip(matrix.sum(axis=1).tolist(), earlier, strict=True), 1
    ):
        yield Check(f"ANSeR1's epochs of grade {grade}", "table 2, from raurale2021", here, there)
    hours = results["anser2"]
    yield Check(
        "hours of ANSeR2", "the abstract, from section 2.1", hours["abstract_hours"], hours["hours"]
    )
    source = "section 2.1, from the training and validation hours of section 3"
    yield Check(
        "hours of ANSeR2",
        source,
        hours["hours"],
        hours["training_hours"] + hours["validation_hours"],
    )
    gain = (ensemble["accuracy"] - results["tfd-cnn-reg"]["accuracy"]) / (1 - ensemble["accuracy"])
    yield Check(
        "relative improvement",
        "section 4.1, by its formula",
        results["improvement"]["relative"],
        gain,
    )
    channels = results["channels"]
    for key, name in (("least_loss", "C3-T3"), ("most_loss", "C4-Cz")):
        source = "section 4.6, from its accuracies"
        yield Check(
            f"loss with {name} alone", source, channels[key], channels["all"] - channels[name]
        )
    source = "section 2.2.3, from their overlap"
    yield Check("windows an hour", source, results["windows"]["per_hour"], windows_in(3600, 60, 30))
    yield from _networks(results)
