"""Times that no program can beat."""

import math

import numpy as np

from linewise.solvers.programs.board import Board, nearest_within
from linewise.solvers.programs.problem import Gantry, ProgramProblem, Turret


def lower_bound(problem: ProgramProblem, board: Board) -> float:
    machine = problem.machine
    if isinstance(machine, Turret):
        return max(_table_bound(problem, machine, board), _carrier_bound(problem, machine))
    return _gantry_bound(problem, machine)


def _table_bound(problem: ProgramProblem, machine: Turret, board: Board) -> float:
    """The table comes to each placement from one neighbour, and leaves for another."""
    nearest = board.nearest
    if board.spots["tier"].any():
        nearest = nearest_within(board.spots, board.axes, np.zeros(len(nearest), np.int64))
    seconds = machine.travel_seconds(problem.points[nearest[:, :2]] - problem.points[:, None])
    return float(np.maximum(seconds, machine.index_seconds).mean(axis=1).sum())


def _carrier_bound(problem: ProgramProblem, machine: Turret) -> float:
    """The carrier goes from its first feeder to its last and back, stopping at each."""
    widths = sorted(problem.parts[part].width for part in set(problem.part_of.tolist()))
    return 2 * sum(widths[:-1]) * machine.slot_pitch / machine.carrier_speed


def _gantry_bound(problem: ProgramProblem, machine: Gantry) -> float:
    """Full trips to and from the bank, the fewest picks, and nozzles that outnumber the heads."""
    reach = np.sort(np.abs(problem.points[:, 1] - machine.first_slot[1]))[:: -machine.heads]
    travel = 2 * machine.travel_seconds(np.column_stack([np.zeros_like(reach), reach])).sum()
    picks = len(reach)
    if machine.head_pitch > 1e-5:  # Then no two heads are over one feeder.
        feeders = np.array([part.feeders for part in problem.parts])
        picks = max(picks, math.ceil((problem.uses / feeders).max()))
    extra_nozzles = int(problem.nozzle_of.max()) + 1 - machine.heads
    changes = extra_nozzles + 1 if extra_nozzles > 0 else 0
    return float(
        travel
        + picks * machine.pick_seconds
        + len(problem.placements) * machine.place_seconds
        + changes * machine.nozzle_change_seconds
    )
