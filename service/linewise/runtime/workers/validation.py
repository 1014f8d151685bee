"""Checking each plan in the simulator, away from the path of the next one."""

from collections.abc import Callable
from threading import Event

from linewise.analysis import Validation, validate
from linewise.domain.errors import InputError
from linewise.domain.plan import Plan
from linewise.domain.plant import Plant
from linewise.domain.state import State
from linewise.runtime.monitoring import logs
from linewise.runtime.monitoring.metrics import Metrics
from linewise.runtime.workers.process import Worker, WorkerError

_TIMEOUT_SECONDS = 900
_SETTLED_SECONDS = 30
_RETRY_SECONDS = (0.5, 60)
_REPLICATIONS_WITH_LOSSES = 10


class Checker:
    """What runs in the validation process."""

    def check(self, state: State, text: str, replications: int) -> Validation:
        plan = Plan.model_validate_json(text).with_programs(state.programs)
        # A plan restored at a start is published before one for the events since then.
        its_state = state if state.events_applied == plan.events_applied else None
        return validate(state.plant, plan, state=its_state, replications=replications)


class Validator:
    """Checks the newest plan's cycle times at once, and its losses if it stands for a while."""

    def __init__(self, metrics: Metrics) -> None:
        self.latest: Validation | None = None
        self._metrics = metrics
        self._worker = Worker(Checker, timeout_seconds=_TIMEOUT_SECONDS, background=True)
        self._subject: tuple[State, str] | None = None
        self._has_news = Event()
        self._simulating_losses = False

    def submit(self, state: State, plan: str) -> None:
        self._subject = state, plan
        self._has_news.set()
        if self._simulating_losses:
            self._worker.stop()

    def close(self) -> None:
        self._has_news.set()
        self._worker.close()

    def run(self, publish: Callable[[Validation], None], stopping: Event) -> None:
        retry_seconds = _RETRY_SECONDS[0]
        # The pause lets the plan reach the broker before its check takes any processor time.
        while self._has_news.wait() and not stopping.wait(0.02):
            self._has_news.clear()
            try:
                if self._subject and not stopping.is_set():
                    self._check(*self._subject, publish)
                retry_seconds = _RETRY_SECONDS[0]
            except (WorkerError, InputError) as error:
                superseded = self._simulating_losses and self._has_news.is_set()
                self._simulating_losses = False
                if not superseded and not stopping.wait(0.1):
                    self._metrics.failures.labels("validation").inc()
                    logs.error("The simulation failed; the plan stands", cause=str(error))
                    self._has_news.wait(retry_seconds)
                    retry_seconds = min(2 * retry_seconds, _RETRY_SECONDS[1])
                self._has_news.set()
            if stopping.is_set():
                return

    def _check(self, state: State, plan: str, publish: Callable[[Validation], None]) -> None:
        self.latest = nominal = self._worker.call(Checker.check, state, plan, 0)
        publish(nominal)
        if not nominal.ok:
            failed = [run.order for run in nominal.runs if not run.ok]
            logs.error(
                "The plan failed validation",
                revision=nominal.revision,
                orders=failed[:20],
                faults=nominal.faults[:20],
            )
        if nominal.runs and _has_losses(state.plant) and not self._has_news.wait(_SETTLED_SECONDS):
            self._simulating_losses = True
            self.latest = self._worker.call(Checker.check, state, plan, _REPLICATIONS_WITH_LOSSES)
            self._simulating_losses = False
            publish(self.latest)


def _has_losses(plant: Plant) -> bool:
    models = plant.machine_models.values()
    return any(each.mtbf_hours or each.pick_retry_rate or each.parts_per_reel for each in models)
