"""A job's outputs for its test items, as one safetensors file."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from neobench.models.model import Prediction, WindowOutputs
from neobench.support import atomic
from neobench.support.errors import NeobenchError

FORMAT_VERSION = 1
Output = WindowOutputs | Prediction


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
    atomic.write_bytes(path, save(arrays, {"neobench": json.dumps(facts)}))


def read_outputs(path: Path) -> tuple[list[Output], dict[str, float]]:
    try:
        with safe_open(path, "numpy") as file:
            facts = json.loads(file.metadata()["neobench"])
            for key in file.keys():  # noqa: SIM118
                index, name = key.split("/")
                facts["rows"][int(index)]["fields"][name] = file.get_tensor(key)
    except SafetensorError as error:
        raise NeobenchError(f"{path} is damaged ({error}). Delete it and run again.") from None
    if facts["format_version"] > FORMAT_VERSION:
        raise NeobenchError(f"A later neobench wrote {path}. Upgrade neobench.")
    outputs: list[Output] = [
        WindowOutputs(**{**row["fields"], "channels": tuple(row["fields"]["channels"])})
        if row["windows"]
        else Prediction(**row["fields"])
        for row in facts["rows"]
    ]
    return outputs, facts["timing"]
