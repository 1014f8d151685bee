"""A board's allocations on a line, in the plant's own names."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from linewise.domain.board import Board
from linewise.domain.fields import Side
from linewise.domain.plan import Allocation, FeederMove, MachineLoad, TimedBy
from linewise.domain.plant import Line, Plant
from linewise.domain.programs import LineProgram
from linewise.planning.balancing import (
    Balance,
    Obstacle,
    Part,
    Placer,
    Task,
    balance_of,
    nearest_balance,
    rough_balance,
    standard_balance,
)
from linewise.planning.program_times import NO_PROGRAMS, BoardPrograms
from linewise.solvers.problems import Counts

_MOST_PORTIONS = 6


class Portion(NamedTuple):
    """The parts of one pass: all of a side's, unless their reels do not fit on the line at once."""

    side: Side
    number: int
    of: int
    task: Task
    timed_by: tuple[TimedBy, ...]
    """By machine, for a set-up that has no program."""
    programs: tuple[LineProgram, ...]

    @property
    def standard_program(self) -> LineProgram | None:
        return next((each for each in self.programs if each.is_standard), None)

    def only(self, *, standard: bool) -> "Portion":
        return self._replace(programs=tuple(p for p in self.programs if p.is_standard == standard))

    def program_for(
        self, stopped: tuple[str, ...], reels: set[tuple[str, str]]
    ) -> LineProgram | None:
        return next((p for p in self.programs if p.stopped == stopped and p.reels == reels), None)


def allocate(
    plant: Plant,
    board: Board,
    line: Line,
    stopped: tuple[str, ...] = (),
    programs: BoardPrograms = NO_PROGRAMS,
) -> tuple[Allocation, ...] | Obstacle:
    """One allocation per pass, in order, or why the line cannot build the board."""
    if isinstance(portions := portions_of(plant, board, line, programs), Obstacle):
        return portions
    return allocations_of(plant, board, line, stopped, portions)


def allocations_of(
    plant: Plant, board: Board, line: Line, stopped: tuple[str, ...], portions: tuple[Portion, ...]
) -> tuple[Allocation, ...] | Obstacle:
    allocations = []
    for portion in portions:
        program = portion.standard_program
        balance = standard = (
            _programmed_balance(
                portion.task, tuple(tuple(p.items()) for p in program.parts.values())
            )
            if program
            else standard_balance(portion.task)
        )
        assert isinstance(standard, Balance)
        if stopped:
            tolerance = plant.planning.rebalance_tolerance
            balance = nearest_balance(portion.task, working(line, stopped), tolerance, standard)
        if isinstance(balance, Obstacle):
            return balance
        own = portion.only(standard=not stopped)
        allocations.append(written_out(board, line, stopped, own, balance, standard))
    return tuple(allocations)


def portions_of(
    plant: Plant, board: Board, line: Line, programs: BoardPrograms = NO_PROGRAMS
) -> tuple[Portion, ...] | Obstacle:
    """The board's passes on a line whose machines all work."""
    if not board.may_go_to(line.id):
        return Obstacle("it is not among the board's allowed lines")
    portions: list[Portion] = []
    unprogrammed: TimedBy = "no coordinates" if board.why_no_programs else "estimate"
    timed_by = tuple(
        unprogrammed if machine.id in plant.motion_by_machine else "seconds_per_part"
        for machine in line.machines
    )
    own = programs.on_line(plant, board, line)
    for side in board.sides:
        whole, obstacles = _task(plant, board, side, line, programs), []
        for count in range(1, min(_MOST_PORTIONS, len(whole.parts)) + 1):
            tasks = list(_dealt(whole, count))
            found = (rough_balance(task, task.everyone) for task in tasks)
            if not (obstacle := next((each for each in found if isinstance(each, Obstacle)), None)):
                for number, task in enumerate(tasks, 1):
                    made = (
                        p for p in own if (p.side, p.portion, p.portions) == (side, number, count)
                    )
                    portions.append(Portion(side, number, count, task, timed_by, tuple(made)))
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
    """With the feeder moves that lead to it from a `standard` set-up.

    A program for the same reels gives the times, and has the last word on a split part's shares.
    """
    loads = _loads(portion, balance, line, board)
    in_use = tuple(loads[index] for index in working(line, stopped))
    reels = {(load.machine, part) for load in in_use for part in load.parts if portion.programs}
    if program := portion.program_for(stopped, reels):
        in_use = _programmed_loads(portion, program, line, board)
    pace = {load.machine: load.seconds for load in in_use} | {
        "printer": line.printer_seconds / board.boards_per_panel,
        "oven": line.oven_seconds / board.boards_per_panel,
    }
    bottleneck = max(pace, key=pace.__getitem__)
    bound = max(balance.lower_bound_seconds, portion.task.floor_seconds) / board.boards_per_panel
    before = _loads(portion, standard, line, board) if standard and stopped else in_use
    return Allocation(
        board=board.id,
        side=portion.side,
        line=line.id,
        cycle_seconds=round(pace[bottleneck], 6),
        machines=in_use,
        stopped=stopped,
        boards_per_panel=board.boards_per_panel,
        bottleneck=bottleneck,
        lower_bound_seconds=round(min(bound, pace[bottleneck]) if program else bound, 6),
        feeder_moves=() if before is in_use else feeder_moves(before, in_use),
        portion=portion.number,
        portions=portion.of,
    )


