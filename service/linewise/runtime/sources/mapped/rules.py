"""Reading any JSON by the rules of its source."""

from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any, get_args

from paho.mqtt.client import topic_matches_sub

from linewise.domain.errors import InputError, quote
from linewise.runtime.intake.verdicts import Message
from linewise.runtime.sources import signals, values
from linewise.runtime.sources.declarations import JsonSource, Rule
from linewise.runtime.sources.dialect import Dialect, Item
from linewise.runtime.sources.floor.scene import Scene
from linewise.runtime.sources.mapped.expressions import Context, Expression
from linewise.runtime.sources.signals import OrderStatus, PassedOver, Signal
from linewise.runtime.sources.unpacking import as_items, read_json

_Pick = Callable[[Expression | None], Any]
_OWN_STATUSES: dict[str, OrderStatus] = {each: each for each in get_args(OrderStatus)}


class MappedJson(Dialect):
    def __init__(self, source: JsonSource) -> None:
        self.subscriptions = [source.topic]
        self._source = source

    def read(self, scene: Scene, message: Message) -> list[Item]:
        topic = message.topic
        rules = {
            number: rule
            for number, rule in enumerate(self._source.rules, 1)
            if not rule.topic or topic_matches_sub(rule.topic, topic)
        }
        if not (rules and message.payload):  # An empty one clears a retained message.
            return [Item(topic, [PassedOver("it is empty" if rules else "no rule has its topic")])]
        context = Context(topic, read_json(message.payload))
        items = [
            self._item(scene, message, number, rule, pick)
            for number, rule in rules.items()
            for pick in _matches(rule, context)
        ]
        return items or [Item(topic, [PassedOver("no rule applies to it")])]

    def _item(self, scene: Scene, message: Message, number: int, rule: Rule, pick: _Pick) -> Item:
        subject = f"{message.topic}, rule {number}"
        if (own := pick(rule.id)) is None:
            return Item(subject, self._signals(scene, message, rule, pick))
        # One id may cover several stations or orders, and several rules.
        scope = [number, message.topic, pick(rule.station), pick(rule.order), pick(rule.event), own]
        return Item(subject, self._signals(scene, message, rule, pick), repr(scope))

    def _signals(self, scene: Scene, message: Message, rule: Rule, pick: _Pick) -> Iterator[Signal]:
        time = values.as_time(pick(rule.time), scene.state.plant.zone)
        if rule.station:
            yield from self._of_station(message, rule, pick, time)
        elif rule.event:
            yield from _ready_made(pick(rule.event), time)
        else:
            yield self._of_order(rule, pick, time)

    def _of_station(
        self, message: Message, rule: Rule, pick: _Pick, time: datetime | None
    ) -> Iterator[Signal]:
        station = _required(values.as_name(pick(rule.station), "station"), "station")
        yield signals.Contact(station)
        if station not in self._source.stations:
            return
        if rule.state:
            yield values.state_signal(station, pick(rule.state), self._source.states, time)
        job = signals.Job(
            values.as_name(pick(rule.order), "order"), values.as_side(pick(rule.side))
        )
        if rule.increment and message.retained:
            yield PassedOver("a retained increment may be of any age")
        elif rule.increment:
            count = values.as_whole_number(
                _required(pick(rule.increment), "increment"), "increment"
            )
            yield signals.Increment(station, count, job, time)
        elif rule.total and (reading := pick(rule.total)) is not None:
            yield signals.Total(station, values.as_whole_number(reading, "total"), job, time)
        elif rule.total:
            yield signals.NoTotal(station, "its total is missing")

    def _of_order(self, rule: Rule, pick: _Pick, time: datetime | None) -> signals.OrderNews:
        order = _required(values.as_name(pick(rule.order), "order"), "order")
        terms = {
            key: value for key, each in rule.terms.items() if (value := pick(each)) is not None
        }
        if "board" in terms:
            terms["board"] = _required(values.as_name(terms["board"], "board"), "board")
        if "quantity" in terms:
            terms["quantity"] = values.as_whole_number(terms["quantity"], "quantity")
        status = None
        if (word := pick(rule.status)) is not None:
            text = values.as_text(word)
            status = values.look_up(text, self._source.statuses) or _OWN_STATUSES.get(text.lower())
            if status is None:
                raise InputError(f"the status {quote(text)} is not listed under statuses")
        return signals.OrderNews(order, terms, status, time)


def _matches(rule: Rule, context: Context) -> Iterator[_Pick]:
    """For each part of the message that the rule applies to, a way to pick its fields."""
    parts = rule.each.pick(context.message, context) if rule.each else context.message
    for part in () if parts is None else as_items(parts):

        def pick(expression: Expression | None, part: object = part) -> Any:
            return expression.pick(part, context) if expression else None

        if rule.when is None or ((found := pick(rule.when)) is not None and found is not False):
            yield pick


def _ready_made(picked: object, time: datetime | None) -> Iterator[Signal]:
    for event in as_items(_required(picked, "event")):
        if not isinstance(event, dict):
            raise InputError(f"event: {quote(event)} is not an object")
        # A field that was not found must not remove a due date.
        found = {key: value for key, value in ({"time": time} | event).items() if value is not None}
        yield signals.ReadyMade(found)


def _required(value: Any, field: str) -> Any:
    if value is None:
        raise InputError(f"{field} is missing")
    return value
