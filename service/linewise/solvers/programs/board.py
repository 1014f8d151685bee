"""What the kernels of both machines know of the board, and how long their axes take."""

import math
from typing import NamedTuple

import numpy as np

from linewise.solvers.compiling import inlined_subkernel, kernel
from linewise.solvers.problems import Counts, Floats
from linewise.solvers.programs.feeders import Feeders
from linewise.solvers.programs.problem import ProgramProblem
from linewise.solvers.records import Record, Records, filled, table

NEIGHBOURS = 8

SPOT = table(x=float, y=float, part=int, nozzle=int, tier=int)
PART = table(first_feeder=int, end_feeder=int, first_member=int, end_member=int)
AXES = table(per_mm_x=float, per_mm_y=float, ramp_x=float, ramp_y=float)
"""Seconds per mm at full speed, and the seconds that it takes to reach it."""


class Board(NamedTuple):
    spots: Records  # by placement
    parts: Records
    members: Counts  # the placements, part by part
    feeders: Records
    nearest: Counts  # [placement, rank], in its own tier. It may repeat, or be itself
    nearest_alike: Counts  # likewise, of its own part
    axes: Records  # one row


def board_of(problem: ProgramProblem, feeders: Feeders) -> Board:
    machine, (x, y) = problem.machine, problem.points.T
    tier = np.unique(problem.tier_of, return_inverse=True)[1]
    spots = filled(
        SPOT, len(x), x=x, y=y, part=problem.part_of, nozzle=problem.nozzle_of, tier=tier
    )
    per_mm = 1 / np.array(machine.speed)
    ramp = np.array(machine.speed) / (machine.acceleration or math.inf)
    axes, ends = np.array([(*per_mm, *ramp)], AXES), problem.uses.cumsum()
    return Board(
        spots=spots,
        parts=filled(
            PART,
            len(ends),
            first_feeder=feeders.first[:-1],
            end_feeder=feeders.first[1:],
            first_member=ends - problem.uses,
            end_member=ends,
        ),
        members=np.argsort(problem.part_of, kind="stable"),
        feeders=feeders.table,
        nearest=nearest_within(spots, axes, tier),
        nearest_alike=nearest_within(spots, axes, problem.part_of),
        axes=axes,
    )


def nearest_within(spots: Records, axes: Records, groups: Counts) -> Counts:
    nearest = np.zeros((len(spots), NEIGHBOURS), np.int64)
    order = np.lexsort((spots["x"], groups))
    _find_nearest(spots[order], axes, groups[order], nearest, np.zeros(NEIGHBOURS))
    nearest[order] = order[nearest]
    return nearest


@inlined_subkernel
def travel(axes: Record, across: float, along: float) -> float:
    return max(
        _axis_seconds(abs(across) * axes.per_mm_x, axes.ramp_x),
        _axis_seconds(abs(along) * axes.per_mm_y, axes.ramp_y),
    )


@inlined_subkernel
def _axis_seconds(at_full_speed: float, ramp: float) -> float:
    return at_full_speed + ramp if at_full_speed >= ramp else 2 * math.sqrt(at_full_speed * ramp)


@kernel
def _find_nearest(
    spots: Records, axes: Records, groups: Counts, nearest: Counts, seconds: Floats
) -> None:
    """The spots are sorted by group and then by x, so each looks only as far as it must."""
    for one in range(len(spots)):
        found = 0
        for rank in range(NEIGHBOURS):
            seconds[rank], nearest[one, rank] = math.inf, one
        for step in (-1, 1):
            other = one + step
            while 0 <= other < len(spots) and groups[other] == groups[one]:
                across = spots[other].x - spots[one].x
                if travel(axes[0], across, 0.0) >= seconds[-1]:
                    break
                apart, rank = travel(axes[0], across, spots[other].y - spots[one].y), NEIGHBOURS
                while rank > 0 and apart < seconds[rank - 1]:
                    rank -= 1
                    if rank + 1 < NEIGHBOURS:
                        seconds[rank + 1], nearest[one, rank + 1] = (
                            seconds[rank],
                            nearest[one, rank],
                        )
                    seconds[rank], nearest[one, rank] = apart, other
                found, other = found + 1, other + step
        for rank in range(found, NEIGHBOURS if found else 0):
            nearest[one, rank] = nearest[one, rank % found]
