"""What-ifs and other questions: one at a time, in a process of low priority."""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, Full, Queue
from threading import Event
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar

from linewise.analysis import Scenario, WhatIf, parse_scenario
from linewise.domain.errors import InputError
from linewise.domain.fields import Id
from linewise.runtime.intake.decoding import decode, usable_id
from linewise.runtime.monitoring import logs
from linewise.runtime.monitoring.metrics import Metrics
from linewise.runtime.workers.analyst import Analyst, Live
from linewise.runtime.workers.process import Worker, WorkerError

MAX_REQUEST_BYTES = 512 * 2**10
MAX_WAITING = 8
_TIMEOUT_SECONDS = 600
_KEEP_IDLE_WORKER_SECONDS = 1800

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")


class WhatIfRequest(Scenario):
    id: Id | None = None
    """Comes back in the answer."""


class WhatIfResult(WhatIf):
    id: str | None
    """The request's."""


class BusyError(InputError):
    """The request may be fine, and worth sending again later."""


class Ticket(NamedTuple):
    id: str | None
    answer: Future[WhatIfResult]
    """Fails with InputError for a refusal and WorkerError for a breakdown."""


class _Question(NamedTuple):
    id: str | None
    answer: Future[Any]
    work: Callable[[Live], object]


class WhatIfs:
    def __init__(self, live: Callable[[], Live], metrics: Metrics) -> None:
        self._live = live
        self._metrics = metrics
        self._worker = Worker(Analyst, timeout_seconds=_TIMEOUT_SECONDS, background=True)
        self._waiting: Queue[_Question | None] = Queue(MAX_WAITING)
        metrics.whatifs_waiting.set_function(self._waiting.qsize)

    def submit(self, payload: bytes) -> Ticket:
        """Never raises: a refusal, too, comes on the ticket."""

        def work(live: Live) -> WhatIfResult:
            result = self._worker.call(Analyst.answer, live, scenario)
            return WhatIfResult(id=question.id, **dict(result))

        question = _Question(None, Future(), work)
        try:
            data = decode(payload, MAX_REQUEST_BYTES)
            question = question._replace(id=usable_id(data))
            scenario = parse_scenario(data, self._live().state.plant)
        except InputError as error:
            self._refuse(question, error)
        except Exception as error:  # Or the request would end the thread that takes in events.
            self._fail(question, repr(error))
        else:
            self._queue(question)
        return Ticket(question.id, question.answer)

    def ask(
        self,
        method: Callable[Concatenate[Analyst, Live, _Arguments], _Answer],
        *args: _Arguments.args,
        **kwargs: _Arguments.kwargs,
    ) -> Future[_Answer]:
        """Any other question, which takes its turn with the what-ifs and fails as they do."""
        question = _Question(
            None, Future(), lambda live: self._worker.call(method, live, *args, **kwargs)
        )
        self._queue(question)
        return question.answer

    def close(self) -> None:
        self._worker.close()
        with suppress(Full):
            self._waiting.put_nowait(None)

    def run(self, stopping: Event) -> None:
        while not (stopping.is_set() and self._waiting.empty()):
            try:
                job = self._waiting.get(timeout=_KEEP_IDLE_WORKER_SECONDS)
            except Empty:
                self._worker.stop()
            else:
                if job:
                    self._answer(job, stopping)

    def _queue(self, question: _Question) -> None:
        try:
            self._waiting.put_nowait(question)
        except Full:
            busy = BusyError(f"{MAX_WAITING} what-ifs are waiting; try again later")
            self._refuse(question, busy)

    def _answer(self, question: _Question, stopping: Event) -> None:
        if not question.answer.set_running_or_notify_cancel():
            return
        try:
            result = question.work(self._live())
        except InputError as error:
            self._refuse(question, error)
        except WorkerError as error:
            if stopping.is_set():
                self._refuse(question, BusyError("the service is stopping; try again later"))
            else:
                self._fail(question, str(error))
        else:
            self._metrics.whatifs.labels("answered").inc()
            logs.info("What-if answered", request=question.id)
            question.answer.set_result(result)

    def _refuse(self, question: _Question, error: InputError) -> None:
        self._metrics.whatifs.labels("refused").inc()
        logs.warning("What-if refused", request=question.id, reason=str(error))
        question.answer.set_exception(error)

    def _fail(self, question: _Question, cause: str) -> None:
        self._metrics.whatifs.labels("failed").inc()
        self._metrics.failures.labels("whatif").inc()
        logs.error("A what-if failed", request=question.id, cause=cause)
        question.answer.set_exception(WorkerError("the what-if failed; the service's log says why"))
