"""Try a change to one or two lines, and make it if it is good enough."""

import math
from typing import NamedTuple

from linewise.solvers.compiling import inlined_subkernel, subkernel
from linewise.solvers.records import NONE
from linewise.solvers.schedule.scoring import ESTIMATE, EXACT, price_touched, refresh, walk
from linewise.solvers.schedule.shop import Shop
from linewise.solvers.schedule.state import State

_MOUNTS_AN_ESTIMATE_MAY_MISS = 3


class Block(NamedTuple):
    """The lots from `start` up to `stop` on a line, or backwards if `stop` comes first."""

    line: int
    start: int
    stop: int


class Splice(NamedTuple):
    old: Block
    new: Block


@inlined_subkernel
def nothing() -> Block:
    return Block(NONE, 0, 0)


@inlined_subkernel
def benched(state: State, lot: int) -> Block:
    """A block that holds a lot which is on no line."""
    state.sequence[len(state.routes), 0] = lot
    return Block(len(state.routes), 0, 1)


@subkernel
def propose(shop: Shop, state: State, one: Splice, other: Splice) -> bool:
    """Turn two splices that do not overlap into `State.edits`. False if a lot may not go there.

    The second may be of `nothing()`. Two on one line become one edit.
    """
    first, second = state.edits[0], state.edits[1]
    together = one.old.line == other.old.line
    if together and (other.old.start, other.old.stop) < (one.old.start, one.old.stop):
        one, other = other, one
    first.line, first.start, first.stop, first.count = one.old.line, one.old.start, one.old.stop, 0
    second.line, second.count = NONE if together else other.old.line, 0
    second.start, second.stop = other.old.start, other.old.stop
    if not _patch(shop, state, 0, one.new):
        return False
    if together:
        first.stop = other.old.stop
        between = Block(first.line, one.old.stop, other.old.start)
        return _patch(shop, state, 0, between) and _patch(shop, state, 0, other.new)
    return _patch(shop, state, 1, other.new)


@inlined_subkernel
def _patch(shop: Shop, state: State, edit: int, block: Block) -> bool:
    change = state.edits[edit]
    count = abs(block.stop - block.start)
    # How a batch runs depends on the lots behind it, so no walk may leap to the end of a block.
    stays = block.line == change.line and block.start < block.stop and not shop.terms[0].batch_sides
    for index in range(count):
        position = block.start + index if block.start < block.stop else block.start - 1 - index
        lot = state.sequence[block.line, position]
        if block.line != change.line and not may_go(shop, shop.lots[lot].job, change.line):
            return False
        state.patches[edit, change.count + index] = lot
        state.escorts[edit, change.count + index] = (count - 1 - index) * stays
    change.count += count
    state.tally[0].steps += count // 16
    return True


@inlined_subkernel
def may_go(shop: Shop, job: int, line: int) -> bool:
    return bool(shop.windows[job, line].release < math.inf)


@subkernel
def rise_of_edits(shop: Shop, state: State, limit: float) -> float:
    """By how much the edits raise the score. Any rise above `limit` may come out as infinite.

    Most edits fail an estimate, and only the others are walked exactly.
    """
    slack = 0.0
    for change in (state.edits[0], state.edits[1]):
        if change.line != NONE:
            line = shop.lines[change.line]
            slack += _MOUNTS_AN_ESTIMATE_MAY_MISS * line.mount_seconds * line.cost_per_second
    for mode in (ESTIMATE, EXACT):
        allowed = limit + slack * (mode == ESTIMATE)
        rise = _rise(shop, state, mode, allowed)
        if rise > allowed:
            return math.inf
        if not state.tally[0].guessed:
            break
    return rise


@inlined_subkernel
def _rise(shop: Shop, state: State, mode: int, limit: float) -> float:
    edits = 1 if state.edits[1].line == NONE else 2
    rise = 0.0
    for edit in range(edits):
        # The first line may lose as much as the second could conceivably gain.
        hope = _most_gain(state, 1) if edit + 1 < edits else 0.0
        score = walk(shop, state, edit, mode, limit - rise + hope)
        if score == math.inf:
            return math.inf
        rise += score - state.routes[state.edits[edit].line].score
    return rise + price_touched(shop, state, False) if state.tally[0].touched else rise


@inlined_subkernel
def _most_gain(state: State, edit: int) -> float:
    change = state.edits[edit]
    route = state.routes[change.line]
    before = state.sequence[change.line, change.start - 1] if change.start else NONE
    return float(abs(route.score - (state.places[before].score if change.start else 0.0)))


@subkernel
def commit(shop: Shop, state: State) -> None:
    """Make the edits that were tried last."""
    lines = state.edits[0].line, state.edits[1].line
    starts = state.edits[0].start, state.edits[1].start
    for edit in range(1 if lines[1] == NONE else 2):
        _splice_in(state, edit)
    for edit in range(1 if lines[1] == NONE else 2):
        refresh(shop, state, lines[edit], starts[edit])
    price_touched(shop, state, True)


@inlined_subkernel
def _splice_in(state: State, edit: int) -> None:
    change, sequence = state.edits[edit], state.sequence
    line, route = change.line, state.routes[change.line]
    growth = change.count - (change.stop - change.start)
    for index in range(route.length - change.stop if growth else 0):
        position = change.stop + index if growth < 0 else route.length - 1 - index
        sequence[line, position + growth] = sequence[line, position]
    for index in range(change.count):
        sequence[line, change.start + index] = state.patches[edit, index]
    route.length += growth
