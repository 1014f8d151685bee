"""The edits that moves are made of. Each keeps a row's cells, turns and count of loads in step."""

import math

from linewise.solvers.compiling import inlined_subkernel, subkernel
from linewise.solvers.programs.board import Board, travel
from linewise.solvers.programs.gantry.grid import Grid, edit, next_in_lane
from linewise.solvers.records import NONE


@subkernel
def exchange(
    board: Board, grid: Grid, row: int, head: int, other_row: int, other_head: int
) -> None:
    """Swap two cells, either of which may be empty. Each load takes its best turn."""
    one, other = grid.cells[row, head], grid.cells[other_row, other_head]
    placement, feeder = one.placement, one.feeder
    other_placement, other_feeder = other.placement, other.feeder
    if placement != NONE or other_placement != NONE:
        unload(grid, other_row, other_head)
        reload(board, grid, row, head, other_placement, other_feeder)
        reload(board, grid, other_row, other_head, placement, feeder)


@subkernel
def reload(board: Board, grid: Grid, row: int, head: int, placement: int, feeder: int) -> None:
    unload(grid, row, head)
    if placement != NONE:
        fill(board, grid, row, head, placement, feeder)
        best = _best_turn(board, grid, row, head)
        for turn in range(grid.trips[row].loads, best, -1):
            grid.turns[row, turn] = grid.turns[row, turn - 1]
        grid.turns[row, best] = head
        grid.trips[row].loads += 1


@subkernel
def unload(grid: Grid, row: int, head: int) -> None:
    edit(grid, row)
    cell, trip, kept = grid.cells[row, head], grid.trips[row], 0
    for turn in range(trip.loads):
        grid.turns[row, kept] = grid.turns[row, turn]
        kept += grid.turns[row, turn] != head
    trip.loads = kept
    cell.placement = cell.feeder = cell.nozzle = cell.slot = NONE


@subkernel
def swap_heads(board: Board, grid: Grid, row: int, head: int, other_head: int) -> None:
    """Two heads of a trip trade loads, which keep their turns."""
    edit(grid, row)
    one, other = grid.cells[row, head], grid.cells[row, other_head]
    placement, feeder = one.placement, one.feeder
    fill(board, grid, row, head, other.placement, other.feeder)
    fill(board, grid, row, other_head, placement, feeder)
    for turn in range(grid.trips[row].loads):
        if grid.turns[row, turn] in (head, other_head):
            grid.turns[row, turn] = head + other_head - grid.turns[row, turn]


@subkernel
def swap_rows(board: Board, grid: Grid, row: int, other_row: int) -> None:
    edit(grid, row)
    edit(grid, other_row)
    for head in range(len(grid.cells)):
        one, other = grid.cells[row, head], grid.cells[other_row, head]
        placement, feeder, turn = one.placement, one.feeder, grid.turns[row, head]
        fill(board, grid, row, head, other.placement, other.feeder)
        fill(board, grid, other_row, head, placement, feeder)
        grid.turns[row, head], grid.turns[other_row, head] = grid.turns[other_row, head], turn
    trip, other_trip = grid.trips[row], grid.trips[other_row]
    trip.loads, other_trip.loads = other_trip.loads, trip.loads


@subkernel
def follow_bank(grid: Grid) -> None:
    """After feeders have moved, edit the rows that use them."""
    for row in range(len(grid.trips)):
        for head in range(len(grid.cells)):
            cell = grid.cells[row, head]
            if cell.feeder != NONE and cell.slot != grid.layout[cell.feeder]:
                edit(grid, row)
                cell.slot = grid.layout[cell.feeder]
    grid.tally[0].steps += len(grid.trips) * len(grid.cells) // 2 + len(grid.owners)


@subkernel
def suits_lane(grid: Grid, row: int, head: int, nozzle: int) -> bool:
    """Could this cell take the nozzle with no more changes than its lane has now?"""
    if nozzle in (NONE, grid.cells[row, head].nozzle):
        return True
    before, after = next_in_lane(grid, row, head, -1), next_in_lane(grid, row, head, 1)
    return before == row or nozzle in (
        grid.cells[before, head].nozzle,
        grid.cells[after, head].nozzle,
    )


@subkernel
def fill(board: Board, grid: Grid, row: int, head: int, placement: int, feeder: int) -> None:
    cell = grid.cells[row, head]
    cell.placement, cell.feeder, cell.nozzle, cell.slot = placement, feeder, NONE, NONE
    if placement != NONE:
        spot = board.spots[placement]
        cell.nozzle, cell.slot = spot.nozzle, grid.layout[feeder]
        cell.x, cell.y = spot.x - head * grid.beam[0].head_pitch, spot.y


@inlined_subkernel
def _best_turn(board: Board, grid: Grid, row: int, head: int) -> int:
    """The least detour on a round that starts and ends amid the trip's picks."""
    trip, axes, new = grid.trips[row], board.axes[0], grid.cells[row, head]
    home_x, home_y = (trip.leftmost + trip.rightmost) / 2, grid.beam[0].bank_y
    x, y, best, least = home_x, home_y, 0, math.inf
    there = travel(axes, new.x - x, new.y - y)
    for turn in range(trip.loads + 1 if trip.loads else 0):
        next_x, next_y = home_x, home_y
        if turn < trip.loads:
            cell = grid.cells[row, grid.turns[row, turn]]
            next_x, next_y = cell.x, cell.y
        onwards = travel(axes, next_x - new.x, next_y - new.y)
        detour = there + onwards - travel(axes, next_x - x, next_y - y)
        if detour < least:
            best, least = turn, detour
        x, y, there = next_x, next_y, onwards
    grid.tally[0].steps += 5 * trip.loads
    return best
