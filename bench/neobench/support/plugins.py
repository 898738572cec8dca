"""Finds tasks, adapters, models and commands by entry point, without importing them."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from neobench.support.errors import NeobenchError, unknown


@cache
def registered(kind: str) -> dict[str, EntryPoint]:
    """The entry points of the group `neobench.<kind>s`, by name."""
    points = entry_points(group=f"neobench.{kind.replace(' ', '_')}s")
    return {point.name: point for point in sorted(points, key=lambda point: point.name)}


def find(kind: str, name: str) -> EntryPoint:
    points = registered(kind)
    if name not in points:
        raise unknown(kind, name, points)
    return points[name]


def is_built_in(kind: str, name: str) -> bool:
    """Whether neobench itself registers it, and not a plugin."""
    point = registered(kind).get(name)
    return bool(point and point.dist and point.dist.name == "neobench")


def load(kind: str, name: str) -> Any:
    point = find(kind, name)
    try:
        return point.load()
    except (ImportError, AttributeError) as error:
        raise NeobenchError(
            f"The {kind} {name!r} is registered as {point.value}, which did not load: {error}. "
            "Reinstall the package that provides it."
        ) from error
