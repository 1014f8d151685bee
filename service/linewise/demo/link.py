"""The simulated factory's MQTT side, and the pace of its clock."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import Lock
from typing import Any, Self

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo
from paho.mqtt.reasoncodes import ReasonCode
from pydantic import ValidationError

from linewise.demo.twin import Twin
from linewise.domain.errors import InputError, describe
from linewise.domain.events import Event
from linewise.domain.plan import Plan
from linewise.runtime.monitoring import logs
from linewise.runtime.mqtt.client import make_client
from linewise.runtime.mqtt.parts import Assembly
from linewise.runtime.mqtt.payloads import ClockTick, Status
from linewise.runtime.mqtt.topics import Topics, part_topic
from linewise.runtime.settings import BrokerSettings

_TICK_SECONDS = 0.1
_LONGEST_STEP_SECONDS = 900
"""Simulated. At high speeds, plans must still be taken up and the clock told this often."""
_LONGEST_CATCH_UP_SECONDS = 0.5
"""Real. A process that was held up for longer slows its clock instead of leaping."""
_BROKER_PATIENCE_SECONDS = 2
_LONGEST_PLAN_DELAY_SECONDS = 60
_BATCH_EVENTS = 100


class Link:
    """A connection to one site's service, by way of the broker and nothing else."""

    def __init__(self, broker: BrokerSettings, site: str) -> None:
        self._topics = Topics(site)
        self._assembly = Assembly(self._topics.plan)
        self._online = False
        self._refusal: str | None = None
        self._plan_payload: bytes | None = None
        self._plan: tuple[bytes, Plan] | None = None
        self._last_sent: MQTTMessageInfo | None = None
        self._outbox: list[str] = []
        self._warned = False
        self._lock = Lock()
        self._client = make_client(broker)
        self._client.on_connect = self._subscribe
        self._client.on_message = self._receive

    def __enter__(self) -> Self:
        self._client.loop_start()
        return self

    def __exit__(self, *_: object) -> None:
        self._wait_for_broker()
        self._client.disconnect()
        self._client.loop_stop()

    @property
    def service_is_there(self) -> bool:
        return self._online and self._client.is_connected()

    def send(self, event: Event) -> None:
        """It goes out at the end of the step, with whatever else happens in it."""
        self._outbox.append(event.to_json())

    def publish(self, twin: Twin, speed: float) -> None:
        """The time goes first, so that the service never hears of an event from its future."""
        tick = ClockTick(now=twin.now, speed=speed).model_dump_json()
        self._last_sent = self._client.publish(self._topics.clock, tick, qos=1, retain=True)
        while self._outbox:
            batch, self._outbox = self._outbox[:_BATCH_EVENTS], self._outbox[_BATCH_EVENTS:]
            payload = batch[0] if len(batch) == 1 else f"[{','.join(batch)}]"
            self._last_sent = self._client.publish(self._topics.events, payload, qos=1)

    def latest_plan(self) -> Plan | None:
        """Plans that were overtaken before they were asked for are never parsed."""
        payload = self._plan_payload
        if payload and (self._plan is None or self._plan[0] is not payload):
            try:
                self._plan = payload, Plan.model_validate_json(payload)
            except ValidationError as error:
                self._plan_payload = None
                logs.warning("The twin cannot read a plan", cause=describe(error))
        return self._plan[1] if self._plan else None

    def wait_for_plan(self, done: Callable[[], bool]) -> Plan | None:
        """The plan of a service that is online, or None if `done` comes first."""
        while not done():
            time.sleep(0.01)
            if self._refusal:
                raise InputError(f"the broker refused the connection: {self._refusal}")
            if self.service_is_there and (plan := self.latest_plan()):
                return plan
        return None

    @contextmanager
    def between_steps(self) -> Iterator[None]:
        """Lets another thread act on the twin while `run` is driving it."""
        with self._lock:
            yield

    def run(self, twin: Twin, speed: float, done: Callable[[], bool]) -> None:
        """Drive the twin at `speed` until `done`. It pauses while the service is away."""
        tick_seconds = min(_TICK_SECONDS, _LONGEST_STEP_SECONDS / speed)
        previous, owed_seconds = time.monotonic(), 0.0
        while not done():
            time.sleep(max(0.0, tick_seconds - owed_seconds / speed))
            elapsed, previous = time.monotonic() - previous, time.monotonic()
            if not self.service_is_there:
                owed_seconds = 0
                continue
            owed_seconds = min(owed_seconds + elapsed * speed, _LONGEST_CATCH_UP_SECONDS * speed)
            step_seconds = min(owed_seconds, _LONGEST_STEP_SECONDS)
            owed_seconds -= step_seconds
            with self._lock:
                if (plan := self.latest_plan()) and plan is not twin.plan:
                    twin.follow(plan)
                    self._check_clock(twin, plan, speed)
                twin.advance(step_seconds)
                self.publish(twin, speed)
            self._wait_for_broker()  # Or at high speeds messages would pile up in the client.
        with self._lock:
            twin.close()
            self.publish(twin, 0)

    def _wait_for_broker(self) -> None:
        if self._last_sent and self._client.is_connected():
            with suppress(RuntimeError):  # It was queued while the connection was away.
                self._last_sent.wait_for_publish(_BROKER_PATIENCE_SECONDS)

    def _check_clock(self, twin: Twin, plan: Plan, speed: float) -> None:
        """A plan that has taken in the twin's events should bear the twin's time."""
        heard_from_twin = (plan.last_event or "").startswith(twin.event_prefix)
        real_seconds_apart = abs((twin.now - plan.planned_at).total_seconds()) / max(speed, 1)
        if (
            heard_from_twin
            and real_seconds_apart > _LONGEST_PLAN_DELAY_SECONDS
            and not self._warned
        ):
            self._warned = True
            logs.warning("The service keeps another time. Was it started with --follow-clock?")

    def _subscribe(self, client: Client, _: Any, _flags: Any, reason: ReasonCode, __: Any) -> None:
        self._online = False
        self._refusal = str(reason) if reason.is_failure else None
        topics = self._topics.plan, part_topic(self._topics.plan, "+"), self._topics.status
        client.subscribe([(topic, 1) for topic in topics])

    def _receive(self, _client: Client, _: Any, message: MQTTMessage) -> None:
        if message.topic == self._topics.status:
            try:
                self._online = Status.model_validate_json(message.payload).state == "online"
            except ValidationError:
                self._online = False
        elif f"{message.topic}/".startswith(f"{self._topics.plan}/"):
            try:
                whole = self._assembly.hear(message.topic, bytes(message.payload))
                self._plan_payload = whole or self._plan_payload
            except ValueError:
                logs.warning("The twin cannot read a part of a plan", topic=message.topic)
