"""What each paper prints, from `printed_results/PAPER.json`.

A result has a `source` (its table or section) and figures, with shares from 0 to 1 and the digits
that were printed. `NAME_interval` is the interval of `NAME`. One with a `model` and a `cohort` is
shown beside the boards of its task.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from neobench.support.errors import unknown

_FOLDER = Path(__file__).parent / "printed_results"


def papers() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.json"))


def printed(paper: str, number: Callable[[str], Any] = float) -> dict[str, Any]:
    """`title`, `task`, the paper's own `cohorts`, and its `results` by name."""
    if paper not in papers():
        raise unknown("paper", paper, papers())
    found: dict[str, Any] = json.loads((_FOLDER / f"{paper}.json").read_bytes(), parse_float=number)
    return found


def board_reports() -> list[dict[str, Any]]:
    from neobench.scoring import METRICS

    def estimate(result: dict[str, Any], name: str) -> dict[str, float | None]:
        low, high = result.get(f"{name}_interval", (None, None))
        return {"value": result[name], "low": low, "high": high}

    return [
        {
            "task": facts["task"],
            "paper": paper,
            "table": result["source"],
            "model": result["model"],
            "cohort": result["cohort"],
            "metrics": {name: estimate(result, name) for name in METRICS if name in result},
        }
        for paper, facts in ((paper, printed(paper)) for paper in papers())
        for result in facts["results"].values()
        if "model" in result and "cohort" in result
    ]
