"""Work that must give way at once when something more urgent comes."""

import os
import sys
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from threading import Event
from types import FrameType
from typing import TypeVar

_Result = TypeVar("_Result")

BACKGROUND_NICENESS = 10


class SpareTime:
    """A thread of low priority whose jobs can be abandoned midway, so they must be pure.

    Low priority alone is not enough. A thread that runs Python takes the interpreter lock each
    time that an urgent one enters compiled code, and keeps it for milliseconds.
    """

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, initializer=_lower_priority)
        self._abandoned = Event()

    def start(self, job: Callable[[], _Result]) -> Future[_Result]:
        return self._thread.submit(_run, job, self._abandoned)

    def abandon(self) -> None:
        """End every job started so far with CancelledError, without waiting for that."""
        self._abandoned.set()
        self._abandoned = Event()


def _lower_priority() -> None:
    if sys.platform == "linux":  # Elsewhere this would apply to the whole process.
        os.nice(BACKGROUND_NICENESS)


def _run(job: Callable[[], _Result], abandoned: Event) -> _Result:
    def on_call(frame: FrameType, _event: str, _argument: object) -> None:
        # Only our own functions are known to be safe places for an exception.
        if abandoned.is_set() and frame.f_globals.get("__name__", "").startswith("linewise."):
            raise CancelledError

    sys.settrace(on_call)
    try:
        return job()
    finally:
        sys.settrace(None)
