"""An object that lives in a process of its own.

There it shares no interpreter lock with the service, and its crash or hang is only an error here.
"""

import copyreg
import ctypes
import io
import logging
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

from linewise.domain.errors import InputError
from linewise.domain.plant import Plant
from linewise.domain.state import State
from linewise.runtime.monitoring import logs
from linewise.runtime.workers.spare_time import BACKGROUND_NICENESS

_Resident = TypeVar("_Resident")
_Result = TypeVar("_Result")
_Arguments = ParamSpec("_Arguments")

_SET_PARENT_DEATH_SIGNAL = 1

_plant_here: list[Plant] = []
_BULKY_TABLES = "orders", "programs"
_tables_here: dict[str, dict[str, object]] = {}


class WorkerError(Exception):
    """The call raised, or its process died or hung. The next call gets a fresh process."""


class Worker(Generic[_Resident]):
    """One thread makes the calls; any may `close` it."""

    def __init__(
        self, resident: Callable[[], _Resident], *, timeout_seconds: float, background: bool = False
    ) -> None:
        self._resident = resident
        self._timeout_seconds = timeout_seconds
        self._background = background
        self._running: tuple[BaseProcess, Connection] | None = None
        self._plant_there: Plant | None = None
        self._state_there: State | None = None
        self._closed = False
        self._lock = threading.Lock()

    def start(self) -> Connection:
        """Make sure of a process, without waiting for it to be ready."""
        with self._lock:
            if self._closed:
                raise WorkerError("the service is stopping")
            if self._running is None:
                context = multiprocessing.get_context("spawn")
                ours, theirs = context.Pipe()
                arguments = self._resident, theirs, self._background
                process = context.Process(target=_serve, args=arguments, daemon=True)
                with theirs:
                    process.start()
                self._running, self._plant_there, self._state_there = (process, ours), None, None
            return self._running[1]

    def call(
        self,
        method: Callable[Concatenate[_Resident, _Arguments], _Result],
        *args: _Arguments.args,
        **kwargs: _Arguments.kwargs,
    ) -> _Result:
        """Run a method of the resident. An InputError comes through as itself."""
        try:
            pipe = self.start()
            pipe.send_bytes(self._pickled((method, args, kwargs)))
            result: _Result = self._answer(pipe)
        except (EOFError, OSError) as error:
            self.stop()
            raise WorkerError(f"the worker process ended ({error!r})") from None
        except WorkerError:
            self.stop()
            raise
        return result

    def stop(self) -> None:
        """End the process, if there is one. It holds nothing that could be lost."""
        with self._lock:
            if self._running:
                process, _ = self._running
                process.kill()
                process.join()
                self._running = None

    def close(self) -> None:
        """Stop for good, which ends any call in progress."""
        self._closed = True
        self.stop()

    def _pickled(self, request: object) -> bytes:
        buffer = io.BytesIO()
        pickler = pickle.Pickler(buffer, pickle.HIGHEST_PROTOCOL)
        pickler.dispatch_table = copyreg.dispatch_table | {
            Plant: self._plant_reference,
            State: self._state_reference,
        }
        pickler.dump(request)
        return buffer.getvalue()

    def _plant_reference(self, plant: Plant) -> tuple[Callable[..., Plant], tuple[bytes, ...]]:
        """The plant is most of a request's bulk and seldom changes, so it crosses only once."""
        if plant is self._plant_there:
            return _latest_plant, ()
        self._plant_there = plant
        return _latest_plant, (pickle.dumps(plant),)

    def _state_reference(self, state: State) -> tuple[Callable[..., State], tuple[object, ...]]:
        """Likewise for each order and program. An event leaves the others as the same objects."""
        before, self._state_there = self._state_there, state
        fields, changed = vars(state).copy(), {}
        for kind in _BULKY_TABLES:
            table, there = fields[kind], getattr(before, kind, {})
            changed[kind] = {
                name: each for name, each in table.items() if there.get(name) is not each
            }
            fields[kind] = list(table)
        return _latest_state, (fields, changed)

    def _answer(self, pipe: Connection) -> Any:
        while pipe.poll(self._timeout_seconds):
            match pipe.recv():
                case "log", (level, message):
                    logs.logger.log(level, message)
                case "refused", reason:
                    raise InputError(reason)
                case "failed", details:
                    raise WorkerError(details)
                case _, result:
                    return result
        raise WorkerError(f"there was no answer within {self._timeout_seconds:g} s")


class PausableWorker(Worker[_Resident]):
    """On Linux it can be made to stand still. Even at low priority it would slow the others."""

    _safe_to_pause: BaseProcess | None = None

    def start(self) -> Connection:
        pipe = super().start()
        running = self._running
        if running and running[0] is not self._safe_to_pause and sys.platform == "linux":
            pipe.send((_die_with_caller, (), {}))
            self._answer(pipe)
            self._safe_to_pause = running[0]
        return pipe

    @contextmanager
    def paused(self) -> Iterator[None]:
        self._signal("SIGSTOP")
        try:
            yield
        finally:
            self._signal("SIGCONT")

    def _signal(self, name: str) -> None:
        if (process := self._safe_to_pause) and process.pid and process.exitcode is None:
            with suppress(ProcessLookupError):
                os.kill(process.pid, signal.Signals[name])


def _die_with_caller(_resident: object) -> None:
    """A process that stands still cannot notice that its parent has gone, so the kernel must."""
    ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)


def _serve(make_resident: Callable[[], object], pipe: Connection, background: bool) -> None:
    # Ctrl-C reaches the whole process group, but it is the service that decides when to stop.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if background and hasattr(os, "nice"):
        os.nice(BACKGROUND_NICENESS)
    replies = _Replies(pipe)
    logs.logger.addHandler(replies)
    resident = make_resident()
    with suppress(EOFError, OSError):
        while True:
            method, args, kwargs = pipe.recv()
            try:
                replies.send("done", method(resident, *args, **kwargs))
            except InputError as error:
                replies.send("refused", str(error))
            except Exception:
                replies.send("failed", traceback.format_exc())


def _latest_plant(pickled: bytes | None = None) -> Plant:
    if pickled:
        _plant_here[:] = [pickle.loads(pickled)]
    return _plant_here[0]


def _latest_state(fields: dict[str, Any], changed: dict[str, dict[str, object]]) -> State:
    for kind, own in changed.items():
        table = {name: own.get(name) or _tables_here[kind][name] for name in fields[kind]}
        fields[kind] = _tables_here[kind] = table
    return State(**fields)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


class _Replies(logging.Handler):
    """The way back to the service, for results and for log messages."""

    def __init__(self, pipe: Connection) -> None:
        super().__init__()
        self._pipe = pipe
        self._sending = threading.Lock()

    def send(self, kind: str, value: object) -> None:
        with self._sending:
            self._pipe.send((kind, value))

    def emit(self, record: logging.LogRecord) -> None:
        self.send("log", (record.levelno, self.format(record)))
