"""Stops a job when SIGTERM comes: at its next checkpoint if it keeps them, else at once."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

EXIT_CODE = 128 + signal.SIGTERM


class Stopped(SystemExit):
    """Not an Exception, so that no model's `except Exception` trains on."""

    def __init__(self) -> None:
        super().__init__(EXIT_CODE)


@dataclass
class Watch:
    """What is known of the work under way."""

    signalled: bool = False
    # The model has shown that it keeps checkpoints, so its next one is worth waiting for.
    resumable: bool = False
    # A cause other than a signal, such as a cluster that has cancelled the job.
    called_off: Callable[[], bool] = bool

    @property
    def stopping(self) -> bool:
        return self.signalled or self.called_off()


_WATCH: ContextVar[Watch | None] = ContextVar("watch", default=None)


def current() -> Watch:
    return _WATCH.get() or Watch()


def stop_if_asked() -> None:
    if current().stopping:
        raise Stopped


@contextmanager
def watching(watch: Watch) -> Iterator[None]:
    """Only the main thread gets signals. In another, the caller must set `watch.signalled`."""

    def on_signal(*_: object) -> None:
        # A cluster signals every process and a parent passes it on, so it may come twice.
        first, watch.signalled = not watch.signalled, True
        if first and not watch.resumable:
            raise Stopped

    main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, on_signal) if main else None
    token = _WATCH.set(watch)
    try:
        yield
    finally:
        _WATCH.reset(token)
        if main:
            signal.signal(signal.SIGTERM, signal.SIG_DFL if before is None else before)
