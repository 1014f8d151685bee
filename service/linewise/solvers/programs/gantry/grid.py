"""A gantry's program as a grid, with a row for each trip and a lane for each head.

A move edits rows in place. Each is saved first, so that the move can be priced and then undone.
An empty row is a trip that is not made.
"""

from typing import NamedTuple

import numpy as np

from linewise.solvers.compiling import inlined_subkernel, subkernel
from linewise.solvers.problems import Counts, Floats
from linewise.solvers.programs.board import Board, travel
from linewise.solvers.records import NONE, Records, table

SAME_STOP_MM = 5e-7

CELL = table(placement=int, feeder=int, nozzle=int, slot=int, x=float, y=float)
"""`x` and `y` are where the beam stands to place it."""
TRIP = table(
    loads=int,
    tier=int,
    changes=int,  # of nozzle, before it
    picking=float,
    placing=float,  # between its placements
    leftmost=float,  # of its stops at the bank
    rightmost=float,
    leftwards=bool,  # the way that it sweeps the bank
    seconds=float,
    # The last move that saved this record, that saved its row, and that changed its nozzles.
    noted=int,
    edited=int,
    refitted=int,
)
BEAM = table(
    head_pitch=float,
    slot_pitch=float,
    bank_x=float,
    bank_y=float,
    changer_x=float,
    changer_y=float,
    pick_seconds=float,
    change_seconds=float,
    change_weight=float,  # under 1 where each row stands for several trips
)
TALLY = table(
    random=np.uint64,
    steps=int,  # work done
    trial=int,
    noted=int,
    packing=float,  # how strongly full trips are preferred while it is hot
)


class Grid(NamedTuple):
    cells: Records  # [row, head]
    turns: Counts  # [row, turn]: the heads, in the order of placing
    trips: Records
    kept_cells: Records
    kept_turns: Counts
    kept_trips: Records
    noted: Counts  # the rows that the move on trial affects
    row_of: Counts  # by placement
    head_of: Counts
    tier_ends: Counts  # tier t has the rows from tier_ends[t] up to tier_ends[t + 1]
    layout: Counts
    owners: Counts
    kept_owners: Counts
    stops: Floats  # room to sort in
    beam: Records  # one row
    tally: Records  # one row


@inlined_subkernel
def begin_move(grid: Grid) -> None:
    grid.tally[0].trial += 1
    grid.tally[0].noted = 0


@subkernel
def edit(grid: Grid, row: int) -> None:
    """Call before changing a row."""
    _note(grid, row)
    if grid.trips[row].edited != grid.tally[0].trial:
        grid.trips[row].edited = grid.tally[0].trial
        for head in range(len(grid.cells)):
            grid.kept_cells[row, head] = grid.cells[row, head]
            grid.kept_turns[row, head] = grid.turns[row, head]


@subkernel
def rise_of_move(board: Board, grid: Grid) -> float:
    tally, rise = grid.tally[0], 0.0
    for index in range(tally.noted):  # So far, just the edited rows.
        row = grid.noted[index]
        _measure(board, grid, row)
        _note(grid, _next_trip(grid, row, 1))
    for index in range(tally.noted):
        row = grid.noted[index]
        trip = grid.trips[row]
        if trip.refitted == tally.trial:
            trip.changes = _changes(grid, row)
    for index in range(tally.noted):
        row = grid.noted[index]
        grid.trips[row].seconds = _seconds(board, grid, row)
        rise += grid.trips[row].seconds - grid.kept_trips[row].seconds
    tally.steps += 12 * tally.noted
    return rise


@subkernel
def commit(grid: Grid) -> None:
    for index in range(grid.tally[0].noted):
        row = grid.noted[index]
        for turn in range(grid.trips[row].loads):
            head = grid.turns[row, turn]
            placement = grid.cells[row, head].placement
            grid.row_of[placement], grid.head_of[placement] = row, head


@subkernel
def undo(grid: Grid) -> None:
    for index in range(grid.tally[0].noted):
        row = grid.noted[index]
        if grid.trips[row].edited == grid.tally[0].trial:
            for head in range(len(grid.cells)):
                grid.cells[row, head] = grid.kept_cells[row, head]
                grid.turns[row, head] = grid.kept_turns[row, head]
        grid.trips[row] = grid.kept_trips[row]


@inlined_subkernel
def next_in_lane(grid: Grid, row: int, head: int, step: int) -> int:
    """The next row, round the loop, in which this head is used. Failing that, the same row."""
    other = _wrapped(grid, row + step)
    while other != row and grid.cells[other, head].nozzle == NONE:
        other = _wrapped(grid, other + step)
        grid.tally[0].steps += 1
    return other


@inlined_subkernel
def beam_offset(grid: Grid, head: int, slot: int) -> float:
    return float(slot * grid.beam[0].slot_pitch - head * grid.beam[0].head_pitch)


