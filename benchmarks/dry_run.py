"""`run --dry-run` against the run itself: the estimate over the truth, for time and for memory.

Time is the processor time of the jobs, and memory is the peak of the whole command. Each case
starts with empty caches. Name other cases as arguments: "hie fcn16 --budget standard".
"""

import json
import os
import subprocess
import sys
import tempfile

from harness import report

from neobench import housekeeping
from neobench_datasets.simulators import simulate

CASES = ("hie band-power", "hie fcn10", "burst ms-rocket-hlf")
COHORTS = {
    "hie": {"subjects": 12, "minutes": 30},
    "burst": {"subjects": 9},
    "sharp-wave": {"subjects": 6, "minutes": 60},
}


def command(*arguments: str) -> tuple[dict, int]:
    """Its JSON, and its peak memory in bytes."""
    words = [sys.executable, "-m", "neobench", "run", *arguments, "--json"]
    with subprocess.Popen(words, stdout=subprocess.PIPE) as process:
        printed = process.stdout.read()
        peak = os.wait4(process.pid, 0)[2].ru_maxrss
    return json.loads(printed), peak * (1 if sys.platform == "darwin" else 1024)


def main() -> None:
    figures, cases = {}, sys.argv[1:] or CASES
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NEOBENCH_HOME"] = folder
        for task in sorted({case.split()[0] for case in cases}):
            simulate(task, task, **COHORTS[task])
        for case in cases:
            task, *model = case.split()
            housekeeping.clear(jobs=True)
            guess, _ = command(f"{task}/3fold", "--model", *model, "--dry-run")
            entry, peak = command(f"{task}/3fold", "--model", *model)
            cpu_seconds = entry["provenance"]["cpu_seconds"]
            figures[case] = {
                "cpu_seconds": cpu_seconds,
                "time": round(guess["cpu_seconds"] / cpu_seconds, 2),
                "memory": round(guess["memory_bytes"] / peak, 2),
            }
            print(case, figures[case], file=sys.stderr)
    ratios = [one[name] for one in figures.values() for name in ("time", "memory")]
    report(worst_factor=max(max(ratios), 1 / min(ratios)), cases=figures)


if __name__ == "__main__":
    main()
