"""The name and the source file of a model that is handed over as a class."""

import ast
import sys
from functools import reduce
from pathlib import Path
from typing import Any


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


def name_and_source(kind: type[Any]) -> tuple[str, Path | None]:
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
