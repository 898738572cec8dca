"""Finds an adapter by its name, and what it declares of its cohort."""

import inspect
from dataclasses import replace
from typing import Any

from neobench.cohort.layout import Manifest
from neobench.curation.adapter import Adapter
from neobench.support import plugins
from neobench.support.errors import NeobenchError


def load_adapter(adapter: str | type[Adapter]) -> tuple[str, type[Adapter]]:
    kind = plugins.load("adapter", adapter) if isinstance(adapter, str) else adapter
    usable = isinstance(kind, type) and issubclass(kind, Adapter) and hasattr(kind, "task")
    if not usable or inspect.isabstract(kind):
        raise NeobenchError(
            f"The adapter {adapter} must subclass neobench.Adapter, with `task` and `read`."
        )
    return adapter if isinstance(adapter, str) else kind.__name__.lower(), kind


def _title(kind: type[Adapter]) -> str:
    return (kind.__doc__ or "").strip().partition("\n")[0]


def describe_adapter(name: str) -> dict[str, Any]:
    """An adapter's card, as `neobench list adapters` shows it."""
    _, kind = load_adapter(name)
    return {
        "name": name,
        "task": kind.task,
        "description": _title(kind),
        "public": kind.public,
        "expected": {cohort: dict(counts) for cohort, counts in kind.expected.items()},
        "license": kind.license,
        "citation": kind.citation,
        "settings": vars(kind.Settings()),
    }


def first_manifest(
    adapter: str, kind: type[Adapter], name: str | None, simulated: bool
) -> Manifest:
    bare = Manifest(task=kind.task, adapter=adapter)
    if simulated:
        return replace(bare, title="Simulated EEG.", simulated=True, open=True)
    published = next(iter(kind.expected), None) if kind.public else name or adapter
    if not kind.public and published not in kind.expected:
        return bare
    return replace(
        bare,
        title=_title(kind),
        license=kind.license,
        citation=kind.citation,
        open=kind.public,
        expected=dict(kind.expected.get(published or "", {})),
    )


def refuse_official_name(name: str, adapter: str, shortfall: str) -> None:
    """The name of a public cohort is for that cohort alone, whole and as published."""
    if name in plugins.registered("adapter") and (name != adapter or shortfall):
        _, owner = load_adapter(name)
        if owner.public and owner.expected:
            raise NeobenchError(
                f"The name {name} is kept for the whole public cohort, and "
                f"{shortfall or 'this is another'}. Choose another --name."
            )
