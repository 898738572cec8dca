"""The name and the source file of a model, found without running its code."""

import ast
import sys
from functools import reduce
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from neobench.support import plugins, progress
from neobench.support.errors import NeobenchError
from neobench.support.fingerprint import code_digest, module_file

# A registered name, `file.py:Class`, or a class.
ModelLike = str | type[Any]
_FIRST_DIGESTS: WeakKeyDictionary[type[Any], str] = WeakKeyDictionary()


def _is_declared(kind: type[Any]) -> bool:
    """Whether it is found under its own name, as the class of a `class` statement is."""
    module: Any = sys.modules.get(kind.__module__)
    path = kind.__qualname__.split(".")
    return reduce(lambda holder, name: getattr(holder, name, None), path, module) is kind


def _made_once(file: Path, name: str) -> bool:
    """Whether `name = call(...)` is at the top level of the file, and nothing else sets it."""
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return False
    stores = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.Name) and node.id == name and isinstance(node.ctx, ast.Store)
    ]
    return len(stores) == 1 and any(
        stores[0] in (line.targets if isinstance(line, ast.Assign) else [line.target])
        for line in tree.body
        if isinstance(line, ast.Assign | ast.AnnAssign) and isinstance(line.value, ast.Call)
    )


def _name_and_source(kind: type[Any]) -> tuple[str, Path | None]:
    """A class that a function made takes the name, and the file, of the variable that holds it.

    One made in a loop, a function or a notebook can depend on values that no source shows, and
    so has no file.
    """
    if _is_declared(kind):
        file = getattr(sys.modules[kind.__module__], "__file__", None)
        return kind.__qualname__, Path(file) if file and Path(file).is_file() else None
    # A script may only have fetched the class from the module that made it, so it comes last.
    modules = sorted(sys.modules.copy().items(), key=lambda named: named[0].startswith("__"))
    holders = [
        (name, variables.get("__file__"))
        for _, module in modules
        for variables in [dict(getattr(module, "__dict__", {}))]
        for name, value in variables.items()
        if value is kind and not name.startswith("_")
    ]
    for name, file in holders:
        if file and _made_once(Path(file), name):
            return name, Path(file)
    return holders[0][0] if holders else kind.__name__, None


def file_and_class(model: str) -> tuple[Path, str] | None:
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
        found = file_and_class(model)
        return found[0] if found else module_file(plugins.find("model", model).module)
    return _name_and_source(model)[1]


def model_label(model: ModelLike) -> str:
    """How a model is shown and stored: a file's folders are left out."""
    if not isinstance(model, str):
        return _name_and_source(model)[0].rpartition(".")[2]
    found = file_and_class(model)
    return f"{found[0].name}:{found[1]}" if found else model


def class_name(model: ModelLike) -> str:
    """What tells a model from the others of its file."""
    if not isinstance(model, str):
        return _name_and_source(model)[0]
    located = file_and_class(model)
    return located[1] if located else plugins.find("model", model).attr


def trusted_digest(model: ModelLike, source: Path | None) -> str | None:
    """The digest of its code, unless there is no source or the source is not what would run."""
    digest = code_digest(source) if source else None
    if digest and not isinstance(model, str) and _FIRST_DIGESTS.setdefault(model, digest) != digest:
        progress.warn(
            f"The file of {model_label(model)} has changed since it was imported, so this runs the "
            "old code and cannot be reused. Import it again to run the new."
        )
        return None
    return digest
