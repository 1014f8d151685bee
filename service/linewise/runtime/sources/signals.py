"""What the floor says, once its protocol is stripped away. Each `time` is by the floor's clock."""

from datetime import datetime
from typing import Any, Literal, NamedTuple, TypeAlias

from linewise.domain.fields import Side

Condition: TypeAlias = Literal["running", "idle", "setup", "stopped", "maintenance"]
OrderStatus: TypeAlias = Literal["open", "held", "closed", "cancelled"]


class Contact(NamedTuple):
    """The station is there, whatever else it said."""

    station: str


class InCondition(NamedTuple):
    station: str
    condition: Condition
    time: datetime | None


class Unknown(NamedTuple):
    station: str
    reason: str


class Fault(NamedTuple):
    """One that is grave enough to stop the station."""

    station: str
    id: str
    is_open: bool
    time: datetime | None


class Worked(NamedTuple):
    """The station began a board at `began` and has finished it, so no earlier stop still holds."""

    station: str
    began: datetime
    time: datetime | None


class Job(NamedTuple):
    """What a count is of, as far as the station says."""

    order: str | None = None
    side: Side | None = None
    is_from_recipe: bool = False
    """The order was named when the recipe was loaded, and the recipe may have outlived it."""


class Increment(NamedTuple):
    station: str
    number: int
    job: Job
    time: datetime | None
    in_panels: bool = False


class Total(NamedTuple):
    """The reading of a counter."""

    station: str
    reading: int
    job: Job
    time: datetime | None


class NoTotal(NamedTuple):
    """Its counter cannot be read, which matters only where its line is counted."""

    station: str
    reason: str


class OrderNews(NamedTuple):
    order: str
    terms: dict[str, Any]
    """Fields of `order.created`. With a board and a quantity, it creates an order that is new."""
    status: OrderStatus | None
    time: datetime | None


class ReadyMade(NamedTuple):
    """One of Linewise's own events, not yet checked."""

    event: dict[str, Any]


class Noted(NamedTuple):
    """The dialect has remembered it, to make sense of later messages."""


class Unreadable(NamedTuple):
    cause: str


class PassedOver(NamedTuple):
    reason: str


Signal: TypeAlias = (
    Contact
    | InCondition
    | Unknown
    | Fault
    | Worked
    | Increment
    | Total
    | NoTotal
    | OrderNews
    | ReadyMade
    | Noted
    | Unreadable
    | PassedOver
)
