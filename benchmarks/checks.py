"""What the checks for damage cost a run of `band-power`, the quickest model that reads its EEG.

It is the processor time spent inside the checks, as a share of the rest of the process's. Taking
the difference of two whole runs would measure mostly noise.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from harness import report
from verify import as_first_released, fill

import neobench
from neobench import housekeeping
from neobench.cohort import integrity
from neobench.support import checksums, documents
from neobench.support.workspace import Workspace

HOURS = int(os.environ.get("HOURS", "20"))


def share_of_checks(root: str, seed: int) -> float:
    spent_s, depth = 0.0, 0

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any, **options: Any) -> Any:
            nonlocal spent_s, depth
            start, depth = time.thread_time(), depth + 1
            try:
                return function(*arguments, **options)
            finally:
                depth -= 1
                spent_s += 0 if depth else time.thread_time() - start

        return wrapper

    # Every check is, or calls, one of these. The modules that import them are not loaded yet.
    for owner, name in [
        (checksums, "checksum"),
        (checksums, "stream_checksum"),
        (documents, "_check"),
        (integrity, "_once"),
        (integrity.SignalFile, "check_if_touched"),
    ]:
        setattr(owner, name, timed(getattr(owner, name)))
    neobench.run("noise/5fold", "band-power", seed=seed, workspace=root)
    return spent_s / (time.process_time() - spent_s)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        home = Workspace(Path(folder))
        fill(home, HOURS)
        neobench.open_benchmark("noise/5fold", workspace=home)

        def measured(seed: int) -> float:
            command = [sys.executable, __file__, folder, str(seed)]
            return float(json.loads(subprocess.check_output(command)))

        first, cached = measured(0), measured(1)
        housekeeping.clear(home)
        as_first_released(home)
        once = measured(2)
        shutil.rmtree(home.cache / "arrays")
        report(
            share_first_run=first,
            share_cached_run=cached,
            share_first_release_once=once,
            share_first_release_afterwards=measured(3),
            hours=HOURS,
        )


if __name__ == "__main__":
    print(share_of_checks(sys.argv[1], int(sys.argv[2]))) if sys.argv[1:] else main()
