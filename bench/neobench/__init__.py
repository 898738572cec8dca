"""A benchmark and curation platform for newborn EEG.

The names listed here are the public Python interface. Each is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from neobench.support.public_names import HOMES as _HOMES

if TYPE_CHECKING:
    from neobench.board import compare as compare
    from neobench.board import results as results
    from neobench.cohort.amend import amend_cohort as amend_cohort
    from neobench.cohort.reader import Cohort as Cohort
    from neobench.cohort.reader import open_cohort as open_cohort
    from neobench.curation.adapter import Adapter as Adapter
    from neobench.curation.adapter import ImportSettings as ImportSettings
    from neobench.curation.importing import import_cohort as import_cohort
    from neobench.curation.importing import plan_import as plan_import
    from neobench.models.model import Card as Card
    from neobench.models.model import Context as Context
    from neobench.models.model import Model as Model
    from neobench.models.model import Part as Part
    from neobench.models.model import Prediction as Prediction
    from neobench.models.model import WindowOutputs as WindowOutputs
    from neobench.runner.model_check import check_model as check_model
    from neobench.runner.run import run as run
    from neobench.runner.trained import fold_models as fold_models
    from neobench.runner.trained import load_weights as load_weights
    from neobench.runner.trained import refit as refit
    from neobench.scoring import score as score
    from neobench.signals.cache import cached as cached
    from neobench.signals.preprocess import prepare as prepare
    from neobench.signals.recording import Recording as Recording
    from neobench.splits.benchmark import Benchmark as Benchmark
    from neobench.splits.protocols import add_split as add_split
    from neobench.splits.protocols import open_benchmark as open_benchmark
    from neobench.store.entry import About as About
    from neobench.store.entry import Entry as Entry
    from neobench.submitting import submit as submit
    from neobench.support.errors import NeobenchError as NeobenchError
    from neobench.support.settings import decision as decision
    from neobench.tasks.task import Task as Task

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
