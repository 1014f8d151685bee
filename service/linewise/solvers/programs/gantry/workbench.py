"""What Python can do with a gantry's program: found one, cross two, and anneal one."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from linewise.solvers.allowance import Allowance
from linewise.solvers.problems import Counts
from linewise.solvers.programs.baseline import home_slot, trip_of
from linewise.solvers.programs.board import Board, board_of
from linewise.solvers.programs.cooling import cooling
from linewise.solvers.programs.feeders import Feeders
from linewise.solvers.programs.gantry import annealing
from linewise.solvers.programs.gantry.bundles import bundle_size, bundled, unbundled
from linewise.solvers.programs.gantry.genome import Genome, completed, framed, without_empty_rows
from linewise.solvers.programs.gantry.grid import BEAM, CELL, TALLY, TRIP, Grid
from linewise.solvers.programs.problem import Gantry, Pair, ProgramProblem
from linewise.solvers.programs.program import Program
from linewise.solvers.records import NONE, filled

# Each anneal's first and last temperature, in multiples of what one more stop costs.
_PICKS_HEAT, _PATH_HEAT, _WHOLE_HEAT = (0.7, 0.12), (0.15, 0.012), (0.7, 0.012)
_CHILD_HEAT = 0.04, 0.2
"""The range from which a child draws its first."""
_PACKING = 0.5, 1.8
_PICKS_SHARE = 0.35
_SPARE_ROWS, _SPARE_SHARE = 3, 0.03
_MOST_TRIPS_INHERITED = 8


class GantryBench:
    """Threads may share one: each call works in a grid of its own."""

    def __init__(self, problem: ProgramProblem, machine: Gantry) -> None:
        self._problem, self._machine, self._feeders = problem, machine, Feeders(problem)
        self.board = board_of(problem, self._feeders)
        reach = np.abs(problem.points[:, 1] - machine.first_slot[1]).mean()
        self._trip_seconds = 2 * float(machine.travel_seconds(np.array([0, reach])))
        hop = float(machine.travel_seconds(np.full(2, np.ptp(problem.points, axis=0).mean() / 8)))
        # What one more stop costs, which sets the scale of every temperature.
        self._stop_seconds = (machine.pick_seconds + hop) or machine.nozzle_change_seconds or 1.0

    def founded(self, allowance: Allowance, rng: Generator) -> Genome:
        """Settle the picks with the placements in bundles, and then the path with them apart."""
        size = bundle_size(self._problem.uses, rng)
        if size == 1:
            return self._annealed(self._framed(self.board, 1, rng), _WHOLE_HEAT, allowance, rng)
        coarse = board_of(bundled(self._problem, size), self._feeders)
        grid = self._grid(coarse, self._framed(coarse, size, rng), size)
        self._anneal(coarse, grid, _PICKS_HEAT, allowance.share(_PICKS_SHARE), rng)
        genome = unbundled(self.board, coarse, self._genome(grid), size)
        return self._annealed(genome, _PATH_HEAT, allowance.share(1 - _PICKS_SHARE), rng)

    def improved(self, genome: Genome, allowance: Allowance, rng: Generator) -> Genome:
        return self._annealed(genome, (rng.uniform(*_CHILD_HEAT), _PATH_HEAT[1]), allowance, rng)

    def crossed(self, mother: Genome, father: Genome, rng: Generator) -> Genome:
        """A few of the father's trips, in place of the mother's at that point of the loop."""
        first = rng.integers(len(father.placements))
        end = (
            first
            + 1
            + rng.integers(max(min(len(father.placements) // 4, _MOST_TRIPS_INHERITED), 1))
        )
        inherited, placements = father.placements[first:end], mother.placements.copy()
        placements[np.isin(placements, inherited)] = NONE
        placements = np.vstack([placements[:first], inherited, placements[end:]])
        is_his = np.isin(np.arange(len(mother.turn_of)), inherited)
        turn_of = np.where(is_his, father.turn_of, mother.turn_of)
        return replace(mother, placements=completed(self.board.spots, placements), turn_of=turn_of)

    def adopted(self, program: Program) -> Genome:
        problem, heads = self._problem, self._machine.heads
        placements = np.full((len(program.trips), heads), NONE)
        turn_of = np.zeros(len(problem.placements), np.int64)
        for row, trip in enumerate(program.trips):
            for turn, (head, placement) in enumerate(trip.place):
                if 0 <= head < heads and 0 <= placement < len(turn_of):
                    placements[row, head], turn_of[placement] = placement, turn
        used, near = np.flatnonzero(problem.uses), home_slot(problem)
        layout = self._feeders.layout(used, near=near, keep=program.feeders)
        feeder_of = self._feeders.feeder_of(layout, program.sources)
        genome = Genome(completed(self.board.spots, placements), turn_of, feeder_of, layout)
        return self._genome(self._grid(self.board, genome))

    def program(self, genome: Genome) -> Program:
        grid = self._grid(self.board, genome)
        trips = tuple(
            trip_of(
                self._machine,
                [
                    (head, *cells[["slot", "placement"]][head].item())
                    for head in turns[: trip["loads"]].tolist()
                ],
                leftwards=trip["leftwards"],
            )
            for cells, turns, trip in zip(grid.cells, grid.turns, grid.trips, strict=True)
            if trip["loads"]
        )
        return Program(self._feeders.listed(genome.layout, genome.feeder_of), trips=trips)

    def _framed(self, board: Board, size: int, rng: Generator) -> Genome:
        """Feeders opposite the board in any order, with spare ones for the commonest parts."""
        problem, machine, parts = self._problem, self._machine, self._feeders.table["part"]
        rank = np.arange(len(parts)) - self._feeders.first[parts]
        worth = problem.uses[parts] / np.maximum(rank, 1) * rng.uniform(0.5, 2, len(parts))
        spares = parts[rank > 0][np.argsort(-worth[rank > 0])]
        used = rng.permutation(np.flatnonzero(problem.uses))
        layout = self._feeders.layout(used, near=home_slot(problem), spares=spares)
        per_trip = (self._trip_seconds + self._stop_seconds) * size
        per_change = machine.nozzle_change_seconds + self._trip_seconds / 2
        placements = framed(
            board.spots, machine.heads, per_change / per_trip * rng.lognormal(0, 0.5), rng
        )
        feeder_of = self._feeders.first[board.spots["part"]]
        return Genome(placements, np.zeros_like(feeder_of), feeder_of, layout)

    def _annealed(self, genome: Genome, heat: Pair, allowance: Allowance, rng: Generator) -> Genome:
        grid = self._grid(self.board, genome)
        self._anneal(self.board, grid, heat, allowance, rng)
        return self._genome(grid)

    def _anneal(
        self, board: Board, grid: Grid, heat: Pair, allowance: Allowance, rng: Generator
    ) -> None:
        grid.tally["random"], grid.tally["packing"] = rng.integers(2**63), rng.uniform(*_PACKING)
        shares = annealing.move_shares(board, self._machine.heads, bundled=board is not self.board)
        for temperature, steps in cooling(*heat, allowance):
            annealing.anneal(board, grid, shares, temperature * self._stop_seconds, steps)

    def _grid(self, board: Board, genome: Genome, repeats: int = 1) -> Grid:
        machine, count = self._machine, len(board.spots)
        placements, tiers = _with_spare_rows(board, genome.placements)
        cells = filled(CELL, placements.shape, placement=NONE, feeder=NONE, nozzle=NONE, slot=NONE)
        turns = np.argsort(
            np.where(placements == NONE, math.inf, genome.turn_of[placements]),
            axis=1,
            kind="stable",
        )
        trips, owners = filled(TRIP, len(tiers), tier=tiers), self._feeders.owners(genome.layout)
        beam = (
            *(machine.head_pitch, machine.slot_pitch, *machine.first_slot, *machine.nozzle_changer),
            *(machine.pick_seconds, machine.nozzle_change_seconds, 1 / repeats),
        )
        grid = Grid(
            cells=cells,
            turns=turns,
            trips=trips,
            kept_cells=cells.copy(),
            kept_turns=turns.copy(),
            kept_trips=trips.copy(),
            noted=np.zeros(len(trips), np.int64),
            row_of=np.zeros(count, np.int64),
            head_of=np.zeros(count, np.int64),
            tier_ends=np.cumsum([0, *np.bincount(tiers)]),
            layout=genome.layout.copy(),
            owners=owners,
            kept_owners=owners.copy(),
            stops=np.zeros(machine.heads),
            beam=np.array([beam], BEAM),
            tally=np.zeros(1, TALLY),
        )
        annealing.load(board, grid, placements, genome.feeder_of)
        return grid

    def _genome(self, grid: Grid) -> Genome:
        at, placing = (grid.row_of, grid.head_of), len(grid.row_of) * self._machine.place_seconds
        turn_of = (grid.turns[grid.row_of] == grid.head_of[:, None]).argmax(axis=1)
        seconds = float(grid.trips["seconds"].sum()) + placing
        return Genome(
            without_empty_rows(grid.cells["placement"]),
            turn_of,
            grid.cells["feeder"][at],
            grid.layout,
            seconds,
        )


def _with_spare_rows(board: Board, placements: Counts) -> tuple[Counts, Counts]:
    """Empty rows let the search add trips. Also gives each row's tier."""
    tiers, rows = board.spots["tier"][placements.max(axis=1)], len(placements)
    spare = 0 if placements.shape[1] == 1 else _SPARE_ROWS + int(rows * _SPARE_SHARE)
    after = np.linspace(0, rows - 1, spare).round().astype(np.int64)
    return np.insert(placements, after + 1, NONE, axis=0), np.insert(tiers, after + 1, tiers[after])
