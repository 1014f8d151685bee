"""A gantry's local search: simulated annealing over the moves."""

import math

import numpy as np

from linewise.solvers.compiling import inlined_subkernel, kernel
from linewise.solvers.problems import Counts, Floats
from linewise.solvers.programs.bank import keep_bank, restore_bank
from linewise.solvers.programs.board import Board
from linewise.solvers.programs.gantry import moves
from linewise.solvers.programs.gantry.editing import fill
from linewise.solvers.programs.gantry.grid import Grid, begin_move, commit, edit, rise_of_move, undo
from linewise.solvers.randomness import below, uniform, up_to
from linewise.solvers.records import NONE
from linewise.solvers.slim import slimmed

PLACES, CELLS, JOIN, GANGS, HEADS, TURNS, TRIP, SPARE, LANES, BANK = range(10)
"""The kinds of move, as indices into their shares."""

_STEPS_TO_DRAW = 20


def move_shares(board: Board, heads: int, *, bundled: bool) -> Floats:
    """As running totals. Moves that touch many rows are tried less, the more rows there are."""
    shares, wide = np.zeros(BANK + 1), min(1, 100 / len(board.spots))
    shares[[CELLS, TRIP]] = 25, 3
    if heads > 1:
        shares[[JOIN, GANGS, HEADS, TURNS, LANES]] = 20, 8, 4, 8, wide
    shares[PLACES] = 0 if bundled else 25  # A part's bundles all lie in one place.
    shares[SPARE] = 5 * (board.parts["end_feeder"] - board.parts["first_feeder"] > 1).any()
    shares[BANK] = 0 if board.feeders["fixed"].all() else 20 * wide
    totals = shares.cumsum()
    return np.asarray(totals / totals[-1])


@kernel
def anneal(board: Board, grid: Grid, shares: Floats, temperature: float, steps: int) -> None:
    """Try moves at one temperature, in seconds."""
    board, grid = slimmed(board), slimmed(grid)
    tally = grid.tally[0]
    enough = tally.steps + steps
    while tally.steps < enough:
        tally.steps += _STEPS_TO_DRAW
        kind, drawn, placement = 0, uniform(grid), below(grid, len(grid.row_of))
        while shares[kind] <= drawn:
            kind += 1
        begin_move(grid)
        if kind == BANK:
            keep_bank(grid)
        if _make(board, grid, kind, grid.row_of[placement], grid.head_of[placement]):
            limit = -temperature * (
                math.log(1 - uniform(grid)) + grid.tally[0].packing * _spreading(grid)
            )
            if rise_of_move(board, grid) < limit:
                commit(grid)
            else:
                undo(grid)
                if kind == BANK:
                    restore_bank(grid)


@inlined_subkernel
def _spreading(grid: Grid) -> int:
    """How much the move evens out the loads of its trips.

    Heat scatters the empty heads over all trips, and then none is ever light enough to be dropped.
    A price on that, which fades with the temperature, gathers them again.
    """
    spreading = 0
    for index in range(grid.tally[0].noted):
        row = grid.noted[index]
        spreading += grid.kept_trips[row].loads ** 2 - grid.trips[row].loads ** 2
    return spreading


@inlined_subkernel
def _make(board: Board, grid: Grid, kind: int, row: int, head: int) -> bool:
    if kind == PLACES:
        return moves.trade_places(board, grid, row, head)
    if kind == CELLS:
        return moves.trade_cells(board, grid, row, head)
    if kind == JOIN:
        return moves.join_pick(board, grid, row, head)
    if kind == GANGS:
        return moves.trade_gangs(board, grid, row, head)
    if kind in (HEADS, LANES):
        rows = 1 if kind == HEADS else 1 + up_to(grid, len(grid.trips))
        return moves.shift_heads(board, grid, row, head, rows)
    if kind == TURNS:
        return moves.reorder_turns(grid, row)
    if kind == TRIP:
        return moves.move_trip(board, grid, row, head)
    if kind == SPARE:
        return moves.change_feeder(board, grid, row, head)
    return moves.move_feeder(board, grid, row, head)


@kernel
def load(board: Board, grid: Grid, placements: Counts, feeder_of: Counts) -> None:
    """Fill an empty grid from [row, head]. Its `turns` must already list the heads in use first."""
    heads = placements.shape[1]
    board, grid = slimmed(board), slimmed(grid)
    begin_move(grid)
    for row in range(len(grid.trips)):
        edit(grid, row)
        for head in range(heads):
            placement = placements[row, head]
            if placement != NONE:
                fill(board, grid, row, head, placement, feeder_of[placement])
                grid.trips[row].loads += 1
    rise_of_move(board, grid)
    commit(grid)
