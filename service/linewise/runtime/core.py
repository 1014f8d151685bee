"""The parts of a service, wired together: events in, plans and validations out."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from functools import partial
from threading import Event

from linewise.analysis import Validation
from linewise.domain.plant import Plant
from linewise.runtime.clock import Clock
from linewise.runtime.intake.ledger import Ledger
from linewise.runtime.intake.plant_watch import PlantWatch
from linewise.runtime.monitoring import logs
from linewise.runtime.monitoring.gauges import Gauges, Reading
from linewise.runtime.monitoring.metrics import Metrics
from linewise.runtime.mqtt.connection import Session
from linewise.runtime.mqtt.dispatch import Dispatcher
from linewise.runtime.mqtt.payloads import ClockTick
from linewise.runtime.mqtt.presence import Presence
from linewise.runtime.mqtt.topics import Topics
from linewise.runtime.settings import Settings
from linewise.runtime.storage.store import StorageError, Store
from linewise.runtime.threads import Threads
from linewise.runtime.web.views import DemoActions, ServiceStatus
from linewise.runtime.workers.plan_loop import PlanLoop
from linewise.runtime.workers.planner import PackedPlan, Planner
from linewise.runtime.workers.process import Worker
from linewise.runtime.workers.validation import Validator
from linewise.runtime.workers.whatifs import Live, WhatIfs

_TIDY_SECONDS = 2


class Core:
    def __init__(
        self,
        settings: Settings,
        session: Session,
        store: Store,
        planner: Worker[Planner],
        plant_watch: PlantWatch,
        threads: Threads,
        demo: DemoActions | None,
    ) -> None:
        self.store, self.threads, self.demo = store, threads, demo
        self.metrics = Metrics()
        self.clock = Clock()
        if settings.follow_clock and store.restored.plan:
            self.clock.follow(ClockTick(now=store.restored.plan.planned_at, speed=0))
        self.ledger = Ledger(store, self.clock, self.metrics)
        roll_after = timedelta(minutes=settings.roll_minutes)
        self.plan_loop = PlanLoop(planner, self.ledger, store, self.clock, self.metrics, roll_after)
        self.validator = Validator(self.metrics)
        self.whatifs = WhatIfs(self._live, self.metrics)
        self._settings, self._planner, self._plant_watch = settings, planner, plant_watch
        self._topics = Topics(self.ledger.plant.site)
        self._presence = Presence(session)
        self._lines_published = set(self.plan.text_by_line if self.plan else ())
        self.metrics.registry.register(Gauges(self._reading))

    @property
    def plan(self) -> PackedPlan | None:
        return self.plan_loop.current

    def start(self, on_exit: Callable[[Callable[[], None]], object]) -> None:
        """Start the threads. `on_exit` is given what stops each, to be called in reverse."""
        followed_clock = self.clock if self._settings.follow_clock else None
        dispatcher = Dispatcher(self.ledger, self.whatifs, followed_clock, self._presence.publish)
        for name, run, interrupt in (
            ("mqtt", partial(self._presence.run, dispatcher, self._is_able), self._presence.wake),
            ("validation", partial(self.validator.run, self._announce), self.validator.close),
            ("what-ifs", self.whatifs.run, self.whatifs.close),
            ("planning", partial(self.plan_loop.run, self._publish), self._planner.close),
            ("plant", partial(self._plant_watch.run, self.ledger, self.metrics), None),
            ("retention", self._keep_tidy, None),
        ):
            on_exit(self.threads.start(name, run, interrupt))

    def status(self) -> ServiceStatus:
        state, sequence, plant_fingerprint = self.ledger.standing
        plan, validation = self.plan, self.validator.latest
        obstacles = tuple(self.obstacles())
        return ServiceStatus(
            site=state.plant.site,
            now=self.clock.now(state.plant.zone),
            speed=self.clock.speed,
            ready=not obstacles,
            problems=(*obstacles, *self._troubles()),
            broker_connected=self._presence.connected,
            revision=plan.revision if plan else None,
            validation_revision=validation.revision if validation else None,
            sequence=sequence,
            plant_fingerprint=plant_fingerprint,
            demo=self.demo is not None,
        )

    def obstacles(self) -> Iterator[str]:
        """Why the service is not ready. Anyone may read these."""
        yield from self.threads.deaths()
        if not self._presence.connected:
            yield "not connected to the broker"
        if failure := self._presence.storage_failure or self.plan_loop.storage_failure:
            yield f"cannot write to the state folder: {failure}"
        elif self._presence.connected and not self._presence.online:
            yield "not yet able to plan"

    def _troubles(self) -> Iterator[str]:
        if self.plan_loop.planner_failed:
            yield "planning failed, and the last good plan stands"
        if refusal := self._plant_watch.refusal:
            yield f"the changed plant file is refused: {refusal}"

    def _is_able(self) -> bool:
        has_planned = self.plan_loop.published_at is not None
        return has_planned and not self.plan_loop.storage_failure and not self.threads.deaths()

    def _publish(self, plan: PackedPlan, plant: Plant) -> None:
        # An empty retained message clears the topic of a line that has left the plant.
        by_line = plan.text_by_line | dict.fromkeys(
            self._lines_published - plan.text_by_line.keys(), ""
        )
        self._lines_published = set(plan.text_by_line)
        shares = {self._topics.line_plan(line): text for line, text in by_line.items()}
        self._presence.retain({self._topics.plan: plan.text} | shares)
        self.validator.submit(plant, plan.text)

    def _announce(self, validation: Validation) -> None:
        self._presence.retain({self._topics.validation: validation.model_dump_json()})

    def _keep_tidy(self, stopping: Event) -> None:
        limits = timedelta(days=self._settings.retention_days), self._settings.retention_events
        more = False
        while not stopping.wait(0.05 if more else _TIDY_SECONDS):
            try:
                more = self.store.tidy(datetime.now(UTC), *limits)
            except StorageError as error:
                more = False
                self.metrics.failures.labels("store").inc()
                logs.error("Cannot tidy the journal", cause=str(error))

    def _live(self) -> Live:
        plan = self.plan  # Read first: a plan may lag the state, but must not lead it.
        state = self.ledger.standing.state
        return Live(state, plan.text if plan else None, self.clock.now(state.plant.zone))

    def _reading(self) -> Reading:
        return Reading(
            status=self.status(),
            state=self.ledger.standing.state,
            plan=self.plan,
            published_at=self.plan_loop.published_at,
            validation=self.validator.latest,
            longest_wait_seconds=self.ledger.longest_wait_seconds(),
            store_bytes=self.store.size_bytes,
        )
