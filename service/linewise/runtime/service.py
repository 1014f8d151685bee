"""One site's service: the one place where its parts are made, wired, started and stopped."""

import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Self

from prometheus_client import CollectorRegistry

from linewise.domain.errors import InputError
from linewise.domain.plan import Plan
from linewise.domain.state import State
from linewise.runtime.clock import Clock
from linewise.runtime.intake.ledger import Ledger
from linewise.runtime.intake.plant_watch import PlantWatch
from linewise.runtime.listening import address_of, listen
from linewise.runtime.monitoring import logs
from linewise.runtime.monitoring.adherence import AdherenceWatch
from linewise.runtime.monitoring.gauges import Gauges
from linewise.runtime.monitoring.metrics import Metrics
from linewise.runtime.mqtt.announcer import Announcer
from linewise.runtime.mqtt.client import configured_client
from linewise.runtime.mqtt.connection import Session
from linewise.runtime.mqtt.dispatch import Dispatcher
from linewise.runtime.mqtt.payloads import ClockTick
from linewise.runtime.mqtt.presence import Presence
from linewise.runtime.mqtt.topics import Topics
from linewise.runtime.settings import (
    HTTP_PORT,
    LOOPBACK,
    MQTT_PORT,
    Address,
    BrokerSettings,
    Settings,
    http_address,
)
from linewise.runtime.sources.declarations import Source
from linewise.runtime.sources.file import read_sources
from linewise.runtime.sources.source_set import SourceSet
from linewise.runtime.storage.retention import keep_tidy
from linewise.runtime.storage.store import Store, open_store
from linewise.runtime.subsystems import Subsystems
from linewise.runtime.threads import Threads
from linewise.runtime.web.views import DemoActions, ServiceStatus
from linewise.runtime.workers.analyst import Live
from linewise.runtime.workers.learning import Learner
from linewise.runtime.workers.plan_loop import PlanLoop
from linewise.runtime.workers.planner import PackedPlan, Planner
from linewise.runtime.workers.process import Worker
from linewise.runtime.workers.programs import ProgramShop
from linewise.runtime.workers.validation import Validator
from linewise.runtime.workers.whatifs import WhatIfs

__all__ = ["DemoActions", "Service"]

_PLANNER_TIMEOUT_SECONDS = 300


