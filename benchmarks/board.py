"""How long Chromium takes to draw a board of 500 entries on 338 epochs, from a warm server.

A draw runs from asking for the page to the frame after its last row is laid out. `ratio` is the
target of 2 s over the median draw.
"""

import os
import statistics
import sys
import tempfile

from harness import ROOT, report, seconds

sys.path.append(str(ROOT / "tests"))

from graded import answers, with_probabilities
from neobench.board import board
from neobench.models.staleness import code_digests
from neobench.splits.protocols import open_benchmark
from neobench.store import Store
from neobench.support import progress
from neobench.support.workspace import open_workspace
from served import DRAWN, NO_CHROMIUM, chromium, chromium_path, serving
from toy import toy_cohort

ENTRIES, INFANTS, EPOCHS_EACH = 500, 169, 2
TARGET_S = 2.0
ROUNDS = 5
NEXT_FRAME = "() => new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


def fill() -> None:
    """Entries with probabilities, and a provenance as large as a trained network's."""
    toy_cohort(open_workspace(), subjects=INFANTS, epochs=EPOCHS_EACH, seconds=1)
    benchmark, store = open_benchmark("toy"), Store()
    curve = [
        {"step": step, "loss": 1 / step, "validation_auc": 1 - 1 / step} for step in range(1, 21)
    ]
    known = {"budget": "quick", "code": code_digests(["fcn16"]), "curves": [curve] * 5}
    for seed in progress.track(range(ENTRIES), "Entering"):
        guesses = with_probabilities(
            answers(benchmark.truth, 0.1 + 0.5 * seed / ENTRIES, seed), seed
        )
        provenance = {**known, "model": f"model {seed}", "seed": 0, "card": "words " * 400}
        store.add(benchmark, guesses, name=f"model {seed}", origin="run", provenance=provenance)


def main() -> None:
    if not chromium_path():
        sys.exit(NO_CHROMIUM)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NEOBENCH_HOME"] = folder
        fill()
        scoring_s = seconds(lambda: board("toy"))
        with serving(folder) as url, chromium() as browser:
            page = browser.new_page(viewport={"width": 1360, "height": 900})
            page.set_default_timeout(120_000)

            def draw() -> None:
                page.goto(url, wait_until="commit")
                page.wait_for_function("drawn => document.querySelector(drawn)", arg=DRAWN)
                page.evaluate(NEXT_FRAME)
                assert page.evaluate("document.querySelectorAll('tr.entry').length") == ENTRIES

            first_s, *warm_s = (seconds(draw) for _ in range(1 + ROUNDS))
    median_s = statistics.median(warm_s)
    report(
        ratio=TARGET_S / median_s,
        draw_s=median_s,
        slowest_draw_s=max(warm_s),
        first_draw_s=first_s,
        scoring_all_s=scoring_s,
        entries=ENTRIES,
        epochs=INFANTS * EPOCHS_EACH,
    )


if __name__ == "__main__":
    main()
