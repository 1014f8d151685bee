"""A gantry's moves. Each starts from one load, and is False if it changed nothing."""

import math

from linewise.solvers.compiling import inlined_subkernel, subkernel
from linewise.solvers.programs.bank import shuffle_bank, trade_slots
from linewise.solvers.programs.board import NEIGHBOURS, Board
from linewise.solvers.programs.gantry.editing import (
    exchange,
    fill,
    follow_bank,
    reload,
    suits_lane,
    swap_heads,
    swap_rows,
)
from linewise.solvers.programs.gantry.grid import SAME_STOP_MM, Grid, beam_offset, edit
from linewise.solvers.randomness import below, uniform, up_to
from linewise.solvers.records import NONE

_CHANCE_OF_A_NOZZLE_CHANGE = 0.05
_MOST_ROWS_SHIFTED = 12


@subkernel
def trade_places(board: Board, grid: Grid, row: int, head: int) -> bool:
    """Two placements of one part trade trips or heads. No pick changes."""
    cell = grid.cells[row, head]
    placement, feeder = cell.placement, cell.feeder
    other = board.nearest_alike[placement, below(grid, NEIGHBOURS)]
    if below(grid, 2):
        other = _close_member(board, grid, row, head, board.spots[placement].part)
    if other == placement:
        return False
    other_row, other_head = grid.row_of[other], grid.head_of[other]
    reload(board, grid, row, head, other, feeder)
    reload(board, grid, other_row, other_head, placement, grid.cells[other_row, other_head].feeder)
    return True


@subkernel
def trade_cells(board: Board, grid: Grid, row: int, head: int) -> bool:
    """The load trades with any other cell, or with one in a trip that passes close by."""
    other_row = _some_row(board, grid, row, head)
    other_head = head if below(grid, 3) == 0 else below(grid, len(grid.cells))
    return _exchange_if_apt(board, grid, row, head, other_row, other_head)


@subkernel
def join_pick(board: Board, grid: Grid, row: int, head: int) -> bool:
    """Another head takes a part from the feeder that it is over while this one picks."""
    other_head = below(grid, len(grid.cells))
    slot = _slot_under(grid, other_head, beam_offset(grid, head, grid.cells[row, head].slot))
    feeder = grid.owners[slot] if slot != NONE else NONE
    if feeder == NONE or grid.layout[feeder] != slot or grid.cells[row, other_head].slot == slot:
        return False
    joiner = _close_member(board, grid, row, other_head, board.feeders[feeder].part)
    if joiner == NONE:
        return False
    source_row, source_head = grid.row_of[joiner], grid.head_of[joiner]
    is_in_place = source_row == row and source_head == other_head
    if not (is_in_place or _exchange_if_apt(board, grid, row, other_head, source_row, source_head)):
        return False
    edit(grid, row)
    fill(board, grid, row, other_head, joiner, feeder)
    return True


@subkernel
def trade_gangs(board: Board, grid: Grid, row: int, head: int) -> bool:
    """Several heads trade with as many in another trip, so that picks made together stay so."""
    heads, other_row = len(grid.cells), _some_row(board, grid, row, head)
    shift = below(grid, heads) - head if below(grid, 2) else 0
    stop, has_moved = beam_offset(grid, head, grid.cells[row, head].slot), False
    end = head + 1 + below(grid, heads - head) if below(grid, 2) else NONE
    for each in range(max(-shift, 0), min(heads - shift, heads) if other_row != row else 0):
        slot = grid.cells[row, each].slot
        is_with = slot != NONE and abs(beam_offset(grid, each, slot) - stop) < SAME_STOP_MM
        if is_with if end == NONE else head <= each < end:
            has_moved |= _exchange_if_apt(board, grid, row, each, other_row, each + shift)
    return has_moved


@subkernel
def shift_heads(board: Board, grid: Grid, row: int, head: int, rows: int) -> bool:
    """In up to `rows` trips running, a load moves to another head: by a swap, or by shoving."""
    other_head, shoves = below(grid, len(grid.cells)), below(grid, 2) == 1
    nozzle, other_nozzle = grid.cells[row, head].nozzle, grid.cells[row, other_head].nozzle
    if other_head == head or (rows == 1 and not _is_apt(grid, row, other_head, nozzle)):
        return False
    low, high = _tier_of(grid, row)
    first, end = max(row - below(grid, rows), low), min(row + 1 + below(grid, rows), high)
    if rows > 1 and nozzle != other_nozzle and below(grid, 2):
        first, end = low, high
    step = 1 if other_head > head else -1
    for each in range(first, end):
        if shoves:
            for lane in range(head, other_head, step):
                swap_heads(board, grid, each, lane, lane + step)
        else:
            swap_heads(board, grid, each, head, other_head)
    return True


@subkernel
def reorder_turns(grid: Grid, row: int) -> bool:
    """Turn round a stretch of the placing order, or move its first turn to its end."""
    loads = grid.trips[row].loads
    first, last, kind = below(grid, loads), below(grid, loads), below(grid, 3)
    if kind == 0:
        first, last = 0, loads - 1
    if first == last:
        return False
    edit(grid, row)
    step, turns = 1 if last > first else -1, grid.turns
    while (last - first) * step > 0:
        other = first + step if kind == 1 else last
        turns[row, first], turns[row, other] = turns[row, other], turns[row, first]
        first, last = first + step, last if kind == 1 else last - step
    return True


