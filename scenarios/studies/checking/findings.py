"""What all checks share: their findings, and a limit on time."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import NamedTuple


class Finding(NamedTuple):
    trial: str
    passed: bool
    detail: str


class Broken(Exception):
    """What went wrong in a trial, in words for the plug-in's author."""


class TooSlow(BaseException):
    """No Exception, so that a plug-in's own `except` doesn't swallow it."""


@contextlib.contextmanager
def deadline(seconds: float) -> Iterator[None]:
    """Interrupt a call that takes too long, where the platform has alarms."""
    if not hasattr(signal, "SIGALRM") or threading.current_thread() is not threading.main_thread():
        yield
        return

    def interrupt(*_: object) -> None:
        raise TooSlow

    before = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
