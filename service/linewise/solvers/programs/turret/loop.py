"""A turret's closed loop of steps, and what it costs to cut it up and join it another way.

Edge k leads to step k. A step takes as long as the slower of the table on edge k and the carrier on
edge k + lead. Times are whole ticks, so that sums are exact and the processor can add many at once.
"""

from typing import NamedTuple

import numpy as np

from linewise.solvers.compiling import inlined_subkernel, subkernel
from linewise.solvers.problems import Counts
from linewise.solvers.programs.board import Board, travel
from linewise.solvers.records import Records, table

PIECE = table(start=int, length=int, backwards=bool)
TALLY = table(
    random=np.uint64,
    steps=int,  # work done
    ticks=int,  # of the whole loop
    pieces=int,
    lead=int,
    ticks_per_second=float,
    index_ticks=int,
    slot_ticks=int,
)


class Loop(NamedTuple):
    # By step. These go round twice and a bit, so that any piece is one stretch.
    order: Counts
    feeder: Counts
    table: Counts  # never under the index time
    carrier: Counts
    step_of: Counts  # by placement
    tier_ends: Counts  # tier t has the steps from tier_ends[t] up to tier_ends[t + 1]
    layout: Counts
    owners: Counts
    kept_owners: Counts
    pieces: Records  # the move on trial, in its new order. The first piece stays where it is
    left: Counts  # room to work in
    right: Counts
    tally: Records  # one row


@inlined_subkernel
def begin_move(loop: Loop, first: int, end: int) -> None:
    """The steps from `first` up to `end` are to be replaced by the pieces that are added."""
    loop.tally[0].pieces = 1
    outside = loop.pieces[0]
    outside.start, outside.length = end, len(loop.step_of) - (end - first)


@inlined_subkernel
def add_piece(loop: Loop, first: int, end: int, backwards: bool) -> None:
    if end > first:
        piece = loop.pieces[loop.tally[0].pieces]
        piece.start, piece.length, piece.backwards = first, end - first, backwards
        loop.tally[0].pieces += 1


@subkernel
def rise_of_joints(board: Board, loop: Loop) -> int:
    """The change in the steps that span a joint. A piece has at most `lead` + 1 of those."""
    tally, table, carrier = loop.tally[0], loop.table, loop.carrier
    lead, count, rise, before = tally.lead, 0, 0, _last_step(loop, tally.pieces - 1)
    for number in range(loop.pieces[0].length == 0, tally.pieces):
        piece = loop.pieces[number]
        start, last = piece.start, piece.start + piece.length - 1
        entry, exposed = last if piece.backwards else start, min(lead, piece.length - 1)
        loop.left[count] = _table_ticks(board, loop, loop.order[before], loop.order[entry])
        loop.right[count] = _carrier_ticks(loop, loop.feeder[before], loop.feeder[entry])
        rise -= max(table[start], carrier[start + lead])
        for k in range(1, exposed + 1):
            head, tail = start + k, last - exposed + k
            rise -= max(table[tail], carrier[tail + lead])
            loop.left[count + k] = table[start + exposed + 1 - k if piece.backwards else tail]
            loop.right[count + k] = carrier[last + 1 - k if piece.backwards else head]
        count, before = count + exposed + 1, _last_step(loop, number)
    for k in range(count):
        ahead = k + lead
        rise += max(loop.left[k], loop.right[ahead - count if ahead >= count else ahead])
    tally.steps += count
    return rise


@subkernel
def rise_of_reversals(loop: Loop) -> int:
    """The change in all other steps. Run backwards, each meets another carrier move."""
    tally, table, carrier = loop.tally[0], loop.table, loop.carrier
    lead, rise = tally.lead, 0
    for number in range(1, tally.pieces if lead else 0):
        piece = loop.pieces[number]
        if piece.backwards:
            for k in range(piece.start + 1, piece.start + piece.length - lead):
                rise += max(table[k + lead], carrier[k]) - max(table[k], carrier[k + lead])
            tally.steps += piece.length // 8
    return rise


@subkernel
def ticks_on_trial(board: Board, loop: Loop) -> int:
    """The whole loop as the pieces would have it, with the feeders where they are now."""
    tally, tables, slots = loop.tally[0], loop.left, loop.right
    count, before = 0, _last_step(loop, tally.pieces - 1)
    for number in range(loop.pieces[0].length == 0, tally.pieces):
        piece = loop.pieces[number]
        start, length = piece.start, piece.length
        if piece.backwards:
            for k in range(length):
                tables[count + k] = loop.table[start + length - k]
                slots[count + k] = loop.layout[loop.feeder[start + length - 1 - k]]
        else:
            for k in range(length):
                tables[count + k] = loop.table[start + k]
                slots[count + k] = loop.layout[loop.feeder[start + k]]
        entry = start + length - 1 if piece.backwards else start
        tables[count] = _table_ticks(board, loop, loop.order[before], loop.order[entry])
        count, before = count + length, _last_step(loop, number)
    lead, slot_ticks, ticks = tally.lead, tally.slot_ticks, 0
    tables[count] = tables[0]
    for k in range(lead + 1):
        slots[count + k] = slots[k]
    for k in range(1, count + 1):
        ticks += max(tables[k], abs(slots[k + lead] - slots[k + lead - 1]) * slot_ticks)
    tally.steps += 20 + count // 3
    return ticks


@subkernel
def commit(board: Board, loop: Loop) -> None:
    """Put the steps in the order of the pieces."""
    outside, count = loop.pieces[0], 0
    first = outside.start + outside.length - len(loop.step_of)
    for number in range(1, loop.tally[0].pieces):
        piece = loop.pieces[number]
        for k in range(piece.length):
            step = piece.start + (piece.length - 1 - k if piece.backwards else k)
            loop.left[count], loop.right[count] = loop.order[step], loop.feeder[step]
            count += 1
    for k in range(count):
        loop.order[first + k], loop.feeder[first + k] = loop.left[k], loop.right[k]
    refresh(board, loop, first, first + count)


@subkernel
def refresh(board: Board, loop: Loop, first: int, end: int) -> None:
    """Work out the edges into and out of these steps, and copy them to the later rounds."""
    steps, order, feeder = len(loop.step_of), loop.order, loop.feeder
    for k in range(first, end + 1):
        step = k if k < steps else 0
        before = (step or steps) - 1
        loop.step_of[order[step]] = step
        table = _table_ticks(board, loop, order[before], order[step])
        carrier = _carrier_ticks(loop, feeder[before], feeder[step])
        again = step
        while again < len(order):
            order[again], feeder[again] = order[step], feeder[step]
            loop.table[again], loop.carrier[again] = table, carrier
            again += steps
    loop.tally[0].steps += 2 * (end - first)


@inlined_subkernel
def _last_step(loop: Loop, number: int) -> int:
    piece = loop.pieces[number]
    return int(piece.start if piece.backwards else piece.start + piece.length - 1)


@inlined_subkernel
def _table_ticks(board: Board, loop: Loop, source: int, target: int) -> int:
    one, other, tally = board.spots[source], board.spots[target], loop.tally[0]
    seconds = travel(board.axes[0], one.x - other.x, one.y - other.y)
    return max(int(seconds * tally.ticks_per_second), int(tally.index_ticks))


@inlined_subkernel
def _carrier_ticks(loop: Loop, source: int, target: int) -> int:
    return int(abs(loop.layout[source] - loop.layout[target]) * loop.tally[0].slot_ticks)
