"""`neobench verify` beside `sha256sum` of the same files, and its memory.

Both are whole commands, with the files in the system's cache. The workspace is verified as it is
written today, and again without checksums, as the first release wrote it.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import race, report

from neobench.cohort.layout import MANIFEST, Manifest
from neobench.cohort.writer import cohort_writer
from neobench.signals.recording import Recording
from neobench.support.workspace import Workspace

# Half of the Cork cohort, at 33 MB an hour.
HOURS = int(os.environ.get("HOURS", "84"))
ELECTRODES = ("F3", "F4", "C3", "C4", "T3", "T4", "O1", "O2", "Cz")
_PEAK = (
    "import re, sys; from neobench.upkeep.verifying import verify; assert verify(sys.argv[1]).ok; "
    "print(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1])"
)


def fill(home: Workspace, recordings: int, hours_each: int = 1) -> None:
    rng, shape = np.random.default_rng(0), (len(ELECTRODES), 256 * 3600 * hours_each)
    with cohort_writer(home, Manifest(task="hie", adapter="noise", simulated=True)) as writer:
        for number in range(recordings):
            samples = rng.standard_normal(shape, np.float32) * np.float32(10 + 8 * (number % 4))
            names = {"id": f"r{number:03d}", "subject": f"s{number // 2:03d}"}
            writer.add_recording(Recording.from_array(samples, 256, ELECTRODES, **names))
            writer.add_label(names["id"], 1 + number % 4)
        writer.publish("noise")


def as_first_released(home: Workspace) -> None:
    path = home.cohorts / "noise" / "v1" / MANIFEST
    body = {k: v for k, v in json.loads(path.read_text()).items() if k not in ("files", "checksum")}
    path.write_text(json.dumps({**body, "format_version": 1}))


def peak_mb(home: Workspace) -> int:
    return round(int(subprocess.check_output([sys.executable, "-c", _PEAK, home.root])) / 1000)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, home = Workspace(Path(folder) / "small"), Workspace(Path(folder) / "large")
        fill(small, 1)
        fill(home, max(1, HOURS // 4), hours_each=4)
        files = [path for path in home.root.rglob("*") if path.is_file()]
        verify = [sys.executable, "-m", "neobench", "verify", "--workspace", home.root]

        def ours() -> object:
            return subprocess.run(verify, check=True, capture_output=True)

        def peer() -> object:
            return subprocess.run(["sha256sum", *files], check=True, capture_output=True)

        ours_s, peer_s = race(ours, peer, rounds=2)
        memory = {"peak_mb": peak_mb(home), "peak_mb_of_33_mb": peak_mb(small)}
        as_first_released(home)
        [released_s] = race(ours, rounds=2)
        report(
            ratio=peer_s / ours_s,
            ratio_first_release=peer_s / released_s,
            gigabytes=sum(path.stat().st_size for path in files) / 1e9,
            verify_s=ours_s,
            sha256sum_s=peer_s,
            **memory,
            peak_mb_first_release=peak_mb(home),
        )


if __name__ == "__main__":
    main()
