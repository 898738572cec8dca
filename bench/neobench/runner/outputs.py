"""What a job stores: its outputs as one safetensors file, and whose EEG went into each part."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from neobench.models.model import Prediction, WindowOutputs
from neobench.signals.recording import Recording
from neobench.support import atomic
from neobench.support.arrays import Array
from neobench.support.checksums import CHANGED, Damaged, check_files, checksum
from neobench.support.documents import MENDS, read_document, write_document
from neobench.support.errors import NeobenchError

FORMAT_VERSION = 2
INFANTS_SUFFIX = ".infants.json"
MEND = MENDS["job"]
_MEND_OUTPUTS = "Delete it, and the next run makes it again."
_INFANTS_VERSION = 1
Output = WindowOutputs | Prediction


def note_infants(path: Path, handed_over: Iterable[Recording]) -> None:
    """Before the weights or outputs at `path` are made: lets `erase` tell whom they are of."""
    body = {"infants": sorted({recording.subject for recording in handed_over})}
    write_document(path.with_suffix(INFANTS_SUFFIX), "infants", _INFANTS_VERSION, body)


def noted_infants(path: Path) -> set[str]:
    """The aliases under which a model was handed them."""
    note = path.with_suffix(INFANTS_SUFFIX)
    return set(read_document(note, "infants", _INFANTS_VERSION)["infants"])


def check_weights(folder: Path, record: Mapping[str, Any]) -> None:
    """`record` is the job's, whose `weights` are the `folder_checksums` of this folder."""
    check_files(folder, record.get("weights", {}), MEND)


def check_readable(folder: Path) -> None:
    """All that can be asked of weights without a checksum."""
    for path in sorted(folder.rglob("*")):
        try:
            if path.suffix == ".json":
                json.loads(path.read_bytes())
            elif path.suffix == ".safetensors":
                has_checksum(path)
        except (SafetensorError, ValueError) as error:
            raise Damaged(path, error, MEND) from None


def has_checksum(path: Path) -> bool:
    with safe_open(path, "numpy") as file:
        return "checksum" in (file.metadata() or {})


def _checksum(facts: Mapping[str, Any], arrays: Mapping[str, Array]) -> str:
    parts: list[str | memoryview] = [json.dumps(facts)]
    for key, array in sorted(arrays.items()):
        parts += [f"{key} {array.dtype.str} {array.shape}", array.reshape(-1).view(np.uint8).data]
    return checksum(*parts)


def write_outputs(path: Path, outputs: Sequence[Output], timing: dict[str, float]) -> None:
    arrays, rows = {}, []
    for index, output in enumerate(outputs):
        row: dict[str, Any] = {"windows": isinstance(output, WindowOutputs), "fields": {}}
        for name, value in vars(output).items():
            if isinstance(value, np.ndarray):
                arrays[f"{index}/{name}"] = np.ascontiguousarray(value)
            else:
                row["fields"][name] = value.item() if isinstance(value, np.generic) else value
        rows.append(row)
    facts = {"format_version": FORMAT_VERSION, "timing": timing, "rows": rows}
    metadata = {"neobench": json.dumps(facts), "checksum": _checksum(facts, arrays)}
    atomic.write_bytes(path, save(arrays, metadata))


def read_outputs(path: Path) -> tuple[list[Output], dict[str, float]]:
    try:
        with safe_open(path, "numpy") as file:
            metadata = file.metadata()
            arrays = {key: file.get_tensor(key) for key in file.keys()}  # noqa: SIM118
        facts = json.loads(metadata["neobench"])
        if facts["format_version"] > FORMAT_VERSION:
            raise NeobenchError(f"A later neobench wrote {path}. Upgrade neobench.")
        sealed = facts["format_version"] > 1 or "checksum" in metadata
        if sealed and metadata["checksum"] != _checksum(facts, arrays):
            raise Damaged(path, CHANGED, _MEND_OUTPUTS)
        for key, array in arrays.items():
            index, name = key.split("/")
            facts["rows"][int(index)]["fields"][name] = array
    except (SafetensorError, OSError, ValueError, LookupError, TypeError) as error:
        raise Damaged(path, error, _MEND_OUTPUTS) from None
    outputs: list[Output] = [
        WindowOutputs(**{**row["fields"], "channels": tuple(row["fields"]["channels"])})
        if row["windows"]
        else Prediction(**row["fields"])
        for row in facts["rows"]
    ]
    return outputs, facts["timing"]