def retimed(board: Board, line: Line, portion: Portion, allocation: Allocation) -> Allocation:
    """The same reels, with the times that the programs now give them."""
    if not line.feeder_mount_minutes:  # A job that began without the standard slots keeps its own.
        standard = portion.standard_program
        ids = {own.id for own in standard.machines.values()} if standard else set()
        own = {load.program for load in allocation.machines if load.program}
        portion = portion.only(standard=own == ids and not allocation.stopped)
    balance = as_balance(portion.task, line, allocation)
    again = written_out(board, line, allocation.stopped, portion, balance)
    again = again.model_copy(update={"feeder_moves": allocation.feeder_moves})
    return allocation if again == allocation else again


def as_balance(task: Task, line: Line, allocation: Allocation) -> Balance:
    parts = {load.machine: load.parts for load in allocation.machines}
    rows = [parts.get(machine.id, {}) for machine in line.machines]
    return _given_balance(task, working(line, allocation.stopped), rows)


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


def _task(plant: Plant, board: Board, side: Side, line: Line, programs: BoardPrograms) -> Task:
    fixed: dict[str, tuple[int, ...]] = {}
    for index, machine in enumerate(line.machines):
        fixed |= {part: (*fixed.get(part, ()), index) for part in plant.fixed_reels(machine)}
    components, panel = board.components_on(side), board.boards_per_panel
    widths = (plant.reel_width(line, each) for each in components)
    parts = tuple(
        [
            Part(each.part, each.part_class, each.quantity * panel, width, fixed.get(each.part, ()))
            for each, width in zip(components, widths, strict=True)
        ]
    )
    placers = []
    for machine in line.machines:
        model, slots = plant.machine_models[machine.model], plant.free_slots(machine)
        placer = Placer(model.setup_seconds, slots, tuple(model.seconds_per_part.items()))
        placers.append(programs.paced(placer, plant, board, side, machine))
    return Task(parts, tuple(placers), max(line.printer_seconds, line.oven_seconds))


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


@lru_cache(maxsize=4096)
def _programmed_balance(task: Task, rows: tuple[tuple[tuple[str, int], ...], ...]) -> Balance:
    """Cached, so that the set-ups for breakdowns which start from it are too."""
    return _given_balance(task, task.everyone, [dict(row) for row in rows])


def _given_balance(
    task: Task, machines: tuple[int, ...], rows: Sequence[Mapping[str, int]]
) -> Balance:
    placements = np.array([[row.get(part.name, 0) for part in task.parts] for row in rows])
    rough = rough_balance(task, machines)
    bound = rough.lower_bound_seconds if isinstance(rough, Balance) else 0
    return balance_of(task, machines, placements, bound)


def _loads(portion: Portion, balance: Balance, line: Line, board: Board) -> tuple[MachineLoad, ...]:
    return tuple(
        MachineLoad(
            machine=machine.id,
            seconds=round(float(seconds) / board.boards_per_panel, 6),
            parts=parts_in(portion.task, row),
            timed_by=timed_by,
        )
        for machine, seconds, row, timed_by in zip(
            line.machines, balance.seconds, balance.placements, portion.timed_by, strict=True
        )
    )


def parts_in(task: Task, row: Counts) -> dict[str, int]:
    return {task.parts[index].name: int(row[index]) for index in np.flatnonzero(row)}


def _programmed_loads(
    portion: Portion, program: LineProgram, line: Line, board: Board
) -> tuple[MachineLoad, ...]:
    loads = []
    for index in working(line, program.stopped):
        name, placer = line.machines[index].id, portion.task.placers[index]
        own, has_motion = program.machines.get(name), portion.timed_by[index] == "estimate"
        parts, speeds = program.parts[name], dict(placer.seconds_per_part)
        placing = (
            own.seconds
            if own
            else sum(
                parts[p.name] * speeds[p.part_class] for p in portion.task.parts if p.name in parts
            )
        )
        loads.append(
            MachineLoad(
                machine=name,
                seconds=round((placer.setup_seconds + placing) / board.boards_per_panel, 6),
                parts=parts,
                timed_by="program" if has_motion else "seconds_per_part",
                slots=own.slots if own else {},
                program=own.id if own else None,
            )
        )
    return tuple(loads)
