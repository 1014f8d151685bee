"""One site's service: take the state folder and the ports, run, and give them back."""

import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Self

from prometheus_client import CollectorRegistry

from linewise.domain.plan import Plan
from linewise.runtime.core import Core
from linewise.runtime.intake.plant_watch import PlantWatch
from linewise.runtime.listening import address_of, listen
from linewise.runtime.monitoring import logs
from linewise.runtime.mqtt.client import configured_client
from linewise.runtime.mqtt.connection import Publication, Session
from linewise.runtime.mqtt.presence import OFFLINE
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
from linewise.runtime.storage.store import open_store
from linewise.runtime.threads import Threads
from linewise.runtime.web.views import DemoActions, ServiceStatus
from linewise.runtime.workers.planner import Planner
from linewise.runtime.workers.process import Worker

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
            store = stack.enter_context(open_store(self._settings.state, plant))
            url = self._settings.broker or self._start_broker(stack)
            self.broker = settings = self._settings.model_copy(update={"broker": url})
            session = self._session(plant.site)
            self._core = Core(
                settings, session, store, planner, plant_watch, self._threads, self._demo
            )
            self._serve_http(stack)
            self._core.start(stack.callback)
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
        return self._core.status()

    @property
    def is_healthy(self) -> bool:
        """False for good, once a thread has died."""
        return not self._threads.deaths()

    @property
    def plan(self) -> Plan | None:
        packed = self._core.plan
        return Plan.model_validate_json(packed.text) if packed else None

    @property
    def registry(self) -> CollectorRegistry:
        return self._core.metrics.registry

    def _session(self, site: str) -> Session:
        topics = Topics(site)
        subscriptions = {f"{topics.events}/#": 1, topics.whatif_request: 1}
        if self._settings.follow_clock:
            subscriptions[topics.clock] = 0
        return Session(
            self.broker,
            client_id=self._settings.client_id or f"linewise-{site}",
            subscriptions=subscriptions,
            will=Publication(topics.status, OFFLINE, retain=True),
            try_mqtt_5=self._settings.broker is not None,
        )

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
        gate = Gate(self._settings.token(), address.host, no_auth=self._settings.http_no_auth)
        server = WebServer(self._core, gate, listener)
        stack.callback(self._threads.start("http", server.run, server.close))
