"""The plan, as it is published."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import cached_property
from operator import not_
from typing import Any, Literal, TypeAlias

from pydantic import Field

from linewise.domain.fields import Model, Priority, Side
from linewise.domain.programs import MachineProgram, Programs

Reels: TypeAlias = dict[str, tuple[str, ...]]
"""Parts, by machine."""
TimedBy: TypeAlias = Literal["seconds_per_part", "no coordinates", "estimate", "program"]


def _rarely(usual: Any) -> Any:
    """A field that the JSON leaves out while it has its usual value, which keeps plans small."""
    return Field(usual, exclude_if=lambda value: value == usual)


class FeederMove(Model):
    """A reel to load on a machine that does not carry it in the standard set-up."""

    part: str
    source: str | None = Field(alias="from")
    """The machine that gives it up, or null where a second reel is needed."""
    target: str = Field(alias="to")


class MachineLoad(Model):
    machine: str
    seconds: float
    """Per board, set-up included."""
    parts: dict[str, int]
    """Placements per panel, which is per board where there are no panels."""
    timed_by: TimedBy = _rarely("seconds_per_part")
    """With motion figures: "program", or "estimate" until that is made. A board that can have
    no program says "no coordinates", and its times are from `seconds_per_part`."""
    slots: dict[str, int] = Field(default_factory=dict, exclude_if=not_)
    """The first feeder slot of each part in its program, from 1."""
    program: str | None = _rarely(None)
    """Its key in the plan's `programs`."""


class Allocation(Model):
    """Which machine places which parts, for one side of a board on one line."""

    board: str
    side: Side
    line: str
    cycle_seconds: float
    """Per board: the slowest of the machines, the printer and the oven."""
    machines: tuple[MachineLoad, ...]
    """The working machines, in line order."""
    stopped: tuple[str, ...] = ()
    """The machines that this allocation does without."""
    boards_per_panel: int = 1
    bottleneck: str
    """A machine's id, "printer" or "oven"."""
    lower_bound_seconds: float
    """No allocation over these machines has a shorter cycle."""
    feeder_moves: tuple[FeederMove, ...] = ()
    portion: int = _rarely(1)
    portions: int = _rarely(1)
    """Over 1 where the side's reels do not fit at once, so that it takes that many passes."""

    @property
    def reels(self) -> set[tuple[str, str]]:
        """Each as its machine and its part."""
        return {(load.machine, part) for load in self.machines for part in load.parts}

    @cached_property
    def is_estimated(self) -> bool:
        return any(load.timed_by == "estimate" for load in self.machines)


class Pass(Model):
    """One side of a run: a changeover, then the boards."""

    side: Side
    quantity: int
    """Less than the run's where some boards already have this side."""
    changeover_seconds: float
    """Feeder moves and mounting included."""
    feeder_moves: int = 0
    start: datetime
    end: datetime
    portion: int = _rarely(1)
    """Which of its side's passes it is."""
    allocation: int | None = _rarely(None)
    """Its index in `allocations`, where its side takes several passes."""
    unmount: Reels = Field(default_factory=dict)
    trolley: Reels = Field(default_factory=dict, exclude_if=not_)
    """Reels that come on trolleys prepared off line. Not empty, it means that they are swapped."""
    mount: Reels = Field(default_factory=dict)
    """Reels to put on at the line, once those in `unmount` are off."""
    slots: dict[str, dict[str, int]] = Field(default_factory=dict, exclude_if=not_)
    """By machine with motion figures: the first slot, from 1, of each reel that is put on, or has
    to move to make room. All others keep theirs."""
    estimated: bool = _rarely(False)
    """Its time may still change, as a machine has no program yet for these reels in these slots."""


