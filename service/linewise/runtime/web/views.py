"""The HTTP payloads that are the service's own."""

from collections.abc import Callable
from datetime import datetime
from typing import Literal, NamedTuple, Self, TypeAlias

from pydantic import Field

from linewise.domain.fields import Id, Model, Quantity, Side
from linewise.domain.plant import Line, MachineModel, Plant
from linewise.runtime.sources.views import StationView
from linewise.runtime.storage.records import EventRecord, PlanSummary

Leave: TypeAlias = Literal["off", "closed", "needs token", "allowed"]


class ServiceStatus(Model):
    """Small enough to poll. Each number or fingerprint changes when its document does."""

    site: str
    now: datetime
    """The time that the service plans at."""
    speed: float
    """Seconds on its clock to a real one."""
    ready: bool
    problems: tuple[str, ...]
    broker_connected: bool
    revision: int | None
    validation_revision: int | None
    sequence: int
    """Of the latest event."""
    plant_fingerprint: str
    demo: bool
    """Whether the routes under /api/demo exist."""
    changes: Leave = "off"
    """Whether this caller may post events. "closed" means that the service lacks a token for it."""
    unknown: tuple[StationView, ...] = ()
    """Stations whose state their source cannot tell. The plan keeps the last word on each."""


class RecentEvents(Model):
    events: tuple[EventRecord, ...]
    """Newest first."""
    plans: tuple[PlanSummary, ...]
    """The plans that those events name."""


class BoardView(Model):
    id: str
    sides: tuple[Side, ...]
    placements: int


class PlantView(Model):
    site: str
    timezone: str
    lines: tuple[Line, ...]
    machine_models: dict[str, MachineModel]
    boards: tuple[BoardView, ...]
    warnings: tuple[str, ...]
    """About how the plant's files were read."""

    @classmethod
    def of(cls, plant: Plant, warnings: tuple[str, ...]) -> Self:
        boards = tuple(
            BoardView(id=b.id, sides=b.sides, placements=sum(c.quantity for c in b.components))
            for b in plant.boards
        )
        return cls(
            site=plant.site,
            timezone=plant.timezone,
            lines=plant.lines,
            machine_models=plant.machine_models,
            boards=boards,
            warnings=warnings,
        )


class Detail(Model):
    """A sentence for the user: what was done, or why not."""

    detail: str


class StopMachine(Model):
    machine: Id
    minutes: float = Field(120, gt=0, le=7 * 24 * 60)


class RushOrder(Model):
    """The demo chooses whatever is left out."""

    board: Id | None = None
    quantity: Quantity | None = None


class DemoActions(NamedTuple):
    """Each says what it did, or raises InputError."""

    stop_machine: Callable[[StopMachine], str]
    rush_order: Callable[[RushOrder], str]
