"""What the factory tells Linewise."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import tzinfo
from difflib import get_close_matches
from functools import lru_cache
from typing import Annotated, Any, Literal, Self, TypeAlias, get_args

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_serializer,
    model_validator,
)

from linewise.domain.errors import RejectedEventError, describe, quote, unknown
from linewise.domain.fields import (
    Count,
    Id,
    Model,
    Quantity,
    SentDeadline,
    SentInstant,
    SentPriority,
    SentSide,
    not_boolean,
)
from linewise.domain.state import Arrival

MAX_STOCK = 10**12
MAX_ARRIVALS = 100

_WORDS_AROUND_A_TIME = re.compile(r"[\W_]|date|time|(?:at|on|by|utc)$")
_TIME_FIELDS = ("due", "release", "until")


class BaseEvent(Model):
    model_config = ConfigDict(extra="ignore")

    id: Id | None = None
    """A second event with the same id has no effect."""
    time: SentInstant = None
    """When it happened, by the sender's clock. It puts events that arrive out of turn in order."""

    def to_json(self) -> str:
        """The event as it was given: to `order.updated`, a null differs from a missing field."""
        return self.model_dump_json(include=self.model_fields_set | {"type"})

    @model_validator(mode="before")
    @classmethod
    def _no_field_is_misspelt(cls, data: Any) -> Any:
        # Senders may add fields of their own, but dropping "priorty" would change the plan.
        if isinstance(data, dict):
            absent = tuple(name for name in cls.model_fields if name not in data)
            for name in data.keys() - cls.model_fields.keys():
                if meant := _field_meant(str(name)[:32].lower(), absent):
                    raise ValueError(f"unknown field {quote(name)} (did you mean {meant!r}?)")
        return data


@lru_cache(maxsize=1024)
def _field_meant(name: str, absent: tuple[str, ...]) -> str | None:
    bare = _WORDS_AROUND_A_TIME.sub("", name)
    if bare in _TIME_FIELDS and bare in absent:
        return bare
    return next(iter(get_close_matches(name, absent, n=1, cutoff=0.82)), None)


class OrderCreated(BaseEvent):
    """A new order."""

    type: Literal["order.created"] = "order.created"
    order: Id
    board: Id
    quantity: Quantity
    due: SentDeadline = None
    release: SentInstant = None
    """Work starts no earlier."""
    priority: SentPriority = "normal"
    splittable: bool = True
    """False keeps the order in one run."""

    @property
    def terms(self) -> dict[str, Any]:
        return self.model_dump(exclude={"id", "time", "type", "order", "remaining", "held"})


class ListedOrder(OrderCreated):
    """An entry of `orders.synced`. It needs no `type`."""

    remaining: Quantity | None = None
    """Boards left to build by the sender's own count. No more than these are planned."""
    held: bool = False
    """Keeps it open and out of the plan, until a list has it without this."""


class OrdersSynced(BaseEvent):
    """Every order that should be open. Others are cancelled; progress and pins are kept."""

    type: Literal["orders.synced"] = "orders.synced"
    orders: tuple[ListedOrder, ...]
    force: bool = False
    """Needed to cancel more than five orders, if that is more than half of them."""

    @field_serializer("orders")
    def _briefly(self, orders: tuple[ListedOrder, ...]) -> list[dict[str, Any]]:
        return [each.model_dump(exclude={"id", "time"}, exclude_defaults=True) for each in orders]

    @model_validator(mode="after")
    def _each_is_listed_once(self) -> Self:
        for name, times in Counter(each.order for each in self.orders).most_common(1):
            if times > 1:
                raise ValueError(f"order {name!r} is listed {times} times")
        return self


class OrderUpdated(BaseEvent):
    """Changes the fields that it gives. A null `due` or `release` removes it."""

    type: Literal["order.updated"] = "order.updated"
    order: Id
    quantity: Count | None = None
    """The new total, built boards included."""
    due: SentDeadline = None
    release: SentInstant = None
    priority: SentPriority | None = None
    splittable: bool | None = None

    @property
    def changes(self) -> dict[str, Any]:
        given = self.model_dump(include={"quantity", "priority", "splittable"}, exclude_none=True)
        return given | self.model_dump(include={"due", "release"}, exclude_unset=True)

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.changes:
            raise ValueError("give at least one of quantity, due, release, priority and splittable")
        return self


class OrderCancelled(BaseEvent):
    """Withdraws an order."""

    type: Literal["order.cancelled"] = "order.cancelled"
    order: Id


class OrderClosed(BaseEvent):
    """Ends an order short: what is built is all that will be."""

    type: Literal["order.closed"] = "order.closed"
    order: Id


class OrderProgress(BaseEvent):
    """A line's running total for an order."""

    type: Literal["order.progress"] = "order.progress"
    order: Id
    line: Id
    completed: Count
    side: SentSide | None = None
    """Counts boards through this pass, not finished boards."""
    correction: bool = False
    """Sets the total even to less, and reopens a finished order that then has boards left."""
    start: bool = False
    """The line turns to this job now, even if its total is as before."""