class Run(Model):
    """Boards of one order on one line. It pauses while the line is off."""

    order: str
    board: str
    line: str
    quantity: int
    cycle_seconds: float
    """Nominal, and summed over the board's sides."""
    start: datetime
    end: datetime
    late: bool
    reason: str | None = None
    """Why it is late."""
    due: datetime | None = None
    release: datetime | None = None
    priority: Priority = "normal"
    running: bool = False
    pinned: bool = False
    turn_pinned: bool = _rarely(False)
    """A pin fixes its order's turn as well as its line."""
    stopped: tuple[str, ...] = ()
    """The machines that it does without. With board and line, this names its allocations."""
    passes: tuple[Pass, ...]
    cost: float
    material_at: datetime | None = _rarely(None)
    """When the last of its parts arrives, where it waits for that."""


class Unplanned(Model):
    order: str
    board: str
    quantity: int
    reason: str
    due: datetime | None = None
    release: datetime | None = None
    priority: Priority = "normal"
    held: bool = _rarely(False)


class Shortage(Model):
    """A part that an order lacks at its release, after orders that come before it have theirs."""

    order: str
    board: str
    part: str
    shortfall: int
    next_arrival: datetime | None


class Change(Model):
    order: str
    source: str | None = Field(alias="from")
    """Null for work that is new to the plan."""
    target: str | None = Field(alias="to")
    """Null for work that left the plan unbuilt."""
    quantity: int
    overtaken_by: str | None = _rarely(None)
    """The order that now goes ahead of it inside the frozen window. No boards move then."""


class CostBreakdown(Model):
    production: float
    changeovers: float
    feeder_moves: float


class Penalties(Model):
    """The plant's weights applied to this plan. They rank plans and are not money."""

    late: float
    unplanned: float
    moves: float


class Downtime(Model):
    start: datetime
    end: datetime
    cause: Literal["off-shift", "maintenance", "outage"]
    machine: str | None = None
    """Null where the whole line stands still."""


class MachineStatus(Model):
    machine: str
    kind: str
    up: bool
    until: datetime | None = None
    reels: tuple[str, ...] = ()
    """What is on it as the plan begins, fixed reels apart, on a line that follows reels."""
    slots: dict[str, int] = Field(default_factory=dict, exclude_if=not_)
    """With motion figures: the first slot, from 1, of those and of its fixed reels, if known."""


class LineStatus(Model):
    line: str
    up: bool
    until: datetime | None = None
    job: str | None = None
    """The order that it last reported building."""
    job_done: bool = False
    """Whether it has built its whole share of that order."""
    load: float
    """The share of its working time within the horizon that is planned."""
    bottleneck: str | None
    """The station that sets the pace for most of its planned time."""
    machines: tuple[MachineStatus, ...]
    downtime: tuple[Downtime, ...]
    planned_seconds: float = 0
    """Of working time, changeovers included."""
    trolleys_free_since: datetime | None = _rarely(None)
    """Since when its spare trolleys can have been prepared."""


class LinePlan(Model):
    """One line's share of a plan."""

    revision: int
    line: str
    runs: tuple[Run, ...]
    allocations: tuple[Allocation, ...]