@inlined_subkernel
def _note(grid: Grid, row: int) -> None:
    tally = grid.tally[0]
    if grid.trips[row].noted != tally.trial:
        grid.kept_trips[row] = grid.trips[row]
        grid.trips[row].noted, grid.noted[tally.noted] = tally.trial, row
        tally.noted += 1


@inlined_subkernel
def _measure(board: Board, grid: Grid, row: int) -> None:
    """Time what happens within an edited row, and note whose nozzle changes it may alter."""
    trip, trial, picks_differ = grid.trips[row], grid.tally[0].trial, False
    for head in range(len(grid.cells)):
        cell, kept = grid.cells[row, head], grid.kept_cells[row, head]
        picks_differ |= cell.slot != kept.slot
        if cell.nozzle != kept.nozzle:
            follower = next_in_lane(grid, row, head, 1)
            _note(grid, follower)
            trip.refitted = grid.trips[follower].refitted = trial
    if picks_differ:
        _measure_picks(board, grid, row)
    trip.placing = 0.0
    for turn in range(1, trip.loads):
        one, other = (
            grid.cells[row, grid.turns[row, turn - 1]],
            grid.cells[row, grid.turns[row, turn]],
        )
        trip.placing += travel(board.axes[0], other.x - one.x, other.y - one.y)
    grid.tally[0].steps += 5 * len(grid.cells)


@inlined_subkernel
def _measure_picks(board: Board, grid: Grid, row: int) -> None:
    trip, beam, stops = grid.trips[row], grid.beam[0], grid.stops
    for turn in range(trip.loads):
        head, at = grid.turns[row, turn], turn
        offset = beam_offset(grid, head, grid.cells[row, head].slot)
        while at > 0 and stops[at - 1] > offset:
            stops[at], at = stops[at - 1], at - 1
        stops[at] = offset
    trip.picking = beam.pick_seconds
    for turn in range(1, trip.loads):
        if stops[turn] - stops[turn - 1] > SAME_STOP_MM:
            apart = stops[turn] - stops[turn - 1]
            trip.picking += beam.pick_seconds + travel(board.axes[0], apart, 0.0)
    if trip.loads:
        trip.leftmost, trip.rightmost = beam.bank_x + stops[0], beam.bank_x + stops[trip.loads - 1]
    grid.tally[0].steps += 5 * trip.loads


@inlined_subkernel
def _changes(grid: Grid, row: int) -> int:
    changes = 0
    for turn in range(grid.trips[row].loads):
        head = grid.turns[row, turn]
        fitted = grid.cells[next_in_lane(grid, row, head, -1), head].nozzle
        changes += fitted != grid.cells[row, head].nozzle
    return changes


@inlined_subkernel
def _seconds(board: Board, grid: Grid, row: int) -> float:
    """From the last placement of the trip before to the last of this one, less placing itself."""
    trip, beam, axes = grid.trips[row], grid.beam[0], board.axes[0]
    if trip.loads == 0:
        return 0.0
    before = _next_trip(grid, row, -1)
    last = grid.cells[before, grid.turns[before, grid.trips[before].loads - 1]]
    seconds = _by_the_bank(board, grid, row, last.x, last.y)
    if trip.changes:
        changing = trip.changes * beam.change_seconds
        changing += travel(axes, beam.changer_x - last.x, beam.changer_y - last.y)
        changing += _by_the_bank(board, grid, row, beam.changer_x, beam.changer_y)
        seconds += (changing - seconds) * beam.change_weight
    return float(seconds + trip.picking + trip.placing)


@subkernel
def _by_the_bank(board: Board, grid: Grid, row: int, x: float, y: float) -> float:
    """From here to one end of the trip's picks, and from the other to its first placement."""
    trip, bank_y, axes = grid.trips[row], grid.beam[0].bank_y, board.axes[0]
    first = grid.cells[row, grid.turns[row, 0]]
    rightwards = travel(axes, trip.leftmost - x, bank_y - y)
    rightwards += travel(axes, trip.rightmost - first.x, bank_y - first.y)
    leftwards = travel(axes, trip.rightmost - x, bank_y - y)
    leftwards += travel(axes, trip.leftmost - first.x, bank_y - first.y)
    trip.leftwards = leftwards < rightwards
    return min(leftwards, rightwards)


@inlined_subkernel
def _next_trip(grid: Grid, row: int, step: int) -> int:
    other = _wrapped(grid, row + step)
    while other != row and grid.trips[other].loads == 0:
        other = _wrapped(grid, other + step)
    return other


@inlined_subkernel
def _wrapped(grid: Grid, row: int) -> int:
    rows = len(grid.trips)
    return row - rows if row >= rows else row + rows if row < 0 else row
