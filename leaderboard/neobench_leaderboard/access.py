"""What a visitor may see, which depends on where the server listens and how they reach it."""

from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import urlsplit

from neobench.client.transport import is_loopback
from neobench.cohort.reader import Cohort
from neobench.splits.benchmark import Benchmark
from neobench.support.workspace import mending, open_workspace

_PROXY_HEADERS = {"forwarded", "via", "x-forwarded-for", "x-forwarded-host", "x-real-ip"}


def is_local(address: str | None, headers: Mapping[str, str]) -> bool:
    """Whether a request to a server at `address` is from this machine, and through no proxy."""
    sent = {name.lower(): value for name, value in headers.items()}
    with suppress(ValueError):
        named = urlsplit(f"//{sent.get('host', 'localhost')}").hostname
        return is_loopback(address) and is_loopback(named) and not _PROXY_HEADERS & sent.keys()
    return False


def shows_records(cohort: Cohort, *, local: bool) -> bool:
    """Whether traces, and the labels, predictions and scores of single infants, may be shown."""
    return local or cohort.manifest.open


def gives_labels(benchmark: Benchmark, *, local: bool) -> bool:
    """Whether the labels of its training infants may be downloaded."""
    return all(shows_records(cohort, local=local) for cohort in benchmark.cohorts.values())


def without_paths(message: str) -> str:
    # The message may be that the workspace is closed.
    with mending():
        return message.replace(str(open_workspace().root), "WORKSPACE")