class Plan(Model):
    revision: int
    site: str
    timezone: str
    planned_at: datetime
    horizon_end: datetime
    events_applied: int
    last_event: str | None
    cost: float
    gap: float | None
    """The most that any plan could save, as a share of cost and late and unplanned penalties."""
    cost_breakdown: CostBreakdown
    penalties: Penalties
    runs: tuple[Run, ...]
    """By line, then by start."""
    unplanned: tuple[Unplanned, ...]
    allocations: tuple[Allocation, ...]
    changes: tuple[Change, ...]
    lines: tuple[LineStatus, ...]
    warnings: tuple[str, ...] = ()
    shortages: tuple[Shortage, ...] = ()
    built: dict[str, dict[str, int]] = Field(default_factory=dict)
    """Finished boards of open orders that this plan knew of, by order and line."""
    first_sides: dict[str, int] = Field(default_factory=dict)
    """By order: the first sides that are taken to be done, where its lines report no sides."""
    plant_fingerprint: str | None = None
    settled: bool = False
    """Nothing had happened that called for a search, so it carries on the plan before it."""
    programs: dict[str, MachineProgram] = Field(default_factory=dict, exclude_if=not_)
    """Those that its allocations name. The service publishes its plans without them."""

    @property
    def late_orders(self) -> set[str]:
        return {run.order for run in self.runs if run.late}

    @property
    def missed_orders(self) -> set[str]:
        """Late, or not wholly planned."""
        return self.late_orders | {entry.order for entry in self.unplanned}

    @property
    def objective(self) -> float:
        """What the plan is worth on its own, whichever plan it came from. Lower is better."""
        return self.cost + self.penalties.late + self.penalties.unplanned

    @property
    def unplanned_units(self) -> int:
        return sum(entry.quantity for entry in self.unplanned)

    @property
    def units_moved(self) -> int:
        return sum(change.quantity for change in self.changes if change.source and change.target)

    @property
    def changeover_seconds(self) -> float:
        return sum(each.changeover_seconds for run in self.runs for each in run.passes)

    @property
    def changeover_share(self) -> float:
        """Of the lines' planned time."""
        planned = sum(line.planned_seconds for line in self.lines)
        return self.changeover_seconds / planned if planned else 0.0

    @property
    def reels_mounted(self) -> int:
        """At the lines, so without those on trolleys."""
        passes = (each for run in self.runs for each in run.passes)
        return sum(len(parts) for each in passes for parts in each.mount.values())

    def allocation(self, run: Run, side: Side, portion: int = 1) -> Allocation:
        return self._allocation_index[run.board, side, run.line, run.stopped, portion]

    def allocation_of(self, run: Run, each: Pass) -> Allocation:
        return self.allocation(run, each.side, each.portion)

    def with_programs(self, programs: Programs) -> "Plan":
        """A published plan, with the programs that it names."""
        return self.model_copy(update={"programs": programs_named(self.allocations, programs)})

    def by_line(self) -> list[LinePlan]:
        runs, allocations = defaultdict(list), defaultdict[str, list[Allocation]](list)
        own_index = []
        for allocation in self.allocations:
            own_index.append(len(allocations[allocation.line]))
            allocations[allocation.line].append(allocation)
        renumbers = any(each.portions > 1 for each in self.allocations)
        for run in self.runs:
            runs[run.line].append(_renumbered(run, own_index) if renumbers else run)
        return [
            LinePlan(
                revision=self.revision,
                line=status.line,
                runs=tuple(runs[status.line]),
                allocations=tuple(allocations[status.line]),
            )
            for status in self.lines
        ]

    @cached_property
    def _allocation_index(self) -> dict[tuple[str, Side, str, tuple[str, ...], int], Allocation]:
        return {(a.board, a.side, a.line, a.stopped, a.portion): a for a in self.allocations}


def programs_named(
    allocations: Sequence[Allocation], programs: Programs
) -> dict[str, MachineProgram]:
    """What a plan with these allocations has as its `programs`."""
    pairs = {(each.board, each.line) for each in allocations}
    candidates = (each for each in programs.values() if (each.board, each.line) in pairs)
    known = {own.id: own for each in candidates for own in each.machines.values()}
    names = (load.program for each in allocations for load in each.machines) if known else ()
    return {name: known[name] for name in names if name in known}


def passes_in_order(runs: Iterable[Run]) -> list[tuple[Run, Pass]]:
    """Those of one line. Runs that share their side changeovers overlap."""
    pairs = ((run, each) for run in runs for each in run.passes)
    return sorted(pairs, key=lambda pair: pair[1].start)


def _renumbered(run: Run, numbers: list[int]) -> Run:
    passes = (
        each
        if each.allocation is None
        else each.model_copy(update={"allocation": numbers[each.allocation]})
        for each in run.passes
    )
    return run.model_copy(update={"passes": tuple(passes)})
