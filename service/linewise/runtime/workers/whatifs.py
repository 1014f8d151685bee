"""What-ifs on the live state: one at a time, in a process of low priority."""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from datetime import datetime
from queue import Empty, Full, Queue
from threading import Event
from typing import NamedTuple

from linewise.analysis import Scenario, WhatIf, parse_scenario, what_if
from linewise.domain.errors import InputError
from linewise.domain.fields import Id
from linewise.domain.plan import Plan
from linewise.domain.state import State
from linewise.runtime.intake.decoding import decode, usable_id
from linewise.runtime.monitoring import logs
from linewise.runtime.monitoring.metrics import Metrics
from linewise.runtime.workers.process import Worker, WorkerError

MAX_REQUEST_BYTES = 512 * 2**10
MAX_WAITING = 8
_TIMEOUT_SECONDS = 600
_KEEP_IDLE_WORKER_SECONDS = 1800


class WhatIfRequest(Scenario):
    id: Id | None = None
    """Comes back in the answer."""


class WhatIfResult(WhatIf):
    id: str | None
    """The request's."""


class BusyError(InputError):
    """The request may be fine, and worth sending again later."""


class Live(NamedTuple):
    state: State
    plan: str | None
    now: datetime


class Ticket(NamedTuple):
    id: str | None
    answer: Future[WhatIfResult]
    """Fails with InputError for a refusal and WorkerError for a breakdown."""


class Analyst:
    """What runs in the what-if process."""

    def answer(self, live: Live, scenario: Scenario) -> WhatIf:
        plan = Plan.model_validate_json(live.plan) if live.plan else None
        return what_if(live.state, plan, live.now, scenario)


class WhatIfs:
    def __init__(self, live: Callable[[], Live], metrics: Metrics) -> None:
        self._live = live
        self._metrics = metrics
        self._worker = Worker(Analyst, timeout_seconds=_TIMEOUT_SECONDS, background=True)
        self._waiting: Queue[tuple[Ticket, Scenario] | None] = Queue(MAX_WAITING)
        metrics.whatifs_waiting.set_function(self._waiting.qsize)

    def submit(self, payload: bytes) -> Ticket:
        """Never raises: a refusal, too, comes on the ticket."""
        ticket = Ticket(None, Future())
        try:
            data = decode(payload, MAX_REQUEST_BYTES)
            ticket = ticket._replace(id=usable_id(data))
            self._waiting.put_nowait((ticket, parse_scenario(data, self._live().state.plant)))
        except Full:
            self._refuse(ticket, BusyError(f"{MAX_WAITING} what-ifs are waiting; try again later"))
        except InputError as error:
            self._refuse(ticket, error)
        except Exception as error:  # Or the request would end the thread that takes in events.
            self._fail(ticket, repr(error))
        return ticket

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
                    self._answer(*job, stopping)

    def _answer(self, ticket: Ticket, scenario: Scenario, stopping: Event) -> None:
        if not ticket.answer.set_running_or_notify_cancel():
            return
        try:
            result = self._worker.call(Analyst.answer, self._live(), scenario)
        except InputError as error:
            self._refuse(ticket, error)
        except WorkerError as error:
            if stopping.is_set():
                self._refuse(ticket, BusyError("the service is stopping; try again later"))
            else:
                self._fail(ticket, str(error))
        else:
            self._metrics.whatifs.labels("answered").inc()
            logs.info("What-if answered", request=ticket.id)
            ticket.answer.set_result(WhatIfResult(id=ticket.id, **dict(result)))

    def _refuse(self, ticket: Ticket, error: InputError) -> None:
        self._metrics.whatifs.labels("refused").inc()
        logs.warning("What-if refused", request=ticket.id, reason=str(error))
        ticket.answer.set_exception(error)

    def _fail(self, ticket: Ticket, cause: str) -> None:
        self._metrics.whatifs.labels("failed").inc()
        self._metrics.failures.labels("whatif").inc()
        logs.error("A what-if failed", request=ticket.id, cause=cause)
        ticket.answer.set_exception(WorkerError("the what-if failed; the service's log says why"))
