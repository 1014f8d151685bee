"""A plan as tables."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import islice
from math import ceil
from operator import attrgetter
from typing import NamedTuple

from linewise.domain.board import Board, Component
from linewise.domain.errors import InputError
from linewise.domain.plan import Allocation, Plan
from linewise.domain.plant import Plant
from linewise.files.boards.designators import natural_order
from linewise.files.boards.layout import Layout
from linewise.files.boards.placements import Placement
from linewise.files.exports.programs import position, steps_of
from linewise.files.exports.stores import (
    KITTING,
    SHORTAGES,
    Cell,
    Sheet,
    changeover_sheet,
    kitting_rows,
    shortage_rows,
    slots_by_pass,
)
from linewise.files.plant import LoadedPlant
from linewise.planning.programming.line import shared_by_position
from linewise.planning.slots import slots_by_use

_SCHEDULE = """line order board quantity sides start end changeover_minutes cycle_seconds due
    priority status without reason"""
_FEEDERS = """board side without first_slot slots part class placements_per_panel parts_needed
    change"""
_PLACEMENTS = "board side without copy designator part x_mm y_mm rotation"


class _Spot(NamedTuple):
    copy: int
    """Which repeat of the placement file on the panel, from 1."""
    row: Placement


def plan_sheets(plan: Plan, loaded: LoadedPlant) -> list[Sheet]:
    """An idle machine gets empty sheets, which replace those of an earlier export."""
    machines = loaded.plant.line_by_machine
    feeders = {name: Sheet("feeders", _FEEDERS.split(), name) for name in machines}
    has_motion = bool(loaded.plant.motion_by_machine)
    columns = (_PLACEMENTS + " step trip pick head slot" * has_motion).split()
    placements = {name: Sheet("placements", columns, name) for name in machines}
    first_slots: dict[int, dict[str, dict[str, int]]] = {}
    for run, each, slots in slots_by_pass(plan):
        first_slots.setdefault(id(plan.allocation_of(run, each)), slots)
    for allocation, panels in _set_ups(plan):
        components = _components(allocation, plan, loaded.plant)
        slots = first_slots.get(id(allocation), {})
        for machine, row in _feeder_rows(allocation, components, panels, loaded.plant, slots):
            feeders[machine].rows.append(row)
        for machine, row in _placement_rows(allocation, plan, loaded):
            placements[machine].rows.append((*row, *[None] * (len(columns) - len(row))))
    schedule = Sheet("schedule", _SCHEDULE.split(), rows=list(_schedule_rows(plan)))
    changeovers = changeover_sheet(plan, loaded.plant)
    kitting = Sheet("kitting", KITTING.split(), rows=list(kitting_rows(plan)))
    shortages = Sheet("shortages", SHORTAGES.split(), rows=list(shortage_rows(plan)))
    return [schedule, changeovers, kitting, shortages, *feeders.values(), *placements.values()]


def _schedule_rows(plan: Plan) -> Iterator[tuple[Cell, ...]]:
    for run in plan.runs:
        yield (
            run.line,
            run.order,
            run.board,
            run.quantity,
            ", ".join(each.side for each in run.passes),
            run.start,
            run.end,
            round(sum(each.changeover_seconds for each in run.passes) / 60, 1),
            round(run.cycle_seconds, 3),
            run.due,
            run.priority,
            "late" if run.late else "on time",
            ", ".join(run.stopped),
            run.reason,
        )
    for entry in plan.unplanned:
        no_times = (None,) * 7
        yield (
            None,
            entry.order,
            entry.board,
            entry.quantity,
            *no_times,
            "unplanned",
            None,
            entry.reason,
        )


def _set_ups(plan: Plan) -> list[tuple[Allocation, int]]:
    """Each allocation in the order of its first use, with the panels that are built with it."""
    allocations: dict[int, Allocation] = {}
    panels: Counter[int] = Counter()
    for run in plan.runs:
        for each in run.passes:
            allocation = plan.allocation_of(run, each)
            allocations[id(allocation)] = allocation
            panels[id(allocation)] += ceil(each.quantity / allocation.boards_per_panel)
    return [(allocation, panels[key]) for key, allocation in allocations.items()]


def _components(allocation: Allocation, plan: Plan, plant: Plant) -> dict[str, Component]:
    """The parts by name. A saved plan may be older than the plant, and must not be half right."""
    board = plant.board_by_id.get(allocation.board)
    components = {c.part: c for c in board.components_on(allocation.side)} if board else {}
    portions = [allocation]
    if allocation.portions > 1:
        where = attrgetter("board", "side", "line", "stopped")
        portions = [each for each in plan.allocations if where(each) == where(allocation)]
    planned = sum(
        (Counter(load.parts) for each in portions for load in each.machines), Counter[str]()
    )
    needed = {part: c.quantity * board.boards_per_panel for part, c in components.items() if board}
    if planned != needed or any(
        m.machine not in plant.line_by_machine for m in allocation.machines
    ):
        raise InputError(
            f"the plan does not fit the plant: board {allocation.board!r} or line "
            f"{allocation.line!r} has changed since it was made; plan again"
        )
    return components


def _set_up_name(allocation: Allocation) -> tuple[str, str, str]:
    side = f"{allocation.side} {allocation.portion}" if allocation.portions > 1 else allocation.side
    return allocation.board, side, ", ".join(allocation.stopped)


def _feeder_rows(
    allocation: Allocation,
    components: dict[str, Component],
    panels: int,
    plant: Plant,
    on_line: dict[str, dict[str, int]],
) -> Iterator[tuple[str, tuple[Cell, ...]]]:
    changes = {
        (move.target, move.part): f"move from {move.source}" if move.source else "second reel"
        for move in allocation.feeder_moves
    }
    for load in allocation.machines:
        line = plant.line_by_machine[load.machine]
        followed = on_line.get(load.machine)
        widths = {
            part: plant.reel_width(line, each) if followed else plant.feeder_slots(each)
            for part, each in components.items()
        }
        slots = followed or load.slots or slots_by_use(load.parts, widths)
        for part in sorted(load.parts, key=lambda part: slots.get(part, 0)):
            reel = slots.get(part), widths[part], part, components[part].part_class
            use = load.parts[part], load.parts[part] * panels, changes.get((load.machine, part))
            yield load.machine, (*_set_up_name(allocation), *reel, *use)


def _placement_rows(
    allocation: Allocation, plan: Plan, loaded: LoadedPlant
) -> Iterator[tuple[str, tuple[Cell, ...]]]:
    board = loaded.plant.board_by_id[allocation.board]
    if not board.why_no_programs:
        yield from _rows_of_the_panel(allocation, plan, board)
    elif layout := loaded.layouts.get(allocation.board):
        yield from _rows_of_the_file(allocation, layout, loaded.plant)


def _rows_of_the_panel(
    allocation: Allocation, plan: Plan, board: Board
) -> Iterator[tuple[str, tuple[Cell, ...]]]:
    """In each program's order, or that of the file. Every copy has the file's own positions."""
    side, name = allocation.side, _set_up_name(allocation)
    drawn = [each for each in board.placements if each.side == side]
    shares = shared_by_position(board, side, {m.machine: m.parts for m in allocation.machines})
    for load in allocation.machines:
        order = sorted(shares[load.machine])
        extras: list[tuple[Cell, ...]] = [()] * len(order)
        if program := plan.programs.get(load.program or ""):
            if sorted(program.order) != order:
                raise InputError(
                    f"the plan does not fit the plant: the placements of board {board.id!r} have"
                    " changed since it was made; plan again"
                )
            if not program.can_supply(load.parts):
                raise InputError(
                    f"the plan's program for board {board.id!r} on {load.machine} is damaged: a"
                    " part has no feeder or no head; plan again"
                )
            order, extras = list(program.order), [s[:5] for s in steps_of(board, side, program)]
        for index, extra in zip(order, extras, strict=True):
            copy, spot = index // len(drawn) + 1, drawn[index % len(drawn)]
            yield load.machine, (*name, copy, spot.designator, spot.part, *position(spot), *extra)


def _rows_of_the_file(
    allocation: Allocation, layout: Layout, plant: Plant
) -> Iterator[tuple[str, tuple[Cell, ...]]]:
    spots = {part: iter(queue) for part, queue in _spots_by_part(allocation, layout, plant).items()}
    for load in allocation.machines:
        for part, count in Counter(load.parts).most_common():
            share = islice(spots[part], count)
            for copy, row in sorted(share, key=lambda s: (s.copy, natural_order(s.row.designator))):
                where = copy, row.designator, part, *position(row)
                yield load.machine, (*_set_up_name(allocation), *where)


def _spots_by_part(allocation: Allocation, layout: Layout, plant: Plant) -> dict[str, list[_Spot]]:
    """From left to right, so that machines which share a part each get one stretch of the board."""
    placed = sorted(
        (each for each in layout.placed if each.row.side == allocation.side),
        key=lambda each: (each.row.x_mm, each.row.y_mm),
    )
    spots = defaultdict(list)
    for copy in range(1, allocation.boards_per_panel // layout.boards + 1):
        for each in placed:
            spots[plant.reel(each.name)].append(_Spot(copy, each.row))
    return spots
