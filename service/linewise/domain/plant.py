"""The plant: machine models, lines, boards and hours."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cached_property
from hashlib import sha256
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from linewise.domain.board import BUILT_IN_CLASSES, Board, Component
from linewise.domain.errors import quote, unknown
from linewise.domain.fields import Amount, Count, Id, Model, PositiveAmount, Quantity, TopicId
from linewise.domain.hours import Maintenance, Shift
from linewise.domain.orders_file import OrdersFileSettings
from linewise.domain.policy import Policy


class PartClass(Model):
    feeder_slots: Quantity = 1


class MachineModel(Model):
    kind: Literal["CS", "PAP"]
    setup_seconds: Amount = 0
    """Spent on every board or panel: transfer, clamp and fiducials."""
    feeder_slots: Count | None = None
    """Unlimited if left out."""
    seconds_per_part: dict[Id, PositiveAmount] = Field(min_length=1)
    """By class. The machine cannot place a class that is missing."""

    # Losses. Only the simulator reads these; the planner uses the line's efficiency.
    mtbf_hours: float | None = Field(None, ge=0.01, le=1e9)
    """Mean working time between failures."""
    mttr_minutes: PositiveAmount | None = None
    pick_retry_rate: float = Field(0, ge=0, lt=1)
    """The share of picks that fail and are made again."""
    parts_per_reel: Quantity | None = None
    reel_change_seconds: Amount = 0

    @model_validator(mode="after")
    def _failures_are_fully_described(self) -> Self:
        if (self.mtbf_hours is None) != (self.mttr_minutes is None):
            raise ValueError("give both mtbf_hours and mttr_minutes, or neither")
        return self


class Machine(Model):
    id: Id
    model: Id


class Line(Model):
    id: TopicId
    cost_per_hour: Amount
    changeover_minutes: Amount = 0
    feeder_move_minutes: Amount = 1
    machines: tuple[Machine, ...] = Field(min_length=1)
    """In the order in which a board passes them."""
    printer_seconds: Amount = 0
    oven_seconds: Amount = 0
    """The shortest time between two boards entering the oven, not the time through it."""
    buffer_boards: Count = 1
    """Boards or panels that fit on the conveyor between two stations."""
    efficiency: float = Field(1, ge=0.01, le=1)
    """The share of the nominal rate that the plan counts on."""
    shifts: tuple[Shift, ...] | None = None
    """Replaces the plant's shifts. An empty list means round the clock."""
    holidays: tuple[date, ...] = ()
    """Added to the plant's holidays."""
    maintenance: tuple[Maintenance, ...] = ()


class Plant(Model):
    """Build one with `parse_plant`, and a variant with `changed`: lookups are cached."""

    version: Literal[1] = 1
    site: TopicId
    timezone: str = "UTC"
    horizon_hours: float = Field(336, gt=0, le=24 * 366)
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """How an orders file spells a date such as 03/04/2027."""
    decimal_mark: Literal[".", ","] | None = None
    """Settles a number such as 1.200 in an orders file."""
    orders_file: OrdersFileSettings = OrdersFileSettings()
    classes: dict[Id, PartClass] = Field(default_factory=dict)
    machine_models: dict[Id, MachineModel]
    lines: tuple[Line, ...]
    boards: tuple[Board, ...] = ()
    shifts: tuple[Shift, ...] = ()
    holidays: tuple[date, ...] = ()
    """No shift starts on these days."""
    planning: Policy = Policy()

    @cached_property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @cached_property
    def line_by_id(self) -> dict[str, Line]:
        return {line.id: line for line in self.lines}

    @cached_property
    def board_by_id(self) -> dict[str, Board]:
        return {board.id: board for board in self.boards}

    @cached_property
    def line_by_machine(self) -> dict[str, Line]:
        return {machine.id: line for line in self.lines for machine in line.machines}

    @cached_property
    def slots_by_class(self) -> dict[str, int]:
        return BUILT_IN_CLASSES | {name: kind.feeder_slots for name, kind in self.classes.items()}

    def feeder_slots(self, component: Component) -> int:
        return component.feeder_slots or self.slots_by_class[component.part_class]

    def fingerprint(self) -> str:
        """Differs whenever the plants do."""
        return sha256(self.model_dump_json(exclude_defaults=True).encode()).hexdigest()[:16]

    def changed(self, **fields: Any) -> "Plant":
        """A validated copy with some fields replaced."""
        kept = {name: getattr(self, name) for name in Plant.model_fields}
        return parse_plant(kept | fields)

    @field_validator("timezone")
    @classmethod
    def _zone_exists(cls, name: str) -> str:
        if _zone_named(name) is None:
            raise ValueError(f"{quote(name)} is not a time zone name such as Europe/Berlin")
        return name

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        if faults := [*self._repeated_ids(), *self._dangling_names()]:
            raise ValueError("; ".join(dict.fromkeys(faults)))
        return self

    def _repeated_ids(self) -> Iterator[str]:
        for kind, ids in (
            ("line", [line.id for line in self.lines]),
            ("machine", [machine.id for line in self.lines for machine in line.machines]),
            ("board", [board.id for board in self.boards]),
        ):
            for name, times in Counter(ids).items():
                if times > 1:
                    yield f"the {kind} id {name!r} is used {times} times"

    def _dangling_names(self) -> Iterator[str]:
        classes = self.slots_by_class
        for name, model in self.machine_models.items():
            yield from _missing(f"machine model {name}", "class", model.seconds_per_part, classes)
        for line in self.lines:
            owner = f"line {line.id}"
            models = [machine.model for machine in line.machines]
            serviced = [stop.machine for stop in line.maintenance if stop.machine]
            yield from _missing(owner, "machine model", models, self.machine_models)
            yield from _missing(owner, "machine", serviced, [each.id for each in line.machines])
        for board in self.boards:
            owner = f"board {board.id}"
            lines = [*(board.allowed_lines or ()), *board.cost_per_board]
            yield from _missing(owner, "class", [c.part_class for c in board.components], classes)
            yield from _missing(owner, "line", lines, self.line_by_id)


def parse_plant(data: dict[str, Any]) -> Plant:
    """Validate a plant, reading its zoneless times in its own time zone."""
    zone = _zone_named(str(data.get("timezone", "UTC")))
    return Plant.model_validate(data, context={"zone": zone} if zone else None)


def _zone_named(name: str) -> ZoneInfo | None:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def _missing(owner: str, kind: str, names: Iterable[str], known: Iterable[str]) -> Iterator[str]:
    return (f"{owner}: {unknown(kind, name, known)}" for name in names if name not in known)
