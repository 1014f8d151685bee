"""What the factory tells Linewise."""

from collections.abc import Iterable, Iterator
from datetime import tzinfo
from difflib import get_close_matches
from typing import Any, Literal, Self, TypeAlias, get_args

from pydantic import ConfigDict, ValidationError, model_validator

from linewise.domain.errors import RejectedEventError, describe, quote, unknown
from linewise.domain.fields import Count, Deadline, Id, Instant, Model, Priority, Quantity, Side


class BaseEvent(Model):
    model_config = ConfigDict(extra="ignore")

    id: Id | None = None
    """A second event with the same id has no effect."""
    time: Instant | None = None
    """When it happened. By default, when it arrived."""

    def to_json(self) -> str:
        """The event as it was given: to `order.updated`, a null differs from a missing field."""
        return self.model_dump_json(include=self.model_fields_set | {"type"})

    @model_validator(mode="before")
    @classmethod
    def _no_field_is_misspelt(cls, data: Any) -> Any:
        # Senders may add fields of their own, but dropping "priorty" would change the plan.
        if isinstance(data, dict):
            absent = [name for name in cls.model_fields if name not in data]
            for name in data.keys() - cls.model_fields.keys():
                meant = get_close_matches(str(name)[:32].lower(), absent, n=1, cutoff=0.8)
                if name == "due_date" and "due" in absent:
                    meant = ["due"]
                if meant:
                    raise ValueError(f"unknown field {quote(name)} (did you mean {meant[0]!r}?)")
        return data


class OrderCreated(BaseEvent):
    """A new order."""

    type: Literal["order.created"] = "order.created"
    order: Id
    board: Id
    quantity: Quantity
    due: Deadline | None = None
    release: Instant | None = None
    """Work starts no earlier."""
    priority: Priority = "normal"
    splittable: bool = True
    """False keeps the order in one run."""


class OrderUpdated(BaseEvent):
    """Changes the fields that it gives. A null `due` or `release` removes it."""

    type: Literal["order.updated"] = "order.updated"
    order: Id
    quantity: Count | None = None
    """The new total, built boards included."""
    due: Deadline | None = None
    release: Instant | None = None
    priority: Priority | None = None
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
    """Closes an order."""

    type: Literal["order.cancelled"] = "order.cancelled"
    order: Id


class OrderProgress(BaseEvent):
    """A line's running total for an order."""

    type: Literal["order.progress"] = "order.progress"
    order: Id
    line: Id
    completed: Count
    side: Side | None = None
    """Counts boards through this pass, not finished boards."""


class OrderPinned(BaseEvent):
    """Keeps an order on one line."""

    type: Literal["order.pinned"] = "order.pinned"
    order: Id
    line: Id


class OrderUnpinned(BaseEvent):
    """Lets an order go to any line again."""

    type: Literal["order.unpinned"] = "order.unpinned"
    order: Id


class MachineDown(BaseEvent):
    """A machine has stopped."""

    type: Literal["machine.down"] = "machine.down"
    machine: Id
    until: Deadline | None = None
    """When it is expected back."""


class MachineUp(BaseEvent):
    """A machine works again."""

    type: Literal["machine.up"] = "machine.up"
    machine: Id


class LineDown(BaseEvent):
    """A whole line has stopped."""

    type: Literal["line.down"] = "line.down"
    line: Id
    until: Deadline | None = None
    """When it is expected back."""


class LineUp(BaseEvent):
    """A line works again."""

    type: Literal["line.up"] = "line.up"
    line: Id


Event: TypeAlias = (
    OrderCreated
    | OrderUpdated
    | OrderCancelled
    | OrderProgress
    | OrderPinned
    | OrderUnpinned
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
