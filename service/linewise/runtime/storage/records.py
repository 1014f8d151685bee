"""What the journal remembers of events and plans."""

from datetime import datetime
from typing import Literal, NamedTuple, Self, TypeAlias

from linewise.domain.fields import Model
from linewise.domain.plan import Change, Plan

Cause: TypeAlias = Literal["start", "events", "plant", "time", "improvement", "programs"]

_MOST_CHANGES_KEPT = 50


class Entry(NamedTuple):
    """A row of the `events` table."""

    sequence: int
    received_at: str
    id: str | None
    type: str | None
    body: str
    reason: str | None = None
    plant: str | None = None
    ignored: str | None = None
    warning: str | None = None


class Remembered(NamedTuple):
    """A row of the `memory` table."""

    key: str
    value: str | None
    """None deletes it."""
    passing: bool


class PlanSummary(Model):
    revision: int
    planned_at: datetime
    cause: Cause
    events: int
    """How many accepted events were folded into it."""
    cost: float
    cost_change: float
    late_orders: int
    unplanned_units: int
    units_moved: int
    changes: tuple[Change, ...]
    """The first 50."""
    change_count: int

    @classmethod
    def of(cls, plan: Plan, previous: "Plan | None", cause: Cause) -> Self:
        return cls(
            revision=plan.revision,
            planned_at=plan.planned_at,
            cause=cause,
            events=plan.events_applied - (previous.events_applied if previous else 0),
            cost=plan.cost,
            cost_change=round(plan.cost - (previous.cost if previous else 0), 2),
            late_orders=len(plan.late_orders),
            unplanned_units=plan.unplanned_units,
            units_moved=plan.units_moved,
            changes=plan.changes[:_MOST_CHANGES_KEPT],
            change_count=len(plan.changes),
        )


class EventRecord(Model):
    """An event, and what came of it."""

    sequence: int
    """Its place in the journal."""
    received_at: datetime
    id: str | None
    event: dict[str, object] | str
    """The event, or the start of a message that was not one."""
    outcome: Literal["accepted", "ignored", "rejected"]
    reason: str | None
    """Why it was ignored or rejected."""
    warning: str | None
    revision: int | None
    """The first plan that took it in. Null if there is none yet, or it has been forgotten."""
