"""The demo's commentary. It listens on the broker like any other client, and says what it hears."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import datetime
from threading import Event as Signal
from typing import Any, Literal, Self, TypeAlias

from paho.mqtt.client import Client, MQTTMessage

from linewise.analysis import Validation, wording
from linewise.domain import events
from linewise.domain.plan import Plan
from linewise.domain.plant import Plant
from linewise.runtime.mqtt.client import make_client
from linewise.runtime.mqtt.payloads import Rejection
from linewise.runtime.mqtt.topics import Topics
from linewise.runtime.settings import BrokerSettings

Kind: TypeAlias = Literal[
    "order", "breakdown", "repair", "replan", "checked", "finished", "rejected"
]
Say: TypeAlias = Callable[[datetime | None, Kind | None, str], None]
"""Called with no time and no kind for a further line on the same matter."""

_KINDS: dict[str, Kind] = {
    "machine.down": "breakdown",
    "line.down": "breakdown",
    "machine.up": "repair",
    "line.up": "repair",
}
_SUBSCRIBE_SECONDS = 10


class Narrator:
    """Progress reports, and the plans that only take them in, pass without comment."""

    def __init__(self, broker: BrokerSettings, plant: Plant, say: Say) -> None:
        self._plant = plant
        self._say = say
        self._topics = Topics(plant.site)
        self._plan: Plan | None = None
        self._ids_since_news: set[str | None] = set()
        self._cancelled: set[str] = set()
        self._check_wanted_from: int | None = None
        self._listening = Signal()
        self._client = make_client(broker)
        self._client.on_connect = self._subscribe
        self._client.on_subscribe = lambda *_: self._listening.set()
        self._client.on_message = self._hear

    def __enter__(self) -> Self:
        self._client.loop_start()
        self._listening.wait(_SUBSCRIBE_SECONDS)
        return self

    def __exit__(self, *_: object) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _subscribe(self, client: Client, *_: Any) -> None:
        topics = self._topics
        wanted = f"{topics.events}/#", topics.plan, topics.validation, topics.rejected
        client.subscribe([(topic, 1) for topic in wanted])

    def _hear(self, _client: Client, _: Any, message: MQTTMessage) -> None:
        try:
            if message.topic == self._topics.plan:
                self._hear_plan(Plan.model_validate_json(message.payload))
            elif message.topic == self._topics.validation:
                self._hear_validation(Validation.model_validate_json(message.payload))
            elif message.topic == self._topics.rejected:
                self._say(None, "rejected", Rejection.model_validate_json(message.payload).reason)
            else:
                data = json.loads(message.payload)
                for item in data if isinstance(data, list) else [data]:
                    self._hear_event(events.parse_event(item, self._plant.zone))
        except (ValueError, RecursionError):
            return  # The service says what is wrong with a bad message, and that is passed on.

    def _hear_event(self, event: events.Event) -> None:
        is_news = not isinstance(event, events.OrderProgress)
        if is_news:
            self._say(event.time, _KINDS.get(event.type, "order"), wording.describe_event(event))
        if is_news or self._ids_since_news:
            self._ids_since_news.add(event.id)
        if isinstance(event, events.OrderCancelled):
            self._cancelled.add(event.order)

    def _hear_plan(self, plan: Plan) -> None:
        before, self._plan = self._plan, plan
        if before is None:
            return
        for order in sorted(_orders(before) - _orders(plan) - self._cancelled):
            self._say(plan.planned_at, "finished", f"{order} is built")
        self._cancelled &= _orders(plan)
        answers_news = plan.last_event in self._ids_since_news
        if answers_news:
            self._ids_since_news.clear()
        rebalancing = list(_rebalancing(before, plan))
        if answers_news or plan.changes or rebalancing:
            self._say(plan.planned_at, "replan", _summary(plan))
            for detail in (*_moves(plan), *rebalancing, *_trouble(before, plan)):
                self._say(None, None, detail)
            if rebalancing or not before.runs:
                self._check_wanted_from = plan.revision

    def _hear_validation(self, validation: Validation) -> None:
        wanted = self._check_wanted_from and validation.revision >= self._check_wanted_from
        if wanted or not validation.ok:
            self._check_wanted_from = None
            agreed = sum(run.ok for run in validation.runs)
            trusted = sum(bool(run.on_trust) for run in validation.runs)
            caveat = f", {trusted} of them on trust until their programs are made" * bool(trusted)
            self._say(
                None,
                "checked",
                f"the simulator confirms {agreed} of {len(validation.runs)} cycle times "
                f"in plan {validation.revision}{caveat}",
            )


def _orders(plan: Plan) -> set[str]:
    return {run.order for run in plan.runs} | {entry.order for entry in plan.unplanned}


def _summary(plan: Plan) -> str:
    unplanned = f", {plan.unplanned_units:,} boards unplanned" if plan.unplanned else ""
    return (
        f"plan {plan.revision}: orders {len(_orders(plan))}, late {len(plan.late_orders)}, "
        f"cost {plan.cost:,.0f}{unplanned}"
    )


def _moves(plan: Plan) -> Iterator[str]:
    new_work = defaultdict(list)
    for change in plan.changes:
        if change.overtaken_by:
            yield f"{change.overtaken_by} goes ahead of {change.order} on {change.source}"
        elif change.source and change.target:
            route = f"from {change.source} to {change.target}"
            yield f"{change.quantity:,} boards of {change.order} move {route}"
        elif change.target:
            new_work[change.target].append(change.order)
    for line, orders in sorted(new_work.items()):
        yield f"{line} takes {', '.join(orders)}"


def _rebalancing(before: Plan, plan: Plan) -> Iterator[str]:
    """For each line whose first run has just been spread over other machines."""
    old = {run.line: run for run in reversed(before.runs)}
    new = {run.line: run for run in reversed(plan.runs)}
    for line in sorted(old.keys() & new.keys()):
        was, run = old[line], new[line]
        if was.order == run.order and was.stopped != run.stopped:
            how = f"without {', '.join(run.stopped)}" if run.stopped else "over all its machines"
            cycles = f"{was.cycle_seconds:.1f} s → {run.cycle_seconds:.1f} s"
            yield f"{line} is rebalanced {how}: {run.board} {cycles}"


def _trouble(before: Plan, plan: Plan) -> Iterator[str]:
    reasons = {run.order: run.reason for run in plan.runs if run.late}
    for order in sorted(plan.late_orders - before.late_orders):
        yield f"{order} will be late. {reasons[order]}"
