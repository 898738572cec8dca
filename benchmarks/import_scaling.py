"""Time and peak memory of `neobench import`: one 72-hour file, and ten times the recordings.

It needs Linux and 4 GB of temporary disk space. `ratio` is the time of the larger folder over that
of the smaller, without the start-up that they share.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import report
from ingest import ELECTRODES, write_eeg

FEW, MANY, MINUTES = 20, 200, 10
_HEADER_BYTES = 256 * (1 + len(ELECTRODES))
_RECORD_COUNT = slice(236, 244)
# The peak is read from /proc, as getrusage would count the memory of the parent at the fork.
_CHILD = """
import json, re, sys, tempfile, time
import neobench_datasets.adapters.anser
from neobench.curation.importing import import_cohort

with tempfile.TemporaryDirectory() as workspace:
    start = time.perf_counter()
    import_cohort("anser", sys.argv[1], workspace=workspace)
    elapsed_s = time.perf_counter() - start
peak_kb = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(json.dumps([elapsed_s, int(peak_kb) / 1024]))
"""


def measure(piece: bytes, n_files: int, repeats: int) -> list[float]:
    """Seconds and peak MB to import `n_files`, each `piece` repeated end to end."""
    header = bytearray(piece[:_HEADER_BYTES])
    header[_RECORD_COUNT] = b"%-8d" % (int(header[_RECORD_COUNT]) * repeats)
    with tempfile.TemporaryDirectory() as folder:
        for number in range(n_files):
            with Path(folder, f"{number}.edf").open("wb") as file:
                file.writelines([header, *[piece[_HEADER_BYTES:]] * repeats])
        rows = "".join(f"{number},{number},1\n" for number in range(n_files))
        Path(folder, "grades.csv").write_text(f"file,subject,grade\n{rows}")
        output = subprocess.check_output([sys.executable, "-c", _CHILD, folder])
    return json.loads(output)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_eeg(path := Path(folder, "piece.edf"), 60 * MINUTES)
        piece = path.read_bytes()
    few_s, few_mb = measure(piece, FEW, 1)
    many_s, many_mb = measure(piece, MANY, 1)
    long_s, long_mb = measure(piece, 1, 72 * 60 // MINUTES)
    report(
        ratio=many_s / few_s,
        few_s=few_s,
        many_s=many_s,
        few_peak_mb=few_mb,
        many_peak_mb=many_mb,
        hours_72_s=long_s,
        hours_72_peak_mb=long_mb,
    )


if __name__ == "__main__":
    main()