class Service:
    """A context manager. Entering raises InputError where the service cannot run."""

    broker: BrokerSettings
    """With the broker's actual address."""
    http_url: str

    def __init__(
        self, plant_file: Path, settings: Settings, *, demo: DemoActions | None = None
    ) -> None:
        self._plant_file = plant_file
        self._settings = settings
        self._demo = demo
        self._threads = Threads()
        self._running = ExitStack()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        with ExitStack() as stack:
            # The planner goes first, to load its solvers while the rest is made ready.
            planner = Worker(Planner, timeout_seconds=_PLANNER_TIMEOUT_SECONDS)
            stack.callback(planner.close)
            planner.start()
            plant_watch = PlantWatch(self._plant_file)
            plant = plant_watch.read()
            configured_client(self._settings)  # To refuse unusable credentials now, and clearly.
            sources = read_sources(self._settings.sources, plant) if self._settings.sources else ()
            store = stack.enter_context(open_store(self._settings.state, plant))
            url = self._settings.broker or self._start_broker(stack)
            self.broker = settings = self._settings.model_copy(update={"broker": url})
            self._subsystems = self._wire(store, planner, plant_watch, sources)
            self._serve_http(stack)
            self._start_threads(stack, planner)
            logs.info(
                "Started",
                site=plant.site,
                broker=settings.broker,
                http=self.http_url,
                state=str(settings.state),
                open_orders=len(store.restored.state.orders),
            )
            self._running = stack.pop_all()

    def stop(self) -> None:
        self._running.close()

    def wait_until_ready(self, timeout_seconds: float) -> bool:
        deadline = time.monotonic() + timeout_seconds
        while not (ready := self.status().ready) and time.monotonic() < deadline:
            time.sleep(0.02)
        return ready

    def status(self) -> ServiceStatus:
        return self._subsystems.status()

    @property
    def is_healthy(self) -> bool:
        """False for good, once a thread has died."""
        return not self._threads.deaths()

    @property
    def refusal(self) -> InputError | None:
        """Why it has given up, as when another service turns out to hold the site."""
        return self._subsystems.presence.rival

    @property
    def plan(self) -> Plan | None:
        packed = self._subsystems.plan
        return Plan.model_validate_json(packed.text) if packed else None

    @property
    def registry(self) -> CollectorRegistry:
        return self._subsystems.metrics.registry

    def _wire(
        self,
        store: Store,
        planner: Worker[Planner],
        plant_watch: PlantWatch,
        sources: tuple[Source, ...],
    ) -> Subsystems:
        settings, metrics, clock = self._settings, Metrics(), Clock()
        if settings.follow_clock and store.restored.plan:
            clock.follow(ClockTick(now=store.restored.plan.planned_at, speed=0))
        ledger = Ledger(store, clock, metrics)
        topics = Topics(ledger.plant.site)
        presence = Presence(self._session(topics), topics, store, embedded=not settings.broker)
        programs = ProgramShop(store, metrics)
        wired = Subsystems(
            threads=self._threads,
            metrics=metrics,
            clock=clock,
            store=store,
            ledger=ledger,
            plant_watch=plant_watch,
            plan_loop=PlanLoop(planner, ledger, store, clock, metrics, settings, programs),
            learner=Learner(store, ledger, metrics, settings),
            adherence=AdherenceWatch(),
            programs=programs,
            validator=Validator(metrics),
            whatifs=WhatIfs(self._live, metrics),
            presence=presence,
            sources=SourceSet(
                sources, self.broker, ledger, presence, clock, lambda: self._subsystems.plan
            ),
            demo=self._demo,
        )
        metrics.registry.register(Gauges(wired.reading))
        metrics.registry.register(wired.sources)
        return wired

    def _start_threads(self, stack: ExitStack, planner: Worker[Planner]) -> None:
        wired, settings = self._subsystems, self._settings
        ledger, presence, validator = wired.ledger, wired.presence, wired.validator
        learner, stored = wired.learner, wired.store.restored.plan
        lines = {status.line for status in stored.lines} if stored else set()
        announcer = Announcer(Topics(ledger.plant.site), presence.outbox, lines)
        followed_clock = wired.clock if settings.follow_clock else None
        dispatcher = Dispatcher(ledger, wired.whatifs, followed_clock, presence.outbox)

        def publish(plan: PackedPlan, state: State) -> None:
            announcer.plan(plan)
            validator.submit(state, plan.text)
            wired.programs.submit(state, plan)

        for name, run, interrupt in (
            ("mqtt", partial(presence.run, dispatcher, wired.is_able), presence.wake),
            ("validation", partial(validator.run, announcer.validation), validator.close),
            ("what-ifs", wired.whatifs.run, wired.whatifs.close),
            ("programs", wired.programs.run, wired.programs.close),
            ("planning", partial(wired.plan_loop.run, publish), planner.close),
            ("plant", partial(wired.plant_watch.run, ledger, learner.take_up, wired.metrics), None),
            ("learning", partial(learner.run, wired.clock), learner.close),
            ("adherence", partial(wired.adherence.run, self._live), None),
            ("retention", partial(keep_tidy, wired.store, settings, wired.metrics), None),
        ):
            stack.callback(self._threads.start(name, run, interrupt))
        for link in wired.sources.links:
            stack.callback(self._threads.start(f"source {link.name}", link.run, link.wake))

    def _live(self) -> Live:
        plan = self._subsystems.plan  # Read first: a plan may lag the state, but must not lead it.
        state = self._subsystems.ledger.standing.state.with_programs(
            self._subsystems.plan_loop.programs
        )
        return Live(
            state, plan.text if plan else None, self._subsystems.clock.now(state.plant.zone)
        )

    def _session(self, topics: Topics) -> Session:
        subscriptions = {f"{topics.events}/#": 1, topics.whatif_request: 1}
        if self._settings.follow_clock:
            subscriptions[topics.clock] = 0
        client_id = self._settings.client_id or f"linewise-{topics.site}"
        return Session(self.broker, client_id, subscriptions)

    def _start_broker(self, stack: ExitStack) -> str:
        from linewise.runtime.mqtt.embedded_broker import run_broker

        port = self._settings.embedded_port
        chosen = None if port is None else Address(LOOPBACK, port)
        listener = stack.enter_context(listen("the embedded broker", chosen, MQTT_PORT))
        url = f"mqtt://{address_of(listener)}"
        stack.callback(self._threads.start("broker", partial(run_broker, listener)))
        return url

    def _serve_http(self, stack: ExitStack) -> None:
        # FastAPI is slow to import, and here the planner is loading meanwhile.
        from linewise.runtime.web.access import Gate
        from linewise.runtime.web.server import WebServer

        chosen = http_address(self._settings.http) if self._settings.http else None
        listener = stack.enter_context(listen("HTTP", chosen, HTTP_PORT))
        address = address_of(listener)
        self.http_url = f"http://{address}"
        gate = Gate(
            self._settings.token(),
            address.host,
            no_auth=self._settings.http_no_auth,
            allow_changes=self._settings.allow_changes,
            change_token=self._settings.change_token(),
        )
        server = WebServer(self._subsystems, gate, listener)
        stack.callback(self._threads.start("http", server.run, server.close))
