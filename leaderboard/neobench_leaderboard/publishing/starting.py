"""`board init`: a folder with labels, folds, a guide for contributors and a workflow."""

import os
from collections.abc import Sequence
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from string import Template

from neobench.board.view import BenchmarkLike
from neobench.exchange.board_files import BOARD, definition_files
from neobench.exchange.rerun_files import ENTRIES
from neobench.splits.benchmark import Benchmark
from neobench.splits.protocols import open_benchmark
from neobench.support import atomic
from neobench.support.errors import NeobenchError
from neobench.support.workspace import WorkspaceLike


def _starter(name: str) -> str:
    return files(__package__).joinpath("starter", name).read_text("utf-8")


def _around(title: str, benchmarks: Sequence[Benchmark]) -> dict[str, str]:
    names = [f"{one.cohort.name}/{one.protocol}" for one in benchmarks]
    manifests = {c.name: c.manifest for one in benchmarks for c in one.cohorts.values()}
    credits = [
        f"- `cohorts/{name}`: {' '.join(filter(None, [about.title, about.citation]))}"
        + f" Licence: {about.license}." * bool(about.license)
        for name, about in manifests.items()
    ]
    listed = ", ".join(f"`{name}`" for name in names)
    readme = [
        f"# {title}",
        f"A neobench board for {listed}. [CONTRIBUTING.md](CONTRIBUTING.md) says how to add to it.",
        "The labels are those of:",
        "\n".join(credits),
    ]
    return {
        "README.md": "\n\n".join(readme) + "\n",
        "CONTRIBUTING.md": Template(_starter("CONTRIBUTING.md")).substitute(
            names=listed, first=names[0]
        ),
        ".github/workflows/board.yml": _starter("board.yml"),
        "requirements.txt": (
            "# What the workflow installs. Make sure that it is the neobench you mean, for\n"
            "# instance with: neobench @ git+https://HOST/neobench.git@COMMIT\n"
            f"neobench=={version('neobench')}\n"
        ),
        ".gitignore": "/site/\n",
        f"{ENTRIES}/.gitkeep": "",
    }


def init_board(
    folder: str | os.PathLike[str],
    benchmarks: Sequence[BenchmarkLike],
    *,
    title: str | None = None,
    workspace: WorkspaceLike = None,
) -> Path:
    """Start a board in a new folder, or in an empty git repository. Its cohorts must be open."""
    target = Path(folder).expanduser()
    if not benchmarks or isinstance(benchmarks, str):
        raise NeobenchError("Name the board's benchmarks, as in `neobench board init FOLDER cork`.")
    in_repository = target.is_dir() and [path.name for path in target.iterdir()] == [".git"]
    if not in_repository:
        atomic.refuse_occupied(target)
    opened = [open_benchmark(name, workspace=workspace) for name in benchmarks]
    chosen = list({one.digest: one for one in opened}.values())
    cohorts = " and ".join(dict.fromkeys(one.cohort.name for one in chosen))
    title = (title or "").strip() or f"The neobench board for {cohorts}"[:200]
    texts = definition_files(title, chosen, workspace) | _around(title, chosen)
    with atomic.staged(target) if in_repository else atomic.new_folder(target) as draft:
        for name, text in texts.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(text.encode())
        # Without the last of these the folder is no board, so half of one cannot be built.
        for path in sorted(draft.iterdir(), key=lambda p: p.name == BOARD) if in_repository else ():
            path.rename(target / path.name)
    return target
