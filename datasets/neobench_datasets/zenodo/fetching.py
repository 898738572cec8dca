"""From a Zenodo record to a cohort in the workspace."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

import requests
from filelock import FileLock, Timeout

from neobench.cohort.reader import Cohort
from neobench.curation.importing import import_cohort
from neobench.support import progress
from neobench.support.errors import NeobenchError, first_few, unknown
from neobench.support.workspace import WorkspaceLike, check_name, open_workspace
from neobench_datasets.space import require_space
from neobench_datasets.zenodo.archive import unpack
from neobench_datasets.zenodo.client import RemoteFile, Zenodo
from neobench_datasets.zenodo.download import bytes_left, download

DEFAULT_BASE_URL = "https://zenodo.org"
# Zipped EDF roughly doubles when unpacked, and 16-bit samples double when stored as float32.
_GROWTH = 2


@dataclass(frozen=True)
class PublicCohort:
    record: int
    # Patterns of the file names that the adapter reads. Each required one must be listed.
    required: tuple[str, ...]
    optional: tuple[str, ...]


PUBLIC_COHORTS = {
    "cork": PublicCohort(7477575, ("EDF_format.zip", "eeg_grades.csv"), ("metadata.csv",)),
    "helsinki": PublicCohort(
        4940267,
        ("eeg*.edf", *(f"annotations_2017_{rater}*.csv" for rater in "ABC")),
        ("clinical_information.csv",),
    ),
}


def _matching(files: list[RemoteFile], pattern: str) -> list[RemoteFile]:
    """A star stands for letters, digits and `_` only, so no listed name can lead elsewhere."""
    expression = re.escape(pattern).replace(r"\*", r"\w*")
    return [file for file in files if re.fullmatch(expression, file.name, re.ASCII | re.I)]


def _needed(listed: list[RemoteFile], public: PublicCohort) -> list[RemoteFile]:
    if missing := [pattern for pattern in public.required if not _matching(listed, pattern)]:
        raise NeobenchError(
            f"Record {public.record} lists no {first_few(missing)}. It lists "
            f"{first_few(repr(file.name) for file in listed) or 'nothing'}. Check --base-url, or "
            "download the files in a browser and use `neobench import`."
        )
    patterns = (*public.required, *public.optional)
    return [file for pattern in patterns for file in _matching(listed, pattern)]


def _is_zip(file: RemoteFile) -> bool:
    return file.name.lower().endswith(".zip")


def _space_needs(files: list[RemoteFile], folder: Path, cohorts: Path) -> list[tuple[Path, int]]:
    needs = []
    for file in files:
        unpacked = file.n_bytes * (_GROWTH if _is_zip(file) else 1)
        needs += [(folder, bytes_left(file, folder)), (cohorts, unpacked * _GROWTH)]
        if _is_zip(file) and not (folder / file.name).with_suffix("").exists():
            needs.append((folder, unpacked))
    return needs


def fetch_cohort(
    cohort: str,
    *,
    name: str | None = None,
    base_url: str | None = None,
    downloads: str | os.PathLike[str] | None = None,
    new_version: bool = False,
    workspace: WorkspaceLike = None,
) -> Cohort:
    """Download `cork` or `helsinki`, verify it and import it. A second call resumes the first.

    The address is `base_url`, else NEOBENCH_ZENODO_URL, else Zenodo's. The files are kept in a
    folder of their own below `downloads`, which by default is in the workspace.
    """
    if cohort not in PUBLIC_COHORTS:
        raise unknown("public cohort", cohort, PUBLIC_COHORTS)
    public, home = PUBLIC_COHORTS[cohort], open_workspace(workspace)
    check_name("cohort", cohort if name is None else name)
    if base_url is None:
        base_url = os.environ.get("NEOBENCH_ZENODO_URL") or DEFAULT_BASE_URL
    parent = Path(downloads or home.root / "downloads").expanduser().resolve()
    folder = parent / f"zenodo-{public.record}"
    with requests.Session() as session:
        zenodo = Zenodo(base_url, session)
        files = _needed(zenodo.files(public.record), public)
        require_space(_space_needs(files, folder, home.cohorts), "--downloads or --workspace")
        folder.mkdir(parents=True, exist_ok=True)
        total = sum(file.n_bytes for file in files)
        progress.say(f"Fetching {len(files)} files ({total / 1e6:,.0f} MB) into {folder}")
        try:
            with FileLock(parent / f".{folder.name}.lock", timeout=0):
                with progress.bar(f"Downloading {cohort}", total) as advance:
                    paths = {file: download(zenodo, file, folder, advance) for file in files}
                for file in filter(_is_zip, files):
                    unpack(paths[file])
        except Timeout:
            raise NeobenchError(f"Another fetch is writing to {folder}. Let it finish.") from None
    imported = import_cohort(cohort, folder, name=name, new_version=new_version, workspace=home)
    progress.say(f"The cohort no longer needs {folder}. Delete that to free its space.")
    return imported
