"""The plant: machine models, lines, boards and hours."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cached_property
from hashlib import sha256
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, ValidationInfo, field_validator, model_validator

from linewise.domain.board import BUILT_IN_CLASSES, BUILT_IN_HEIGHTS_MM, Board, Component
from linewise.domain.changeovers import ChangeoverRule
from linewise.domain.errors import quote, unknown
from linewise.domain.fields import (
    Amount,
    Count,
    Efficiency,
    Id,
    Model,
    PositiveAmount,
    Quantity,
    TopicId,
)
from linewise.domain.hours import ExtraShift, Maintenance, Shift
from linewise.domain.motion import MOST_SLOTS, GantryMotion, Motion, TurretMotion
from linewise.domain.motion_faults import motion_faults
from linewise.domain.orders_file import OrdersFileSettings
from linewise.domain.policy import Policy


class PartClass(Model):
    feeder_slots: Quantity = 1
    nozzle: Id | None = None
    """The classes that name none share one."""
    height_mm: PositiveAmount | None = None
    """Only for `low_parts_first`."""


class MachineModel(Model):
    kind: Literal["CS", "PAP"]
    setup_seconds: Amount = 0
    """Spent on every board or panel: transfer, clamp and fiducials."""
    feeder_slots: Count | None = None
    """Unlimited if left out."""
    seconds_per_part: dict[Id, PositiveAmount] = Field(min_length=1)
    """By class. The machine cannot place a class that is missing."""
    turret: TurretMotion | None = None
    gantry: GantryMotion | None = None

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

    @model_validator(mode="after")
    def _motion_is_possible(self) -> Self:
        if self.turret and self.gantry:
            raise ValueError("give turret or gantry, not both")
        if self.motion and not 0 < (self.feeder_slots or 0) <= MOST_SLOTS:
            raise ValueError(f"motion figures need feeder_slots, from 1 to {MOST_SLOTS}")
        if self.gantry and self.gantry.heads > 1 and not self.gantry.head_pitch:
            raise ValueError("a gantry with several heads needs a head_pitch above 0")
        return self

    @property
    def motion(self) -> Motion | None:
        return self.turret or self.gantry


class Machine(Model):
    id: Id
    model: Id
    fixed_reels: tuple[str, ...] = ()
    """Parts that stay mounted on it."""
    fixed_slots: dict[str, Quantity] = Field(default_factory=dict)
    """The first slot of each fixed reel, from 1. By default they stand side by side from there."""


class Line(Model):
    id: TopicId
    cost_per_hour: Amount
    changeover_minutes: Amount = 0
    feeder_move_minutes: Amount = 1
    feeder_mount_minutes: Amount = 0
    """For each reel put on a machine. Above 0, the plan follows what is on each machine."""
    trolley_swap_minutes: Amount | None = None
    """To swap in trolleys that were prepared off line. Without it, the line has none to spare."""
    machines: tuple[Machine, ...] = Field(min_length=1)
    """In the order in which a board passes them."""
    printer_seconds: Amount = 0
    oven_seconds: Amount = 0
    """The shortest time between two boards entering the oven, not the time through it."""
    buffer_boards: Count = 1
    """Boards or panels that fit on the conveyor between two stations."""
    efficiency: Efficiency = 1
    """The share of the nominal rate that the plan counts on."""
    shifts: tuple[Shift, ...] | None = None
    """Replaces the plant's shifts. An empty list means round the clock."""
    extra_shifts: tuple[ExtraShift, ...] = ()
    holidays: tuple[date, ...] = ()
    """Added to the plant's holidays."""
    maintenance: tuple[Maintenance, ...] = ()

    def efficiency_for(self, board: Board) -> float:
        return board.efficiency.get(self.id, self.efficiency)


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
    aliases: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """By part: its other names."""
    boards: tuple[Board, ...] = ()
    changeover_rules: tuple[ChangeoverRule, ...] = ()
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

    @cached_property
    def height_by_class(self) -> dict[str, float]:
        own = {name: kind.height_mm for name, kind in self.classes.items() if kind.height_mm}
        return BUILT_IN_HEIGHTS_MM | own

    @cached_property
    def motion_by_machine(self) -> dict[str, Motion]:
        """For the machines that have motion figures."""
        machines = (machine for line in self.lines for machine in line.machines)
        found = ((each.id, self.machine_models[each.model].motion) for each in machines)
        return {name: motion for name, motion in found if motion}

    def has_motion(self, line: Line) -> bool:
        return any(machine.id in self.motion_by_machine for machine in line.machines)

    def nozzle(self, part_class: str) -> str:
        return (self.classes[part_class].nozzle if part_class in self.classes else None) or ""

    @cached_property
    def reel_widths(self) -> dict[str, int]:
        """Every part, with the most slots that any board gives it."""
        widths: dict[str, int] = {}
        for component in (each for board in self.boards for each in board.components):
            widths[component.part] = max(
                self.feeder_slots(component), widths.get(component.part, 0)
            )
        return widths

    @cached_property
    def part_by_alias(self) -> dict[str, str]:
        return _part_by_alias(self.aliases)

    def reel(self, name: str) -> str:
        """The part that a name stands for."""
        return self.part_by_alias.get(name, name)

    def fixed_reels(self, machine: Machine) -> list[str]:
        return list(dict.fromkeys(map(self.reel, machine.fixed_reels)))

    def fixed_slots(self, machine: Machine) -> dict[str, int]:
        """The first slot of each of its fixed reels, from 1."""
        if machine.fixed_slots:
            return {self.reel(part): slot for part, slot in machine.fixed_slots.items()}
        slots, free = {}, 1
        for part in self.fixed_reels(machine):
            slots[part], free = free, free + self.reel_widths[part]
        return slots

    def free_slots(self, machine: Machine) -> int | None:
        """Those that its fixed reels leave. None where there is no limit."""
        slots = self.machine_models[machine.model].feeder_slots
        fixed = sum(self.reel_widths[part] for part in self.fixed_reels(machine))
        return None if slots is None else slots - fixed

    def feeder_slots(self, component: Component) -> int:
        return component.feeder_slots or self.slots_by_class[component.part_class]

    def reel_width(self, line: Line, component: Component) -> int:
        """A reel that may stay mounted from board to board has one width for them all."""
        if line.feeder_mount_minutes:
            return self.reel_widths[component.part]
        return self.feeder_slots(component)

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

    @field_validator("classes")
    @classmethod
    def _built_in_classes_keep_their_widths(
        cls, classes: dict[str, PartClass]
    ) -> dict[str, PartClass]:
        """So that giving one a nozzle does not make its reels narrower."""
        return {
            name: kind
            if "feeder_slots" in kind.model_fields_set
            else kind.model_copy(update={"feeder_slots": BUILT_IN_CLASSES.get(name, 1)})
            for name, kind in classes.items()
        }

    @field_validator("boards")
    @classmethod
    def _parts_go_by_one_name(
        cls, boards: tuple[Board, ...], info: ValidationInfo
    ) -> tuple[Board, ...]:
        names = _part_by_alias(info.data.get("aliases", {}))
        return tuple(board.with_parts_renamed(names) for board in boards) if names else boards

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        faults = (
            [*self._repeated_ids(), *self._dangling_names()]
            or [*self._misfit_reels()]
            or [*motion_faults(self)]
        )
        if faults:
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
            extras = model.motion.extra_seconds if model.motion else ()
            yield from _missing(f"machine model {name}", "class", extras, classes)
        for line in self.lines:
            owner = f"line {line.id}"
            models = [machine.model for machine in line.machines]
            serviced = [stop.machine for stop in line.maintenance if stop.machine]
            yield from _missing(owner, "machine model", models, self.machine_models)
            yield from _missing(owner, "machine", serviced, [each.id for each in line.machines])
        for board in self.boards:
            owner = f"board {board.id}"
            lines = [*(board.allowed_lines or ()), *board.cost_per_board, *board.efficiency]
            yield from _missing(owner, "class", [c.part_class for c in board.components], classes)
            yield from _missing(owner, "line", lines, self.line_by_id)
        tags = {tag for board in self.boards for tag in board.tags}
        for rule in self.changeover_rules:
            yield from _missing(
                "changeover_rules", "tag", filter(None, (rule.source, rule.target)), tags
            )

    def _misfit_reels(self) -> Iterator[str]:
        names = Counter([*self.aliases, *(name for each in self.aliases.values() for name in each)])
        yield from (f"aliases: {quote(name)} is listed twice" for name in names if names[name] > 1)
        yield from _missing("aliases", "part", self.aliases, self.reel_widths)
        for line in self.lines:
            fixed = [machine for machine in line.machines if machine.fixed_reels]
            if (fixed or line.trolley_swap_minutes is not None) and not line.feeder_mount_minutes:
                yield f"line {line.id}: fixed reels and trolleys need feeder_mount_minutes"
            for machine in fixed:
                yield from self._misfit_fixed_reels(machine)

    def _misfit_fixed_reels(self, machine: Machine) -> Iterator[str]:
        owner, parts = f"machine {machine.id}", self.fixed_reels(machine)
        model = self.machine_models[machine.model]
        if strange := list(_missing(owner, "part", parts, self.reel_widths)):
            yield from strange
        elif (free := self.free_slots(machine)) is not None and free < 0:
            slots = model.feeder_slots or 0
            yield f"{owner}: its fixed reels take {slots - free} slots, and it has {slots}"
        for each in (each for board in self.boards for each in board.components):
            if each.part in parts and each.part_class not in model.seconds_per_part:
                yield f"{owner}: it cannot place its fixed reel {quote(each.part)}"


def parse_plant(data: dict[str, Any]) -> Plant:
    """Validate a plant, reading its zoneless times in its own time zone."""
    zone = _zone_named(str(data.get("timezone", "UTC")))
    return Plant.model_validate(data, context={"zone": zone} if zone else None)


def _part_by_alias(aliases: dict[str, tuple[str, ...]]) -> dict[str, str]:
    return {name: part for part, names in aliases.items() for name in names}


def _zone_named(name: str) -> ZoneInfo | None:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def _missing(owner: str, kind: str, names: Iterable[str], known: Iterable[str]) -> Iterator[str]:
    return (f"{owner}: {unknown(kind, name, known)}" for name in names if name not in known)
