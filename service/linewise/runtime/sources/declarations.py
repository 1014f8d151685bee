"""What a sources file can say. docs/sources-reference.md describes each key."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from linewise.domain.errors import quote
from linewise.domain.fields import Amount, Id, Model, PositiveAmount, Quantity, TopicId
from linewise.domain.orders_file import Text, Texts
from linewise.runtime.settings import BrokerUrl
from linewise.runtime.sources.mapped.expressions import Expression
from linewise.runtime.sources.signals import Condition, OrderStatus

# Heartbeats come at least every five minutes. This lets two go missing.
_CFX_SILENCE_SECONDS = 660
_WILDCARDS = {"+", "#"}


def _topic_filter(text: str) -> str:
    *inner, last = text.split("/")
    if "#" in inner or any(len(level) > 1 and _WILDCARDS & set(level) for level in (*inner, last)):
        raise ValueError("+ and # must each be a whole level, and # the last")
    if "*" in (*inner, last):
        raise ValueError("MQTT's wildcards are + for one level and # for the rest, not *")
    return text


def _plain_topic(text: str) -> str:
    if _WILDCARDS & set(text):
        raise ValueError("a topic to publish on cannot hold + or #")
    return text


def _sparkplug_station(name: str) -> str:
    levels = name.split("/")
    if len(levels) < 2 or not all(levels[:2]) or not levels[-1] or _WILDCARDS & set(name):
        raise ValueError(f"{quote(name)} is neither GROUP/NODE nor GROUP/NODE/DEVICE")
    return name


_AnyCase = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)
TopicFilter = Annotated[Id, AfterValidator(_topic_filter)]


class _Source(Model):
    name: TopicId = ""
    """The reader gives one to a source that has none."""
    broker: BrokerUrl | None = None
    username: Text | None = None
    password_file: Path | None = None
    password_variable: Text | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None

    stations: dict[Id, Id] = Field(default_factory=dict)
    """The machine or line that each stands for."""
    counts_from: Texts = ()
    states: dict[Text, Annotated[Condition, _AnyCase]] = Field(default_factory=dict)
    down_after_seconds: Amount = 120
    silent_after_seconds: PositiveAmount | None = None
    unit: Annotated[Literal["board", "panel"], _AnyCase] = "board"
    max_jump: Quantity = 1000

    @property
    def reads_states(self) -> bool:
        return True

    @property
    def reads_counts(self) -> bool:
        return True


class _SourceOfOrders(_Source):
    topic: TopicFilter
    boards: dict[Id, Id] = Field(default_factory=dict)
    skip_boards: Texts = ()
    statuses: dict[Text, Annotated[OrderStatus, _AnyCase]] = Field(default_factory=dict)


class _SourceOfTotals(_Source):
    rolls_over_at: Annotated[int, Field(ge=2, le=2**64)] | None = None


class ScheduleOut(Model):
    topic: Annotated[Id, AfterValidator(_plain_topic)]
    handle: Id | None = None
    work_areas: dict[Id, Id] = Field(default_factory=dict)
    tolerance_minutes: Amount = 5


class CfxSource(_SourceOfOrders):
    kind: Literal["cfx"]
    silent_after_seconds: PositiveAmount | None = _CFX_SILENCE_SECONDS
    schedule: ScheduleOut | None = None


class MetricNames(Model):
    state: Texts = ()
    total: Texts = ()
    order: Texts = ()
    side: Texts = ()

    @model_validator(mode="after")
    def _reads_something(self) -> Self:
        if not (self.state or self.total):
            raise ValueError("name the metric for state, or for total, or both")
        return self


class SparkplugSource(_SourceOfTotals):
    kind: Literal["sparkplug"]
    topic: TopicFilter | None = None
    stations: dict[Annotated[Id, AfterValidator(_sparkplug_station)], Id] = Field(min_length=1)
    metrics: MetricNames
    host_id: TopicId | None = None
    reorder_seconds: Amount = 2

    @property
    def reads_states(self) -> bool:
        return bool(self.metrics.state)

    @property
    def reads_counts(self) -> bool:
        return bool(self.metrics.total)


class Rule(Model):
    topic: TopicFilter | None = None
    each: Expression | None = None
    when: Expression | None = None
    id: Expression | None = None
    time: Expression | None = None
    station: Expression | None = None
    state: Expression | None = None
    total: Expression | None = None
    increment: Expression | None = None
    order: Expression | None = None
    side: Expression | None = None
    board: Expression | None = None
    quantity: Expression | None = None
    due: Expression | None = None
    release: Expression | None = None
    priority: Expression | None = None
    status: Expression | None = None
    event: Expression | None = None

    @property
    def terms(self) -> Mapping[str, Expression]:
        names = "board", "quantity", "due", "release", "priority"
        return {name: getattr(self, name) for name in names if getattr(self, name)}

    @model_validator(mode="after")
    def _has_one_purpose(self) -> Self:
        of_station = self.state or self.total or self.increment
        of_order = self.terms or self.status
        if of_station and not self.station:
            raise ValueError("state, total and increment need station")
        if of_order and not self.order:
            raise ValueError("an order's fields need order")
        if sum(map(bool, (self.station, of_order, self.event))) != 1:
            raise ValueError("a rule reads one thing: a station, an order's fields, or an event")
        if self.total and self.increment:
            raise ValueError("give total or increment, not both")
        return self


class JsonSource(_SourceOfOrders, _SourceOfTotals):
    kind: Literal["json"]
    rules: tuple[Rule, ...] = Field(min_length=1)

    @property
    def reads_states(self) -> bool:
        return any(rule.state for rule in self.rules)

    @property
    def reads_counts(self) -> bool:
        return any(rule.total or rule.increment for rule in self.rules)

    @model_validator(mode="after")
    def _rules_agree(self) -> Self:
        if any(rule.station for rule in self.rules) and not self.stations:
            raise ValueError("its rules read stations, so list those under stations")
        if any(rule.total for rule in self.rules) and any(rule.increment for rule in self.rules):
            raise ValueError("totals and increments need a source each, or boards could double")
        return self


Source: TypeAlias = CfxSource | SparkplugSource | JsonSource
KINDS: dict[str, type[Source]] = {
    "cfx": CfxSource,
    "sparkplug": SparkplugSource,
    "json": JsonSource,
}
