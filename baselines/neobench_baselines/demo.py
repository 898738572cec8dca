"""A first board, on a small simulated cohort."""

from neobench.board import Board, board
from neobench.cohort.reader import all_cohorts
from neobench.runner.run import run
from neobench.support import progress
from neobench.support.errors import NeobenchError
from neobench.support.workspace import WorkspaceLike
from neobench_datasets.simulators import simulate

COHORT = "demo"
BENCHMARK = f"{COHORT}/5fold"
_INFANTS = 30
_MINUTES = 10
_MODELS = ("majority", "band-power", "fcn10")


def demo(*, workspace: WorkspaceLike = None) -> Board:
    """Simulate a cohort of HIE, run two floors and an FCN on it, and return the board."""
    existing = [cohort for cohort in all_cohorts(workspace) if cohort.name == COHORT]
    if any(not one.manifest.simulated or one.manifest.task != "hie" for one in existing):
        raise NeobenchError(
            f"This workspace has a cohort of yours called {COHORT}. Run the demo in another, with "
            "--workspace."
        )
    steps = 1 + len(_MODELS)
    progress.say(f"[1/{steps}] Simulating {_INFANTS} infants, as EDF files, and importing them")
    if not existing:
        simulate("hie", COHORT, subjects=_INFANTS, minutes=_MINUTES, workspace=workspace)
    for step, model in enumerate(_MODELS, 2):
        progress.say(f"[{step}/{steps}] Running {model} on {BENCHMARK}")
        run(BENCHMARK, model, workspace=workspace)
    return board(BENCHMARK, workspace=workspace)
