"""Whether the code behind an entry has changed since. No model is imported to find out."""

from collections.abc import Iterable, Mapping
from typing import Any

from neobench.support import plugins
from neobench.support.fingerprint import code_digest, module_file

# The runner's own share in a result: what it hands a model, and how it reads the answers.
_RUNNER = ("neobench.runner.handover", "neobench.runner.answers")


def _digest(module: str) -> str | None:
    path = module_file(module)
    return code_digest(path) if path else None


def code_digests(models: Iterable[object]) -> dict[str, str | None]:
    """By module, for the runner and for each of these models that is registered."""
    known = plugins.registered("model")
    modules = [known[name].module for name in models if isinstance(name, str) and name in known]
    return {module: _digest(module) for module in sorted({*_RUNNER, *modules})}


def is_stale(provenance: Mapping[str, Any]) -> bool:
    """An edit to a model in a file of its own shows only when that file is run again."""
    return any(_digest(module) != was for module, was in provenance.get("code", {}).items())
