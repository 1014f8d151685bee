"""Levels 2 and 3 in turn: program each machine, rebalance on those times, and program again."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from itertools import islice
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from linewise.domain.board import Board
from linewise.domain.fields import Side
from linewise.domain.plant import Line, Plant
from linewise.domain.programs import LineProgram, MachineProgram, Pace
from linewise.planning.allocation import Portion, parts_in, working
from linewise.planning.balancing import (
    Balance,
    Obstacle,
    Task,
    balance_of,
    nearest_balance,
    shifted_balance,
)
from linewise.planning.program_times import at_pace, basis_of, extra_seconds, pace_basis
from linewise.planning.slots import Slots

if TYPE_CHECKING:
    from linewise.planning.programming.machine import Share

_ROUNDS_MOVING_REELS, _ROUNDS_SHIFTING_SHARES = 8, 2
_LEAST_GAIN = 0.005
"""The share of the cycle that a rebalancing must promise, in order to be tried."""


class Search(NamedTuple):
    """For each machine's final program. Those that only guide the balancing get one generation."""

    generations: int = 4
    seed: int = 0


USUAL_SEARCH = Search()


class Assignment(NamedTuple):
    """A pass to program."""

    board: Board
    line: Line
    stopped: tuple[str, ...]
    portion: Portion
    start: Balance
    taken: Mapping[str, Slots]
    """By machine: the reels that stay where they are, whether the pass uses them or not."""
    is_standard: bool
    """Reels may change machine. Otherwise only the shares of split parts may change."""


class _Trial(NamedTuple):
    program: LineProgram
    task: Task
    """At the pace of its programs."""
    balance: Balance
    search: Search

    @property
    def cycle_seconds(self) -> float:
        return max(float(self.balance.seconds.max()), self.task.floor_seconds)

    def is_beaten_by(self, hope: Balance) -> bool:
        seconds = max(float(hope.seconds.max()), self.task.floor_seconds)
        is_other = not np.array_equal(hope.placements, self.balance.placements)
        return is_other and seconds < self.cycle_seconds * (1 - _LEAST_GAIN)


def program_line(plant: Plant, assignment: Assignment, search: Search) -> LineProgram:
    """The same arguments give the same programs. Raises InputError if the reels do not fit."""
    machines = working(assignment.line, assignment.stopped)

    def rebalanced(
        latest: _Trial, rounds: int, how: Callable[[_Trial], Balance | Obstacle]
    ) -> _Trial:
        trials = [latest]
        for _ in range(rounds):
            if isinstance(hope := how(latest), Obstacle) or not latest.is_beaten_by(hope):
                break
            latest = _tried(plant, assignment, hope, latest.search, latest.program, keep=True)
            trials.append(latest)
        return min(trials, key=attrgetter("cycle_seconds"))

    balance, earlier = assignment.start, next(iter(assignment.portion.programs), None)
    if assignment.is_standard:
        draft = rebalanced(
            _tried(plant, assignment, balance, search._replace(generations=1), None),
            _ROUNDS_MOVING_REELS,
            lambda each: nearest_balance(each.task, machines, _LEAST_GAIN, each.balance),
        )
        balance, earlier = draft.balance, draft.program
    return rebalanced(
        _tried(plant, assignment, balance, search, earlier),
        _ROUNDS_SHIFTING_SHARES,
        lambda each: shifted_balance(each.task, machines, each.balance),
    ).program


def in_file_order(
    plant: Plant, assignment: Assignment, program: LineProgram
) -> dict[str, MachineProgram]:
    """By machine: the same placements, unoptimised."""
    return {
        name: _share(plant, assignment, name, list(own.order)).in_file_order()
        for name, own in program.machines.items()
    }


def shared_by_position(
    board: Board, side: Side, parts: Mapping[str, Mapping[str, int]]
) -> dict[str, list[int]]:
    """Each machine's placements. Those that split a part each get a stretch of the longer edge."""
    panel, (width, depth) = board.panel(side), board.span_mm(side)
    along = [(each.x_mm, each.y_mm) if width >= depth else (each.y_mm, each.x_mm) for each in panel]
    by_part = defaultdict(list)
    for index in sorted(range(len(panel)), key=along.__getitem__):
        by_part[panel[index].part].append(index)
    queues = {part: iter(indices) for part, indices in by_part.items()}
    return {
        machine: [index for part, count in own.items() for index in islice(queues[part], count)]
        for machine, own in parts.items()
    }


def _tried(
    plant: Plant,
    assignment: Assignment,
    balance: Balance,
    search: Search,
    earlier: LineProgram | None,
    *,
    keep: bool = False,
) -> _Trial:
    """With `keep`, a machine whose placements are those of the `earlier` program keeps it."""
    board, line, stopped, portion, *_ = assignment
    task, rows = portion.task, working(line, stopped)
    parts = {line.machines[row].id: parts_in(task, balance.placements[row]) for row in rows}
    machines: dict[str, MachineProgram] = {}
    for name, placements in shared_by_position(board, portion.side, parts).items():
        start = earlier.machines.get(name) if earlier else None
        if keep and start and set(start.order) == set(placements):
            machines[name] = start
        elif placements and name in plant.motion_by_machine:
            machines[name] = _share(plant, assignment, name, placements).searched(*search, start)
    placers, paces = list(task.placers), {}
    for row, name in enumerate(machine.id for machine in line.machines):
        if own := machines.get(name):
            motion = plant.motion_by_machine[name]
            moving = own.seconds - extra_seconds(parts[name], board, portion.side, motion)
            seconds = round(moving / len(own.order), 6)
            paces[name] = Pace(basis=pace_basis(plant, board, motion), seconds=seconds)
            placers[row] = at_pace(placers[row], motion, seconds)
    program = LineProgram(
        board=board.id,
        side=portion.side,
        portion=portion.number,
        portions=portion.of,
        line=line.id,
        stopped=stopped,
        is_standard=assignment.is_standard,
        basis=basis_of(plant, board, line),
        parts=parts,
        machines=machines,
        paces=paces,
    )
    task = task._replace(placers=tuple(placers))
    return _Trial(program, task, balance_of(task, rows, balance.placements, 0), search)


def _share(plant: Plant, assignment: Assignment, name: str, placements: list[int]) -> "Share":
    # Imported here so that a plant without motion figures never loads these kernels.
    from linewise.planning.programming.machine import Share

    board, line, _, portion, *_ = assignment
    machine = next(each for each in line.machines if each.id == name)
    widths = {part.name: part.feeder_slots for part in portion.task.parts}
    taken = assignment.taken.get(name, {})
    return Share(plant, board, portion.side, machine, placements, widths, taken)
