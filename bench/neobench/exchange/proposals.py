"""What a contributor may change in a board's folder: they may add entry files, and no more."""

import shutil
import subprocess
from pathlib import Path

from neobench.exchange.entry_file import SUFFIX
from neobench.exchange.rerun_files import ENTRIES, RERUNS
from neobench.support.errors import NeobenchError, Problems

_VERBS = {"A": "adds", "D": "deletes"}
_WHY = {
    ENTRIES: f"a contribution only adds {SUFFIX} files",
    RERUNS: "only a maintainer marks an entry as reproduced",
}
_OTHERWISE = "only a maintainer changes the labels, the folds or the board itself"


def _git(folder: Path, *arguments: str) -> str:
    if not shutil.which("git"):
        raise NeobenchError("--base needs git, which is not installed.")
    done = subprocess.run(["git", "-C", str(folder), *arguments], capture_output=True, check=False)
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().partition("\n")[0]
        raise NeobenchError(f"--base needs a branch or commit of {folder}'s repository. {said}")
    return done.stdout.decode(errors="replace")


def check_proposal(folder: Path, base: str) -> None:
    """Refuse every other change since the folder's history left `base`, committed or not."""
    start = _git(folder, "merge-base", "--end-of-options", base, "HEAD").strip()
    options = ("--name-status", "--no-renames", "--relative", "--ignore-submodules=none", "-z")
    words = _git(folder, "diff", *options, start, "--").split("\0")
    changes = dict(zip(words[1::2], words[::2], strict=False))
    untracked = _git(folder, "ls-files", "--others", "--exclude-standard", "-z").split("\0")
    problems = Problems()
    for name, status in sorted((changes | dict.fromkeys(filter(None, untracked), "A")).items()):
        part = name.partition("/")[0]
        if (status, part) != ("A", ENTRIES) or not name.endswith(SUFFIX):
            problems.add(
                f"It {_VERBS.get(status, 'changes')} {name!r}: {_WHY.get(part, _OTHERWISE)}."
            )
    problems.raise_if_any(f"This is more than a contribution to {base}")
