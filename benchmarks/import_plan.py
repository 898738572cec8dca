"""Time of `neobench import --dry-run` on 1,000 EDF files of an hour each, start-up included.

The files are links to one, so they take 17 MB of disk and are read from memory. `ratio` is the
time that MNE-Python takes to open them, without reading a sample, over that of the whole dry run.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import report, seconds
from ingest import write_eeg

FILES = int(sys.argv[1]) if sys.argv[1:] else 1000
_PEER = """
import pathlib, sys, mne
for path in pathlib.Path(sys.argv[1]).glob("*.edf"):
    mne.io.read_raw_edf(path, verbose="error")
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, "ward")).mkdir()
        write_eeg(hour := Path(scratch, "hour.edf"), 3600)
        for number in range(FILES):
            os.link(hour, folder / f"{number}.edf")
        rows = "".join(f"{n},baby{n // 4},{n % 4 + 1},{n % 4 + 1}\n" for n in range(FILES))
        (folder / "grades.csv").write_text(f"file,subject,grade_A,grade_B\n{rows}")
        command = [sys.executable, "-m", "neobench", "import", "anser", folder, "--dry-run"]
        command += ["--json", "--workspace", Path(scratch, "workspace")]
        printed = []
        dry_run_s = seconds(lambda: printed.append(subprocess.check_output(command)))
        assert json.loads(printed[0])["counts"]["hours"] == FILES
        assert not Path(scratch, "workspace").exists()
        peer_s = seconds(lambda: subprocess.check_call([sys.executable, "-c", _PEER, folder]))
    report(ratio=peer_s / dry_run_s, files=FILES, dry_run_s=dry_run_s, mne_opening_s=peer_s)


if __name__ == "__main__":
    main()
