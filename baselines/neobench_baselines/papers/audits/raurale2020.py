"""The audit of raurale2020."""

from collections.abc import Iterator

from neobench.runner.spec import configure
from neobench_baselines.papers.audits.check import Check, Results, matrix_checks, windows_in


def checks(results: Results) -> Iterator[Check]:
    yield from matrix_checks(results["confusion"])
    model = configure("cnn1d", "hie", budget="paper").build()
    tensors = [tensor.numel() for tensor in model.parameters()]
    counts = zip(results["layers"]["weights_and_biases"], tensors, strict=True)
    for number, (printed, built) in enumerate(counts):
        name = f"{'biases' if number % 2 else 'weights'} of trained layer {number // 2 + 1}"
        yield Check(name, "table I, from its layers", printed, built)
    settings = model.settings
    samples = round(settings.window_s * 64)
    layers = results["layers"]
    source = "table I, from the text's 'no padding'"
    yield Check(
        "length after the first convolution",
        source,
        layers["first_length"],
        samples - layers["first_kernel"] + 1,
    )
    hourly = windows_in(3600, settings.window_s, settings.hop_s)
    yield Check(
        "windows an hour",
        "section II-C, from their overlap",
        results["windows"]["per_hour"],
        hourly,
    )
    source = "section III, from 8 channels of those windows"
    yield Check("segments in the plain vote", source, results["plain"]["segments"], 8 * hourly)
    epochs = sum(results["confusion"]["row_totals"])
    for name in ("plain", "one-step", "two-step", "tfd-feat", "gsv-feat", "ibi-feat"):
        share, source = (
            results[name]["accuracy"],
            f"{results[name]['source']}, as a count of {epochs}",
        )
        yield Check(f"accuracy of {name}", source, share, round(share * epochs) / epochs)
