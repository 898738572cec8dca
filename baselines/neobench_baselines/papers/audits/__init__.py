"""Recomputes the printed figures that follow from a printed matrix, count or architecture."""

from decimal import Decimal
from importlib import import_module

from neobench_baselines.papers.audits.check import Check
from neobench_baselines.papers.printed import papers, printed


def audit(*chosen: str) -> dict[str, list[Check]]:
    """The checks of the papers that are named, or of all. No EEG is needed."""
    found = {}
    for paper in chosen or papers():
        results = printed(paper, Decimal)["results"]
        found[paper] = list(import_module(f"{__name__}.{paper}").checks(results))
    return found
