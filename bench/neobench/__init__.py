"""A benchmark and curation platform for newborn EEG.

The names listed here are the public Python interface. Each is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from neobench.errors import NeobenchError as NeobenchError

_HOMES = {
    "NeobenchError": "neobench.errors",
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