class OrderScrapped(BaseEvent):
    """A line's running total of boards that it has counted, and that must be built again."""

    type: Literal["order.scrapped"] = "order.scrapped"
    order: Id
    line: Id
    scrapped: Count
    side: SentSide | None = None
    """Counts half-built boards that had only this side, not finished boards."""
    correction: bool = False
    """Sets the total even to less."""


class OrderPinned(BaseEvent):
    """Keeps an order on one line, and with `after` or `first` fixes its turn there."""

    type: Literal["order.pinned"] = "order.pinned"
    order: Id
    line: Id
    after: Id | None = None
    """The order that it directly follows."""
    first: bool = False
    """It goes next, after the job that is running."""

    @model_validator(mode="after")
    def _has_one_turn(self) -> Self:
        if self.after and self.first:
            raise ValueError("give after or first, not both")
        if self.after == self.order:
            raise ValueError("an order cannot follow itself")
        return self


class OrderUnpinned(BaseEvent):
    """Lets an order go to any line again."""

    type: Literal["order.unpinned"] = "order.unpinned"
    order: Id


class OrderHeld(BaseEvent):
    """Takes an order out of the plan, and keeps it open."""

    type: Literal["order.held"] = "order.held"
    order: Id


class OrderResumed(BaseEvent):
    """Lets a held order be planned again."""

    type: Literal["order.resumed"] = "order.resumed"
    order: Id


class MaterialUpdated(BaseEvent):
    """All that is known of a part's stock. It replaces what was known before."""

    type: Literal["material.updated"] = "material.updated"
    part: str = Field(min_length=1)
    quantity: Annotated[int, Field(ge=0, le=MAX_STOCK), BeforeValidator(not_boolean)] | None
    """On hand now. Null makes the part unlimited again."""
    arrivals: tuple[Arrival, ...] = Field((), max_length=MAX_ARRIVALS)


class ReelsReported(BaseEvent):
    """All the reels that are on a machine. Its fixed reels may be left out."""

    type: Literal["machine.reels"] = "machine.reels"
    machine: Id
    reels: tuple[Annotated[str, Field(min_length=1)], ...]


class ChangeoverBegun(BaseEvent):
    """A line has begun to set up for an order, which is therefore to stay next there."""

    type: Literal["line.changeover"] = "line.changeover"
    line: Id
    order: Id


class MachineDown(BaseEvent):
    """A machine has stopped."""

    type: Literal["machine.down"] = "machine.down"
    machine: Id
    until: SentDeadline = None
    """When it is expected back."""
    scheduled: bool = False
    """It is maintenance, and no failure."""


class MachineUp(BaseEvent):
    """A machine works again."""

    type: Literal["machine.up"] = "machine.up"
    machine: Id


class LineDown(BaseEvent):
    """A whole line has stopped."""

    type: Literal["line.down"] = "line.down"
    line: Id
    until: SentDeadline = None
    """When it is expected back."""
    scheduled: bool = False
    """It is maintenance, and no failure."""


class LineUp(BaseEvent):
    """A line works again."""

    type: Literal["line.up"] = "line.up"
    line: Id


Event: TypeAlias = (
    OrderCreated
    | OrderUpdated
    | OrdersSynced
    | OrderCancelled
    | OrderClosed
    | OrderProgress
    | OrderScrapped
    | OrderPinned
    | OrderUnpinned
    | OrderHeld
    | OrderResumed
    | MaterialUpdated
    | ReelsReported
    | ChangeoverBegun
    | MachineDown
    | MachineUp
    | LineDown
    | LineUp
)
EVENT_TYPES: dict[str, type[Event]] = {
    model.model_fields["type"].default: model for model in get_args(Event)
}


def parse_event(data: object, zone: tzinfo) -> Event:
    """Turn decoded JSON into an event, reading zoneless times in `zone`."""
    if not isinstance(data, dict):
        raise RejectedEventError(f"an event is a JSON object, not {quote(data)}")
    kind = data.get("type")
    if not isinstance(kind, str):
        raise RejectedEventError("an event needs a type, such as 'order.created'")
    if kind not in EVENT_TYPES:
        raise RejectedEventError(unknown("event type", kind, EVENT_TYPES))
    try:
        return EVENT_TYPES[kind].model_validate(data, context={"zone": zone})
    except ValidationError as error:
        raise RejectedEventError(describe(error)) from None


def without_repeats(events: Iterable[Event]) -> Iterator[Event]:
    """Drop repeats from a finite list of events. An id reused for other content is an error."""
    seen: dict[str, Event] = {}
    for event in events:
        if event.id is None:
            yield event
        elif event.id not in seen:
            seen[event.id] = event
            yield event
        elif seen[event.id].to_json() != event.to_json():
            raise RejectedEventError(f"the id {event.id!r} is used for two different events")
