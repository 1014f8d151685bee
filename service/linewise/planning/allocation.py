"""A board's allocations on a line, in the plant's own names."""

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

_NOT_ALLOWED = Obstacle("it is not among the board's allowed lines")


def allocate(
    plant: Plant, board: Board, line: Line, stopped: tuple[str, ...] = ()
) -> tuple[Allocation, ...] | Obstacle:
    """One allocation per side, in pass order, or why the line cannot build the board."""
    if not board.may_go_to(line.id):
        return _NOT_ALLOWED
    working = tuple(i for i, machine in enumerate(line.machines) if machine.id not in stopped)
    allocations = []
    for side in board.sides:
        task = _task(plant, board, side, line)
        balance = standard = standard_balance(task)
        if stopped:
            balance = reduced_balance(task, working, plant.planning.rebalance_tolerance)
        if isinstance(balance, Obstacle):
            return balance
        assert isinstance(standard, Balance)
        loads = _loads(task, balance, line, board)
        in_use = tuple(loads[index] for index in working)
        pace = {load.machine: load.seconds for load in in_use} | {
            "printer": line.printer_seconds / board.boards_per_panel,
            "oven": line.oven_seconds / board.boards_per_panel,
        }
        bottleneck = max(pace, key=pace.__getitem__)
        bound = max(balance.lower_bound_seconds, task.floor_seconds) / board.boards_per_panel
        moves = feeder_moves(_loads(task, standard, line, board), in_use) if stopped else ()
        allocations.append(
            Allocation(
                board=board.id,
                side=side,
                line=line.id,
                cycle_seconds=round(pace[bottleneck], 6),
                machines=in_use,
                stopped=stopped,
                boards_per_panel=board.boards_per_panel,
                bottleneck=bottleneck,
                lower_bound_seconds=round(bound, 6),
                feeder_moves=moves,
            )
        )
    return tuple(allocations)


def rough_cycles(plant: Plant, board: Board, line: Line) -> tuple[float, ...] | Obstacle:
    """Seconds per board for each side, which its allocation with every machine will not exceed."""
    if not board.may_go_to(line.id):
        return _NOT_ALLOWED
    cycles = []
    for side in board.sides:
        task = _task(plant, board, side, line)
        if isinstance(balance := rough_balance(task), Obstacle):
            return balance
        panel_seconds = max(float(balance.seconds.max()), task.floor_seconds)
        cycles.append(round(panel_seconds / board.boards_per_panel, 6))
    return tuple(cycles)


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
    parts = tuple(
        Part(c.part, c.part_class, c.quantity * board.boards_per_panel, plant.feeder_slots(c))
        for c in board.components_on(side)
    )
    placers = tuple(
        Placer(model.setup_seconds, model.feeder_slots, tuple(model.seconds_per_part.items()))
        for model in (plant.machine_models[machine.model] for machine in line.machines)
    )
    return Task(parts, placers, max(line.printer_seconds, line.oven_seconds))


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
