"""What is true on the floor now."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal, TypeAlias

from linewise.domain.fields import Count, Deadline, Model, Side
from linewise.domain.order import Order
from linewise.domain.plant import Plant
from linewise.domain.programs import Programs

Ending: TypeAlias = Literal["finished", "cancelled", "closed short"]


class Availability(Model):
    """The latest word on a machine or a line."""

    up: bool
    as_of: datetime
    """Since when it has been up, or down. Never later than the service heard of it."""
    until: datetime | None = None


class Job(Model):
    """What a line last reported building, and so is set up for."""

    order: str
    board: str
    side: Side
    stopped: tuple[str, ...] = ()
    """The machines that were down then, which fixes where the feeders are."""
    as_of: datetime | None = None
    started_after: int | None = None
    """The count of events before its last report, where that announced a start."""


class Arrival(Model):
    time: Deadline
    """A bare date means the end of that day."""
    quantity: Count


class Stock(Model):
    quantity: int
    arrivals: tuple[Arrival, ...] = ()
    """Earliest first. Each is taken to have come once its time has passed."""

    def at(self, moment: datetime) -> "Stock":
        come = sum(each.quantity for each in self.arrivals if each.time <= moment)
        to_come = tuple(each for each in self.arrivals if each.time > moment)
        return Stock(quantity=self.quantity + come, arrivals=to_come) if come else self


class Mounted(Model):
    """What a machine was reported to carry. From then on, the plans keep track of it."""

    parts: tuple[str, ...]
    events_applied: int
    """The count of events before this report."""
    during: tuple[str, Side] | None = None
    """The order and side that its line had last reported."""


@dataclass(frozen=True)
class State:
    """Never changed in place: `apply` returns a new state that shares what it left alone.

    The plant may be replaced at any time, so the other fields may name a board, line or machine
    that it no longer has.
    """

    plant: Plant
    orders: dict[str, Order] = field(default_factory=dict)
    """The open ones, oldest first."""
    closed: dict[str, Ending] = field(default_factory=dict)
    """The most recently closed orders, oldest first, so that late reports are understood."""
    machines: dict[str, Availability] = field(default_factory=dict)
    lines: dict[str, Availability] = field(default_factory=dict)
    jobs: dict[str, Job] = field(default_factory=dict)
    """By line."""
    events_applied: int = 0
    last_event: str | None = None
    ended: dict[str, Order] = field(default_factory=dict)
    """The newest of `closed` as they then stood, so that they can be reopened."""
    sent_times: dict[str, dict[str, datetime]] = field(default_factory=dict)
    """By subject and aspect, such as "order A" and "due": the sender's time of the latest word."""
    stock: dict[str, Stock] = field(default_factory=dict)
    """By part. One that is missing is unlimited."""
    mounted: dict[str, Mounted] = field(default_factory=dict)
    """By machine."""
    programs: Programs = field(default_factory=dict)
    """The placement programs made so far. No event changes them."""
    corrections: dict[str, int] = field(default_factory=dict)
    """By line: how often a total was set by hand. Whoever counts on from one must start afresh."""
    changeovers: dict[str, str] = field(default_factory=dict)
    """By line: the order that it is setting up for, until it turns to any job."""

    def with_programs(self, programs: Programs) -> "State":
        return replace(self, programs=programs)

    def machine_outage(self, machine: str) -> Availability | None:
        return _outage(self.machines.get(machine))

    def line_outage(self, line: str) -> Availability | None:
        return _outage(self.lines.get(line))


def _outage(latest: Availability | None) -> Availability | None:
    return latest if latest and not latest.up else None