@subkernel
def move_trip(board: Board, grid: Grid, row: int, head: int) -> bool:
    other_row = _some_row(board, grid, row, head)
    if abs(other_row - row) > _MOST_ROWS_SHIFTED or below(grid, 2):
        swap_rows(board, grid, row, other_row)
    else:
        step = 1 if other_row > row else -1
        for each in range(row, other_row, step):
            swap_rows(board, grid, each, each + step)
    return True


@subkernel
def change_feeder(board: Board, grid: Grid, row: int, head: int) -> bool:
    cell = grid.cells[row, head]
    part = board.parts[board.feeders[cell.feeder].part]
    feeder = part.first_feeder + below(grid, part.end_feeder - part.first_feeder)
    if feeder == cell.feeder or grid.layout[feeder] == NONE:
        return False
    edit(grid, row)
    fill(board, grid, row, head, cell.placement, feeder)
    return True


@subkernel
def move_feeder(board: Board, grid: Grid, row: int, head: int) -> bool:
    """The load's feeder moves: anywhere, or to under a head as another picks, with its loads."""
    feeder, kind = grid.cells[row, head].feeder, uniform(grid)
    if kind < 0.35:
        has_moved = shuffle_bank(board, grid, feeder)
    else:
        other_row = row if kind < 0.6 else _some_row(board, grid, row, head)
        other_head = head if kind < 0.6 else below(grid, len(grid.cells))
        if grid.trips[other_row].loads == 0:
            return False
        mate = grid.turns[other_row, below(grid, grid.trips[other_row].loads)]
        slot = _slot_under(
            grid, other_head, beam_offset(grid, mate, grid.cells[other_row, mate].slot)
        )
        if kind >= 0.6 and not _is_apt(grid, other_row, other_head, grid.cells[row, head].nozzle):
            return False
        has_moved = slot != NONE and trade_slots(board, grid, feeder, slot)
        if has_moved and kind >= 0.6:
            _exchange_alike(board, grid, row, head, other_row, other_head)
    if has_moved:
        follow_bank(grid)
    return has_moved


@inlined_subkernel
def _exchange_alike(
    board: Board, grid: Grid, row: int, head: int, to_row: int, to_head: int
) -> None:
    """Exchange two cells, and as many more pairs as hold the same two feeders on the same heads."""
    feeder, other_feeder = grid.cells[row, head].feeder, grid.cells[to_row, to_head].feeder
    exchange(board, grid, row, head, to_row, to_head)
    if other_feeder in (NONE, feeder) or below(grid, 2):
        return
    (low, high), trial = _tier_of(grid, row), grid.tally[0].trial
    other = low
    for each in range(low, high):
        if grid.cells[each, head].feeder == feeder and grid.trips[each].edited != trial:
            while other < high and (
                grid.cells[other, to_head].feeder != other_feeder
                or grid.trips[other].edited == trial
            ):
                other += 1
            if other < high:
                exchange(board, grid, each, head, other, to_head)


@subkernel
def _exchange_if_apt(
    board: Board, grid: Grid, row: int, head: int, to_row: int, to_head: int
) -> bool:
    one, other = grid.cells[row, head], grid.cells[to_row, to_head]
    if one.placement == other.placement or grid.trips[row].tier != grid.trips[to_row].tier:
        return False
    if not (_is_apt(grid, row, head, other.nozzle) and _is_apt(grid, to_row, to_head, one.nozzle)):
        return False
    exchange(board, grid, row, head, to_row, to_head)
    return True


@inlined_subkernel
def _is_apt(grid: Grid, row: int, head: int, nozzle: int) -> bool:
    """One more nozzle change seldom pays, so it is seldom tried."""
    is_cheap = grid.beam[0].change_seconds < grid.beam[0].pick_seconds
    return (
        is_cheap
        or suits_lane(grid, row, head, nozzle)
        or uniform(grid) < _CHANCE_OF_A_NOZZLE_CHANGE
    )


@subkernel
def _some_row(board: Board, grid: Grid, row: int, head: int) -> int:
    """Of the same tier: one that places close to this load, one soon before or after, or any."""
    (low, high), kind = _tier_of(grid, row), uniform(grid)
    placement = grid.cells[row, head].placement
    if kind < 0.35:
        return int(grid.row_of[board.nearest[placement, below(grid, NEIGHBOURS)]])
    if kind < 0.6:
        step = (up_to(grid, high - low) - 1) * (2 * below(grid, 2) - 1)
        return low + (row - low + step) % (high - low)
    return low + below(grid, high - low)


@subkernel
def _close_member(board: Board, grid: Grid, row: int, head: int, number: int) -> int:
    """Of a few placements of the part, the one for which this head needs the shortest detour."""
    part, mate = (
        board.parts[number],
        grid.cells[row, grid.turns[row, below(grid, grid.trips[row].loads)]],
    )
    members, best, least = part.end_member - part.first_member, NONE, math.inf
    x = mate.x + head * grid.beam[0].head_pitch
    for _ in range(min((members + 3) // 4, 8)):
        member = board.members[part.first_member + below(grid, members)]
        apart = max(abs(board.spots[member].x - x), abs(board.spots[member].y - mate.y))
        if apart < least:
            best, least = member, apart
    return best


@inlined_subkernel
def _slot_under(grid: Grid, head: int, offset: float) -> int:
    slot = int((offset + head * grid.beam[0].head_pitch) / grid.beam[0].slot_pitch + 0.5)
    is_over = abs(beam_offset(grid, head, slot) - offset) < SAME_STOP_MM
    return slot if is_over and 0 <= slot < len(grid.owners) else NONE


@inlined_subkernel
def _tier_of(grid: Grid, row: int) -> tuple[int, int]:
    tier = grid.trips[row].tier
    return grid.tier_ends[tier], grid.tier_ends[tier + 1]
