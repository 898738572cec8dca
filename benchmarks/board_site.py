"""How long `neobench board build` takes for 200 entries of Cork's size, start-up included.

Each has probabilities for 169 epochs of 53 infants. All share one ranking, which has the most
pairs to test. `ratio` is the target of 30 s over the build's time.
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import ROOT, report, seconds

sys.path.append(str(ROOT / "tests"))

from neobench.cohort.layout import Manifest
from neobench.cohort.writer import cohort_writer
from neobench.exchange.exporting import export_entry
from neobench.signals.recording import Recording
from neobench.splits.protocols import open_benchmark
from neobench.support import progress
from neobench.support.workspace import open_workspace
from neobench_leaderboard.publishing.starting import init_board
from shared_boards import guessed
from toy import ELECTRODES

ENTRIES, INFANTS, GRADES = 200, 53, {1: 104, 2: 31, 3: 22, 4: 12}
TARGET_S = 30.0


def fill(top: Path) -> Path:
    home, rng = open_workspace(top / "home"), np.random.default_rng(0)
    grades = rng.permutation(np.repeat(list(GRADES), list(GRADES.values())))
    with cohort_writer(home, Manifest(task="hie", adapter="toy", simulated=True, open=True)) as new:
        for number, grade in enumerate(grades):
            id, subject = f"epoch{number}", f"infant{number % INFANTS}"
            samples = 20 * rng.standard_normal((len(ELECTRODES), 64))
            recording = Recording.from_array(samples, 64, ELECTRODES, id=id, subject=subject)
            new.add_recording(recording, age_h=6.0 * (1 + number // INFANTS))
            new.add_label(id, int(grade))
        new.publish("toy")
    benchmark = open_benchmark("toy", workspace=home)
    folder = init_board(top / "board", [benchmark], workspace=home)
    for seed in progress.track(range(ENTRIES), "Exporting"):
        wrong, known = 0.1 + 0.5 * seed / ENTRIES, {"model": f"m{seed}", "card": "words " * 400}
        entry = guessed(home, benchmark, f"model {seed}", wrong, seed, **known)
        export_entry(entry, folder / "entries" / f"{seed}.neobench", workspace=home)
    return folder


def cpu_s() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def main() -> None:
    with tempfile.TemporaryDirectory() as top:
        folder, site = fill(Path(top)), Path(top) / "site"
        command = [sys.executable, "-m", "neobench", "board", "build", folder, "--out", site]
        before_s = cpu_s()
        build_s = seconds(lambda: subprocess.run(command, check=True, stdout=sys.stderr))
        assert len(list(site.glob("entries/*/index.html"))) == ENTRIES
        report(
            ratio=TARGET_S / build_s,
            build_s=build_s,
            cpu_s=cpu_s() - before_s,
            entries=ENTRIES,
            entry_kb=(folder / "entries" / "0.neobench").stat().st_size / 1000,
            site_mb=sum(path.stat().st_size for path in site.rglob("*")) / 1e6,
        )


if __name__ == "__main__":
    main()
