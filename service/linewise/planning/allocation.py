"""A board's allocations on a line, in the plant's own names."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from linewise.domain.board import Board
from linewise.domain.fields import Side
from linewise.domain.plan import Allocation, FeederMove, MachineLoad
from linewise.domain.plant import Line, Plant
from linewise.planning.balancing import (
    Balance,
    Obstacle,
    Part,
    Placer,
    Task,
    reduced_balance,
    rough_balance,
    standard_balance,
)

_MOST_PORTIONS = 6


class Portion(NamedTuple):
    """The parts of one pass: all of a side's, unless their reels do not fit on the line at once."""

    side: Side
    number: int
    of: int
    task: Task


def allocate(
    plant: Plant, board: Board, line: Line, stopped: tuple[str, ...] = ()
) -> tuple[Allocation, ...] | Obstacle:
    """One allocation per pass, in order, or why the line cannot build the board."""
    if isinstance(portions := portions_of(plant, board, line), Obstacle):
        return portions
    allocations = []
    for portion in portions:
        balance = standard = standard_balance(portion.task)
        if stopped:
            tolerance = plant.planning.rebalance_tolerance
            balance = reduced_balance(portion.task, working(line, stopped), tolerance)
        if isinstance(balance, Obstacle):
            return balance
        assert isinstance(standard, Balance)
        allocations.append(written_out(board, line, stopped, portion, balance, standard))
    return tuple(allocations)


def portions_of(plant: Plant, board: Board, line: Line) -> tuple[Portion, ...] | Obstacle:
    """The board's passes on a line whose machines all work."""
    if not board.may_go_to(line.id):
        return Obstacle("it is not among the board's allowed lines")
    portions: list[Portion] = []
    for side in board.sides:
        whole, obstacles = _task(plant, board, side, line), []
        for count in range(1, min(_MOST_PORTIONS, len(whole.parts)) + 1):
            tasks = list(_dealt(whole, count))
            found = (rough_balance(task, task.everyone) for task in tasks)
            if not (obstacle := next((each for each in found if isinstance(each, Obstacle)), None)):
                portions += (Portion(side, n, count, task) for n, task in enumerate(tasks, 1))
                break
            obstacles.append(obstacle)
            if not (obstacle.lacks_slots and plant.planning.further_passes):
                return obstacles[0]
        else:
            return obstacles[0]
    return tuple(portions)


def working(line: Line, stopped: tuple[str, ...]) -> tuple[int, ...]:
    return tuple(index for index, machine in enumerate(line.machines) if machine.id not in stopped)


def written_out(
    board: Board,
    line: Line,
    stopped: tuple[str, ...],
    portion: Portion,
    balance: Balance,
    standard: Balance | None = None,
) -> Allocation:
    """With the feeder moves that lead to it from a `standard` set-up."""
    loads = _loads(portion.task, balance, line, board)
    in_use = tuple(loads[index] for index in working(line, stopped))
    pace = {load.machine: load.seconds for load in in_use} | {
        "printer": line.printer_seconds / board.boards_per_panel,
        "oven": line.oven_seconds / board.boards_per_panel,
    }
    bottleneck = max(pace, key=pace.__getitem__)
    bound = max(balance.lower_bound_seconds, portion.task.floor_seconds) / board.boards_per_panel
    before = _loads(portion.task, standard, line, board) if standard and stopped else in_use
    return Allocation(
        board=board.id,
        side=portion.side,
        line=line.id,
        cycle_seconds=round(pace[bottleneck], 6),
        machines=in_use,
        stopped=stopped,
        boards_per_panel=board.boards_per_panel,
        bottleneck=bottleneck,
        lower_bound_seconds=round(bound, 6),
        feeder_moves=() if before is in_use else feeder_moves(before, in_use),
        portion=portion.number,
        portions=portion.of,
    )


def feeder_moves(
    before: tuple[MachineLoad, ...], after: tuple[MachineLoad, ...]
) -> tuple[FeederMove, ...]:
    """The reels to load in order to get from one set-up to another."""
    had, has = ({load.machine: load.parts for load in loads} for loads in (before, after))
    freed: dict[str, list[str]] = {}
    for machine, parts in had.items():
        for part in parts.keys() - has.get(machine, {}).keys():
            freed.setdefault(part, []).append(machine)
    return tuple(
        FeederMove(part=part, source=freed[part].pop() if freed.get(part) else None, target=machine)
        for machine, parts in has.items()
        for part in parts
        if part not in had.get(machine, ())
    )


def _task(plant: Plant, board: Board, side: Side, line: Line) -> Task:
    fixed: dict[str, tuple[int, ...]] = {}
    for index, machine in enumerate(line.machines):
        fixed |= {part: (*fixed.get(part, ()), index) for part in plant.fixed_reels(machine)}
    components, panel = board.components_on(side), board.boards_per_panel
    widths = (
        (plant.reel_widths[each.part] for each in components)
        if line.feeder_mount_minutes
        else map(plant.feeder_slots, components)
    )
    parts = tuple(
        [
            Part(each.part, each.part_class, each.quantity * panel, width, fixed.get(each.part, ()))
            for each, width in zip(components, widths, strict=True)
        ]
    )
    models = [plant.machine_models[machine.model] for machine in line.machines]
    placers = tuple(
        Placer(
            model.setup_seconds, plant.free_slots(machine), tuple(model.seconds_per_part.items())
        )
        for machine, model in zip(line.machines, models, strict=True)
    )
    return Task(parts, placers, max(line.printer_seconds, line.oven_seconds))


def _dealt(task: Task, count: int) -> Iterator[Task]:
    """Each pass gets its share of every class, which keeps all the machines busy in each."""
    if count == 1:
        yield task
        return
    parts = sorted(
        task.parts, key=lambda part: (-part.feeder_slots, part.part_class, -part.quantity)
    )
    for first in range(count):
        yield task._replace(parts=tuple(parts[first::count]))


def _loads(task: Task, balance: Balance, line: Line, board: Board) -> tuple[MachineLoad, ...]:
    return tuple(
        MachineLoad(
            machine=machine.id,
            seconds=round(float(seconds) / board.boards_per_panel, 6),
            parts={task.parts[index].name: int(row[index]) for index in np.flatnonzero(row)},
        )
        for machine, seconds, row in zip(
            line.machines, balance.seconds, balance.placements, strict=True
        )
    )
