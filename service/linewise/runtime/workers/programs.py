"""Making placement programs in spare time, in a process of low priority."""

import time
from contextlib import AbstractContextManager
from operator import itemgetter
from threading import Event
from typing import NamedTuple

from linewise.domain.errors import InputError
from linewise.domain.plan import Plan
from linewise.domain.programs import LineProgram, Programs
from linewise.domain.state import State
from linewise.planning.programming import Assignment, Backlog
from linewise.runtime.monitoring import logs
from linewise.runtime.monitoring.metrics import Metrics
from linewise.runtime.storage.journal import PROGRAM_FACT
from linewise.runtime.storage.store import StorageError, Store
from linewise.runtime.workers.planner import PackedPlan
from linewise.runtime.workers.process import PausableWorker, WorkerError

_TIMEOUT_SECONDS = 900
_KEEP_IDLE_WORKER_SECONDS = 1800
_LONGEST_HOLD_SECONDS = 20
_RETRY_SECONDS = (1, 600)


class Made(NamedTuple):
    program: LineProgram | None
    """None where it could not be made."""
    completes_the_plan: bool


class Programmer:
    """What runs in the programming process."""

    def __init__(self) -> None:
        self._failed: set[str] = set()
        self._latest: tuple[str, Plan] | None = None

    def make_next(self, state: State, text: str) -> Made | None:
        """What the plan needs soonest, or else what a later one may. None if all are made."""
        if self._latest is None or self._latest[0] != text:
            self._latest = text, Plan.model_validate_json(text)
        backlog, plan = Backlog(state, self._failed), self._latest[1]
        urgent = _soonest(backlog, state, plan)
        if not (assignment := urgent or next(backlog.ahead(), None)):
            return None
        try:
            program = backlog.make(assignment)
        except InputError as error:
            logs.warning(f"A set-up gets no program, and stays an estimate: {error}")
            program = None
        return Made(program, urgent is not None and not _soonest(backlog, state, plan))


def _soonest(backlog: Backlog, state: State, plan: Plan) -> Assignment | None:
    firsts = (next(backlog.for_plan(plan, line), None) for line in state.plant.lines)
    return min(filter(None, firsts), key=itemgetter(0), default=(None, None))[1]


class ProgramShop:
    """Stores each program as it is made, and releases them in batches, so that plans are few."""

    def __init__(self, store: Store, metrics: Metrics) -> None:
        self._store, self._metrics = store, metrics
        with store.journal() as journal:
            self._made = journal.programs()
        self.released: Programs = self._made
        self._released_at = time.monotonic()
        self._worker = PausableWorker(Programmer, timeout_seconds=_TIMEOUT_SECONDS, background=True)
        self._subject: tuple[State, str] | None = None
        self._has_news = Event()

    def submit(self, state: State, plan: PackedPlan) -> None:
        is_new_plant = self._subject is None or self._subject[0].plant is not state.plant
        self._subject = state, plan.text
        if state.plant.motion_by_machine and (plan.estimated or is_new_plant):
            self._has_news.set()

    def paused(self) -> AbstractContextManager[None]:
        return self._worker.paused()

    def close(self) -> None:
        self._has_news.set()
        self._worker.close()

    def run(self, stopping: Event) -> None:
        retry_seconds = _RETRY_SECONDS[0]
        while not stopping.is_set():
            if not self._has_news.wait(_KEEP_IDLE_WORKER_SECONDS):
                self._worker.stop()
            elif not stopping.wait(0.05):  # The plan goes to the broker first.
                try:
                    self._work_off(stopping)
                    retry_seconds = _RETRY_SECONDS[0]
                except (WorkerError, StorageError) as error:
                    self._release()
                    if not stopping.wait(0.1):
                        self._metrics.failures.labels("programs").inc()
                        logs.error("Programming failed; the estimates stand", cause=str(error))
                        stopping.wait(retry_seconds)
                    retry_seconds = min(2 * retry_seconds, _RETRY_SECONDS[1])
                    self._has_news.set()

    def _work_off(self, stopping: Event) -> None:
        self._released_at = time.monotonic()
        while self._subject and not stopping.is_set():
            self._has_news.clear()
            state, plan = self._subject
            state = state.with_programs(self._made)
            if not (made := self._worker.call(Programmer.make_next, state, plan)):
                self._forget_what_has_gone(state)
                break
            if program := made.program:
                self._made = self._made | {program.name: program}
                self._store.set_fact(PROGRAM_FACT + program.name, program.model_dump_json())
            is_overdue = time.monotonic() - self._released_at > _LONGEST_HOLD_SECONDS
            if made.completes_the_plan or is_overdue:
                self._release()
        self._release()

    def _release(self) -> None:
        self.released, self._released_at = self._made, time.monotonic()

    def _forget_what_has_gone(self, state: State) -> None:
        boards, lines = state.plant.board_by_id, state.plant.line_by_id
        kept = {n: p for n, p in self._made.items() if p.board in boards and p.line in lines}
        if gone := self._made.keys() - kept.keys():
            self._made = kept
            self._store.forget_facts(PROGRAM_FACT + name for name in gone)
