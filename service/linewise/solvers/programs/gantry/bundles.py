"""A coarse view of a large board, in which each load stands for several of one part.

Moving a feeder or a nozzle upsets every trip that uses it. With a few trips that each repeat, the
search can afford to do that often enough to line the feeders up under the heads.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from linewise.solvers.problems import Counts
from linewise.solvers.programs.board import Board
from linewise.solvers.programs.gantry.genome import Genome, completed
from linewise.solvers.programs.problem import ProgramProblem
from linewise.solvers.records import NONE

_HARM_PER_BUNDLE = 0.0005
"""Against the share of the placements that do not fit their bundles."""


def bundle_size(uses: Counts, rng: Generator) -> int:
    """One that leaves few bundles, and few placements over or short."""
    uses = uses[uses > 0]
    sizes = np.arange(1, uses.max() + 1)
    bundles = _bundles(uses, sizes[:, None])
    misfit = np.abs(bundles * sizes[:, None] - uses).sum(axis=1) / uses.sum()
    harm = misfit + bundles.sum(axis=1) * _HARM_PER_BUNDLE + 1 / bundles.sum(axis=1)
    return int(sizes[np.argmin(harm * rng.lognormal(0, 0.2, len(sizes)))])


def bundled(problem: ProgramProblem, size: int) -> ProgramProblem:
    """Each bundle lies at the middle of its part's placements."""
    used = np.flatnonzero(problem.uses)
    x, y = (
        np.bincount(problem.part_of, axis)[used] / problem.uses[used] for axis in problem.points.T
    )
    middles = zip(x.tolist(), y.tolist(), used.tolist(), strict=True)
    counts = _bundles(problem.uses[used], size)
    placements = [
        middle for middle, count in zip(middles, counts, strict=True) for _ in range(count)
    ]
    return replace(problem, placements=placements)


def unbundled(board: Board, coarse: Board, genome: Genome, size: int) -> Genome:
    """Each trip is made `size` times, each time at the next stretch of the board."""
    spots, bundles = board.spots, genome.placements.repeat(size, axis=0)
    parts = np.where(bundles == NONE, NONE, coarse.spots["part"][bundles])
    placements, turn_of = np.full(bundles.shape, NONE), np.zeros(len(spots), np.int64)
    feeder_of = board.parts["first_feeder"][spots["part"]]
    for part in np.unique(coarse.spots["part"]):
        members = np.flatnonzero(spots["part"] == part)
        members = members[np.lexsort((spots["x"][members], spots["y"][members]))]
        rows, heads = np.nonzero(parts == part)
        taken = np.argsort(rows % size, kind="stable")[: len(members)]
        at, members = (rows[taken], heads[taken]), members[: len(taken)]
        placements[at] = members
        turn_of[members], feeder_of[members] = (
            genome.turn_of[bundles[at]],
            genome.feeder_of[bundles[at]],
        )
    return Genome(completed(spots, placements), turn_of, feeder_of, genome.layout)


def _bundles(uses: Counts, size: int | Counts) -> Counts:
    return np.asarray(np.maximum((2 * uses + size) // (2 * size), 1))
