"""One board on one line, programmed from nothing."""

from typing import NamedTuple

from linewise.domain.board import Board
from linewise.domain.plan import Allocation
from linewise.domain.plant import Line, Plant
from linewise.domain.programs import LineProgram, MachineProgram
from linewise.domain.state import State
from linewise.planning.allocation import allocate
from linewise.planning.balancing import Obstacle
from linewise.planning.program_times import BoardPrograms
from linewise.planning.programming.backlog import Backlog
from linewise.planning.programming.line import USUAL_SEARCH, Search, in_file_order


class Programmed(NamedTuple):
    allocation: Allocation
    program: LineProgram | None
    """None for a board without coordinates, or machines without motion figures."""
    in_file_order: dict[str, MachineProgram]
    """By machine: the same placements, unoptimised."""


def program_board(
    plant: Plant,
    board: Board,
    line: Line,
    stopped: tuple[str, ...] = (),
    search: Search = USUAL_SEARCH,
) -> list[Programmed] | Obstacle:
    """Each of its passes. Raises InputError if the reels do not fit between the fixed ones."""
    backlog, made = Backlog(State(plant)), {}
    for assignments in (backlog.standards(board, line), backlog.without(board, line, stopped)):
        for each in assignments if plant.has_motion(line) else ():
            program = backlog.make(each, search)
            made[each.stopped, program.side, program.portion] = (
                program,
                in_file_order(plant, each, program),
            )
    programs = BoardPrograms(backlog.made.values())
    if isinstance(found := allocate(plant, board, line, stopped, programs), Obstacle):
        return found
    return [
        Programmed(each, *made.get((stopped, each.side, each.portion), (None, {})))
        for each in found
    ]
