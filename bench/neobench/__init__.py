"""A benchmark and curation platform for newborn EEG.

The names listed here are the public Python interface. Each is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from neobench.adapter import Adapter as Adapter
    from neobench.adapter import ImportSettings as ImportSettings
    from neobench.benchmark import Benchmark as Benchmark
    from neobench.board import compare as compare
    from neobench.board import results as results
    from neobench.cache import cached as cached
    from neobench.cohort.amend import amend_cohort as amend_cohort
    from neobench.cohort.reader import Cohort as Cohort
    from neobench.cohort.reader import open_cohort as open_cohort
    from neobench.entry import About as About
    from neobench.entry import Entry as Entry
    from neobench.errors import NeobenchError as NeobenchError
    from neobench.importing import import_cohort as import_cohort
    from neobench.model import Card as Card
    from neobench.model import Context as Context
    from neobench.model import Model as Model
    from neobench.model import Part as Part
    from neobench.model import Prediction as Prediction
    from neobench.model import WindowOutputs as WindowOutputs
    from neobench.model_check import check_model as check_model
    from neobench.preprocess import prepare as prepare
    from neobench.recording import Recording as Recording
    from neobench.runner.run import run as run
    from neobench.runner.trained import fold_models as fold_models
    from neobench.runner.trained import load_weights as load_weights
    from neobench.runner.trained import refit as refit
    from neobench.scoring import score as score
    from neobench.settings import decision as decision
    from neobench.splits import add_split as add_split
    from neobench.splits import open_benchmark as open_benchmark
    from neobench.submitting import submit as submit
    from neobench.task import Task as Task

_HOMES = {
    "About": "neobench.entry",
    "Adapter": "neobench.adapter",
    "Benchmark": "neobench.benchmark",
    "Card": "neobench.model",
    "Cohort": "neobench.cohort.reader",
    "Context": "neobench.model",
    "Entry": "neobench.entry",
    "ImportSettings": "neobench.adapter",
    "Model": "neobench.model",
    "NeobenchError": "neobench.errors",
    "Part": "neobench.model",
    "Prediction": "neobench.model",
    "Recording": "neobench.recording",
    "Task": "neobench.task",
    "WindowOutputs": "neobench.model",
    "add_split": "neobench.splits",
    "amend_cohort": "neobench.cohort.amend",
    "cached": "neobench.cache",
    "check_model": "neobench.model_check",
    "compare": "neobench.board",
    "decision": "neobench.settings",
    "fold_models": "neobench.runner.trained",
    "import_cohort": "neobench.importing",
    "load_weights": "neobench.runner.trained",
    "open_benchmark": "neobench.splits",
    "open_cohort": "neobench.cohort.reader",
    "prepare": "neobench.preprocess",
    "refit": "neobench.runner.trained",
    "results": "neobench.board",
    "run": "neobench.runner.run",
    "score": "neobench.scoring",
    "submit": "neobench.submitting",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("neobench")
    if name not in _HOMES:
        raise AttributeError(f"module 'neobench' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
