"""Finds a model by name or file, and settles its budget, seed and settings."""

import dataclasses
import inspect
import random
import sys
import traceback
import types
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, get_args

import numpy as np

from neobench.models.model import Budget, BuildsOnParts, Context
from neobench.support import plugins
from neobench.support.errors import NeobenchError, first_few, unknown
from neobench.support.fingerprint import code_digest, module_file
from neobench.support.settings import as_text, build_settings, without_decisions
from neobench.tasks.task import Task, get_task

# A registered name, `file.py:Class`, or a class.
ModelLike = str | type[Any]
_LARGEST_SEED = 2**31 - 1


def _file_and_class(model: str) -> tuple[Path, str] | None:
    if model.endswith(".py"):
        raise NeobenchError(f"Name the class too, as in {model}:MyModel.")
    file, _, name = model.rpartition(":")
    if not file.endswith(".py"):
        return None
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise NeobenchError(f"{file} does not exist. `neobench model new {file}` writes a starter.")
    return path, name


def source_file(model: ModelLike) -> Path | None:
    """Where a model's code is, found without importing it. None for a notebook's class."""
    if isinstance(model, str):
        found = _file_and_class(model)
        return found[0] if found else module_file(plugins.find("model", model).module)
    file = getattr(sys.modules.get(model.__module__), "__file__", None)
    # A class made inside a function can depend on values that its source does not show.
    return Path(file) if file and "<locals>" not in model.__qualname__ else None


def model_label(model: ModelLike) -> str:
    """How a model is shown and stored: a file's folders are left out."""
    if not isinstance(model, str):
        return model.__name__
    found = _file_and_class(model)
    return f"{found[0].name}:{found[1]}" if found else model


@cache
def _module_at(path: Path, digest: str) -> types.ModuleType:
    module = sys.modules[f"model_{digest[:16]}"] = types.ModuleType(f"model_{digest[:16]}")
    module.__file__ = str(path)
    sys.path.append(str(path.parent))
    try:
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), module.__dict__)
    except Exception as error:
        raise NeobenchError(f"{path.name} failed on import.\n{explain(error)}") from error
    return module


def explain(error: BaseException) -> str:
    """An error in a model's code, with the lines that led to it but not the runner's."""
    if isinstance(error, NeobenchError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if Path(frame.filename).parent != Path(__file__).parent]
    return "".join(
        [*traceback.format_list(theirs), *traceback.format_exception_only(error)]
    ).rstrip()


def model_class(model: ModelLike) -> type[Any]:
    if not isinstance(model, str):
        found: Any = model
    elif located := _file_and_class(model):
        module = _module_at(located[0], code_digest(located[0]))
        own = [n for n, v in vars(module).items() if inspect.isclass(v) and hasattr(v, "fit")]
        if not hasattr(module, located[1]):
            raise unknown(f"class in {located[0].name}", located[1], own)
        found = getattr(module, located[1])
    else:
        found = plugins.load("model", model)
    if not inspect.isclass(found):
        raise NeobenchError("A model must be given as a class: each fold makes its own instance.")
    if missing := [name for name in ("fit", "predict") if not callable(getattr(found, name, None))]:
        raise NeobenchError(
            f"{found.__name__} has no {' or '.join(missing)} method. A model needs "
            "fit(recordings, labels) and predict(recordings)."
        )
    return found


@dataclass(frozen=True)
class Configured:
    """All that is needed to make a model, in this process or another."""

    model: ModelLike
    task: Task
    budget: Budget
    seed: int
    # The user's changes to the budget's settings, as text.
    changed: Mapping[str, str]
    code_digest: str

    @property
    def label(self) -> str:
        return model_label(self.model)

    @property
    def settings(self) -> Any:
        kind = model_class(self.model)
        values = {**getattr(kind, "budgets", {}).get(self.budget, {}), **self.changed}
        return build_settings(getattr(kind, "Settings", _NoSettings), values)

    def training_identity(self) -> list[object]:
        """What the trained model follows from, apart from its data."""
        task = [self.task.name, self.task.version]
        settings = dataclasses.asdict(without_decisions(self.settings))
        name = model_class(self.model).__qualname__
        return [name, self.code_digest, task, self.budget, self.seed, settings]

    def parts(self) -> list["Configured"]:
        model, task, budget = self.build(), self.task, self.budget
        return [
            configure(part.model, task, budget=budget, seed=part.seed, settings=part.settings)
            for part in (model.parts() if isinstance(model, BuildsOnParts) else ())
        ]

    def build(self) -> Any:
        """A new, untrained model, with every global random generator seeded."""
        kind = model_class(self.model)
        random.seed(self.seed)
        np.random.seed(self.seed)  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            torch.manual_seed(self.seed)
        offered = {"context": Context(self.task, self.seed, self.budget), "settings": self.settings}
        wanted = inspect.signature(kind).parameters
        try:
            return kind(**{name: value for name, value in offered.items() if name in wanted})
        except NeobenchError:
            raise
        except Exception as error:
            raise NeobenchError(
                f"{self.label} could not be made. Its constructor may take `context` and "
                f"`settings`, and must need nothing else.\n{explain(error)}"
            ) from error


@dataclass(frozen=True)
class _NoSettings:
    pass


def request(
    model: ModelLike,
    task: str | Task,
    *,
    budget: Budget = "quick",
    seed: int = 0,
    settings: Mapping[str, object] | None = None,
) -> Configured:
    """As `configure`, but the model is neither imported nor checked."""
    if budget not in get_args(Budget):
        raise unknown("budget", budget, get_args(Budget))
    if not 0 <= seed <= _LARGEST_SEED:
        raise NeobenchError(f"The seed must be from 0 to {_LARGEST_SEED}, not {seed}.")
    if isinstance(model, str) and (located := _file_and_class(model)):
        model = f"{located[0]}:{located[1]}"
    source = source_file(model if isinstance(model, str) else model_class(model))
    changed = {name: as_text(value) for name, value in sorted((settings or {}).items())}
    # Without source to read, nothing shows that two runs are the same, so none is reused.
    digest = code_digest(source) if source else uuid.uuid4().hex
    return Configured(model, get_task(task), budget, seed, changed, digest)


def checked(configured: Configured) -> Configured:
    """Refuse a model of another task, and settings that it lacks or rejects."""
    tasks = getattr(model_class(configured.model), "tasks", None)
    if tasks is not None and configured.task.name not in tasks:
        raise NeobenchError(
            f"{configured.label} is for {first_few(tasks)}, not {configured.task.name}. "
            "`neobench list models` shows the tasks of each."
        )
    configured.training_identity()
    return configured


def configure(
    model: ModelLike,
    task: str | Task,
    *,
    budget: Budget = "quick",
    seed: int = 0,
    settings: Mapping[str, object] | None = None,
) -> Configured:
    return checked(request(model, task, budget=budget, seed=seed, settings=settings))
