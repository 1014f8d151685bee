"""The rows of the lists about reels and parts: changeovers, kitting and shortages."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from math import ceil
from typing import TypeAlias

from linewise.domain.plan import LineStatus, Pass, Plan, Run, passes_in_order
from linewise.domain.plant import Plant

Cell: TypeAlias = str | int | float | datetime | None

_CHANGEOVERS = "line start order board side minutes machine action part slots"
KITTING = "needed_at line order board side part quantity"
SHORTAGES = "part order board shortfall next_arrival due"


@dataclass
class Sheet:
    kind: str
    headings: list[str]
    machine: str | None = None
    rows: list[tuple[Cell, ...]] = field(default_factory=list)


def slots_by_pass(plan: Plan) -> Iterator[tuple[Run, Pass, dict[str, dict[str, int]]]]:
    """Each pass, with the slots of the reels that the plan follows, after its changeover."""
    for status in plan.lines:
        yield from _slots_on(plan, status)


def _slots_on(
    plan: Plan, status: LineStatus
) -> Iterator[tuple[Run, Pass, dict[str, dict[str, int]]]]:
    slots = {each.machine: each.slots for each in status.machines}
    for run, each in passes_in_order(run for run in plan.runs if run.line == status.line):
        slots = {
            machine: {
                part: at for part, at in own.items() if part not in each.unmount.get(machine, ())
            }
            | each.slots.get(machine, {})
            for machine, own in slots.items()
        }
        yield run, each, slots


def changeover_sheet(plan: Plan, plant: Plant) -> Sheet:
    """A row for each reel at each changeover, on the lines that follow reels."""
    columns = (_CHANGEOVERS + " first_slot" * bool(plant.motion_by_machine)).split()
    rows = [
        row[: len(columns)]
        for status in plan.lines
        if (line := plant.line_by_id.get(status.line)) and line.feeder_mount_minutes
        for row in _changeovers_of(plan, plant, status)
    ]
    return Sheet("changeovers", columns, rows=rows)


def _changeovers_of(plan: Plan, plant: Plant, status: LineStatus) -> Iterator[tuple[Cell, ...]]:
    fixed = {each.id: plant.fixed_reels(each) for each in plant.line_by_id[status.line].machines}
    reels = {each.machine: list(each.reels) for each in status.machines}
    before = {each.machine: each.slots for each in status.machines}
    for run, each, after in _slots_on(plan, status):
        which = run.line, each.start, run.order, run.board, each.side
        for machine, there in reels.items():
            off, on, trolley = (
                parts.get(machine, ()) for parts in (each.unmount, each.mount, each.trolley)
            )
            kept = [part for part in there if part not in off]
            there[:] = [*kept, *trolley, *on]
            moved = [part for part in kept if part in each.slots.get(machine, ())]
            actions = {
                "off": off,
                "move": moved,
                "on trolley": trolley,
                "on": on,
                "keep": [*fixed.get(machine, ()), *(part for part in kept if part not in moved)],
            }
            for action, parts in actions.items() if each.changeover_seconds else ():
                for part in sorted(parts):
                    minutes, width = (
                        round(each.changeover_seconds / 60, 1),
                        plant.reel_widths.get(part),
                    )
                    slot = (before if action == "off" else after)[machine].get(part)
                    yield *which, minutes, machine, action, part, width, slot
        before = after


def kitting_rows(plan: Plan) -> Iterator[tuple[Cell, ...]]:
    """The parts of each pass, for whole panels, in the order in which they are needed."""
    for run, each in passes_in_order(plan.runs):
        allocation = plan.allocation_of(run, each)
        panels = ceil(each.quantity / allocation.boards_per_panel)
        parts = sum((Counter(load.parts) for load in allocation.machines), Counter[str]())
        for part, count in sorted(parts.items()):
            yield each.start, run.line, run.order, run.board, each.side, part, count * panels


def shortage_rows(plan: Plan) -> Iterator[tuple[Cell, ...]]:
    due = {run.order: run.due for run in plan.runs} | {
        each.order: each.due for each in plan.unplanned
    }
    for each in sorted(plan.shortages, key=lambda each: each.part):
        yield (
            each.part,
            each.order,
            each.board,
            each.shortfall,
            each.next_arrival,
            due.get(each.order),
        )
