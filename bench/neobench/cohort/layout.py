"""The shared format: a folder of Arrow tables and a manifest."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa

from neobench.support.documents import read_document, write_document
from neobench.support.errors import NeobenchError

FORMAT_VERSION = 1
MANIFEST = "cohort.json"
CONSENSUS = "consensus"

_SPAN = pa.struct([("onset", pa.float64()), ("duration", pa.float64())])

# Only these columns are ever stored, so a spare column of a user's table cannot carry identity in.
SCHEMAS = {
    "subjects": pa.schema(
        [("subject", pa.string()), ("site", pa.string()), ("gestation", pa.string())]
    ),
    "recordings": pa.schema(
        [
            ("recording", pa.string()),
            ("subject", pa.string()),
            ("age_h", pa.float64()),
            ("rate_hz", pa.float64()),
            ("n_samples", pa.int64()),
            ("channels", pa.list_(pa.string())),
            ("gaps", pa.list_(_SPAN)),
            ("notes", pa.list_(pa.string())),
            ("digest", pa.string()),
            ("file", pa.string()),
        ]
    ),
    "labels": pa.schema(
        [
            ("id", pa.string()),
            ("recording", pa.string()),
            ("rater", pa.string()),
            ("onset", pa.float64()),
            ("duration", pa.float64()),
            ("label", pa.int8()),
        ]
    ),
    "signals": pa.schema(
        [
            ("recording", pa.string()),
            ("channel", pa.string()),
            ("start", pa.int64()),
            ("samples_uv", pa.list_(pa.float32())),
        ]
    ),
}


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """What a cohort says of itself."""

    task: str
    adapter: str
    title: str = ""
    license: str = ""
    citation: str = ""
    simulated: bool = False
    # Anyone may see the traces and the labels.
    open: bool = False
    # The adapter's declared counts, by the keys of `counts`.
    expected: dict[str, int] = field(default_factory=dict)
    # Protocols that came with the cohort: for each, the test infants of each fold.
    splits: dict[str, list[list[str]]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # The kinds of file that the samples were read from, such as EDF or CSV, if that is known.
    formats: list[str] = field(default_factory=list)
    # For a later version: the digest of the one before, and why it changed.
    parent: str | None = None
    reason: str = ""
    # The writer fills in the rest.
    digest: str = ""
    counts: dict[str, int] = field(default_factory=dict)
    partial: bool = False

    @property
    def official(self) -> bool:
        """Whether this is a published cohort, whole and as published."""
        return bool(self.expected) and not (self.partial or self.simulated or self.parent)


def damaged(path: Path, error: Exception) -> NeobenchError:
    return NeobenchError(
        f"{path} is missing or damaged ({error}). "
        "Restore the cohort's folder, or delete it and import the cohort again."
    )


def write_manifest(folder: Path, manifest: Manifest) -> None:
    write_document(folder / MANIFEST, "cohort", FORMAT_VERSION, asdict(manifest))


def read_manifest(folder: Path) -> Manifest:
    body = read_document(folder / MANIFEST, "cohort", FORMAT_VERSION)
    try:
        return Manifest(**body)
    except TypeError as error:
        raise damaged(folder / MANIFEST, error) from None


def write_table(folder: Path, name: str, rows: list[dict[str, Any]]) -> None:
    schema = SCHEMAS[name]
    with (folder / f"{name}.arrow").open("wb") as file, pa.ipc.new_file(file, schema) as writer:
        writer.write_table(pa.Table.from_pylist(rows, schema))


def read_table(folder: Path, name: str) -> pa.Table:
    path = folder / f"{name}.arrow"
    try:
        return pa.ipc.open_file(pa.py_buffer(path.read_bytes())).read_all()
    except (pa.ArrowInvalid, FileNotFoundError) as error:
        raise damaged(path, error) from None


def write_dataset_card(folder: Path, manifest: Manifest) -> None:
    """The README that tells Hugging Face `datasets` which files make which table."""
    lines = ["---", "configs:"]
    for name in SCHEMAS:
        files = "signals/*.arrow" if name == "signals" else f"{name}.arrow"
        lines += [f"- config_name: {name}", f"  data_files: {files}"]
    kind = "Simulated" if manifest.simulated else "Newborn"
    lines += ["---", f"{kind} EEG for the task `{manifest.task}`, in neobench's shared format."]
    lines += [f"\n{text}" for text in (manifest.license, manifest.citation) if text]
    (folder / "README.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
