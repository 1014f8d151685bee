"""The moves of the local search. Each draws a change around one lot and leaves it proposed."""

import math
from typing import NamedTuple

from linewise.solvers.compiling import inlined_subkernel, subkernel
from linewise.solvers.randomness import below, uniform, up_to
from linewise.solvers.records import NONE
from linewise.solvers.schedule.editing import Block, Splice, benched, may_go, nothing
from linewise.solvers.schedule.shop import Shop
from linewise.solvers.schedule.state import State

_LONGEST_BLOCK = 24
_FARTHEST_SHIFT = 80


class Move(NamedTuple):
    one: Splice
    other: Splice
    taker: int
    """The lot that gets `boards` from the lot that was drawn."""
    boards: int
    flips: bool
    """The lot changes its mind about slow periods and shared side changeovers."""


@subkernel
def draw(shop: Shop, state: State, lot: int) -> Move:
    """A move of `nothing()` is one that came to nothing."""
    place, job = state.places[lot], shop.jobs[shop.lots[lot].job]
    luck = uniform(state)
    if luck < 0.2 and state.shares[job.order].lots > 1:
        return _shift_boards(shop, state, lot)
    if luck < 0.26 and luck >= 0.2 and place.boards >= 2 * job.least:
        return _split(shop, state, lot)
    here = Block(place.line, place.position, place.position + 1)
    if luck < 0.3 and luck >= 0.26 and _has_choices(shop, place.line):
        return Move(Splice(here, here), Splice(nothing(), nothing()), NONE, 0, True)
    leads = uniform(state) < 0.5
    target = _target(shop, state, lot, leads)
    if target.line == NONE:
        return _exchange(nothing(), nothing())
    if luck > 0.92 and target.line == here.line:
        return _reversal(here, target)
    own = _block_at(shop, state, place.line, place.position, leads)
    displaced = target.start if leads else target.start - 1
    if luck > 0.66 and 0 <= displaced < state.routes[target.line].length:
        target = _block_at(shop, state, target.line, displaced, leads)
    if own.line == target.line and own.start < target.stop and target.start < own.stop:
        return _exchange(nothing(), nothing())
    return _exchange(own, target)


@inlined_subkernel
def _exchange(one: Block, other: Block) -> Move:
    """Two blocks swap places. If one is empty, the other just moves there."""
    if one.line == other.line and other.start == other.stop and one.start <= other.stop <= one.stop:
        one = other = nothing()
    return Move(Splice(one, other), Splice(other, one), NONE, 0, False)


@inlined_subkernel
def _reversal(here: Block, target: Block) -> Move:
    """Turn a stretch round, so that the lot ends up at the target."""
    start, stop = min(here.start, target.start), max(here.stop, target.start)
    turned = Splice(Block(here.line, start, stop), Block(here.line, stop, start))
    return Move(turned, Splice(nothing(), nothing()), NONE, 0, False)


@inlined_subkernel
def _has_choices(shop: Shop, number: int) -> bool:
    line = shop.lines[number]
    return bool(shop.terms[0].batch_sides or line.end_period - line.first_period > 1)


@inlined_subkernel
def _split(shop: Shop, state: State, lot: int) -> Move:
    """Send some whole panels elsewhere, in a spare lot."""
    place, job = state.places[lot], shop.jobs[_kindred_job(shop, state, shop.lots[lot].job)]
    spare = job.first_lot
    while spare < job.end_lot and state.places[spare].boards:
        spare += 1
    target = _target(shop, state, lot, uniform(state) < 0.5)
    if spare == job.end_lot or target.line == NONE:
        return _exchange(nothing(), nothing())
    boards = _share_of(shop, state, lot, job.least)
    is_full = state.routes[target.line].length + 2 >= len(state.sequence)
    if is_full or not 0 < boards <= _most_for(shop, state, lot, spare):
        return _exchange(nothing(), nothing())
    here = Block(place.line, place.position, place.position + 1)
    return Move(Splice(here, here), Splice(target, benched(state, spare)), spare, boards, False)


@inlined_subkernel
def _shift_boards(shop: Shop, state: State, lot: int) -> Move:
    """Hand some panels to another lot of the order, or all of them, which merges the two."""
    place = state.places[lot]
    taker = _a_lot_of(shop, state, _kindred_job(shop, state, shop.lots[lot].job))
    if taker in (NONE, lot):
        return _exchange(nothing(), nothing())
    boards = (_share_of(shop, state, lot, 1) if uniform(state) < 0.75 else 0) or place.boards
    if boards > _most_for(shop, state, lot, taker):
        return _exchange(nothing(), nothing())
    here, other = Block(place.line, place.position, place.position + 1), state.places[taker]
    there = Block(other.line, other.position, other.position + 1)
    left = here if boards < place.boards else nothing()
    return Move(Splice(here, left), Splice(there, there), taker, boards, False)


@inlined_subkernel
def _kindred_job(shop: Shop, state: State, job: int) -> int:
    """This one, or the one before or after it if that differs only in its release."""
    other = min(max(job + below(state, 3) - 1, 0), len(shop.jobs) - 1)
    own, theirs = shop.jobs[job], shop.jobs[other]
    return other if theirs.order == own.order and theirs.recipe == own.recipe else job


@inlined_subkernel
def _most_for(shop: Shop, state: State, lot: int, taker: int) -> int:
    """Boards may wait for a later release, but no more may come back than have gone there."""
    number: int = shop.lots[taker].job
    if number >= shop.lots[lot].job:
        return int(state.places[lot].boards)
    room, own = 0, shop.jobs[number]
    while number >= 0 and shop.jobs[number].order == own.order:
        job = shop.jobs[number]
        room += job.boards
        for other in range(job.first_lot, job.end_lot):
            room -= state.places[other].boards
        number -= 1
    return room


@inlined_subkernel
def _share_of(shop: Shop, state: State, lot: int, fewest: int) -> int:
    """Boards in whole panels that leave the lot no smaller than it may be; 0 if there are none."""
    job = shop.jobs[shop.lots[lot].job]
    least = (fewest + job.panel - 1) // job.panel
    most = (state.places[lot].boards - job.least) // job.panel
    if most < least:
        return 0
    choices = most - least + 1
    extra = up_to(state, choices) - 1 if uniform(state) < 0.6 else below(state, choices)
    return int((least + extra) * job.panel)


@inlined_subkernel
def _a_lot_of(shop: Shop, state: State, job: int) -> int:
    """One of those that are on a line."""
    first, count = shop.jobs[job].first_lot, shop.jobs[job].end_lot - shop.jobs[job].first_lot
    offset = below(state, count) if count > 1 else 0
    for index in range(count):
        lot: int = first + index + offset - (count if index + offset >= count else 0)
        if state.places[lot].line != NONE:
            return lot
    return NONE


@subkernel
def _target(shop: Shop, state: State, lot: int, leads: bool) -> Block:
    """An empty block at a promising place for a block that the lot leads, or else ends."""
    place, origin = state.places[lot], shop.lots[lot]
    line, position, luck = place.line, 0, uniform(state)
    if luck < 0.4:
        half = len(shop.neighbours) // 2
        job = shop.neighbours[origin.job, below(state, half) + (0 if leads else half)]
        other = _a_lot_of(shop, state, job)
        if other == NONE:
            return nothing()
        line, position = state.places[other].line, state.places[other].position + leads
    elif luck < 0.46 and origin.home != NONE:
        line, position = origin.home, _home_position(shop, state, lot)
    else:
        if luck > 0.62:
            line = below(state, len(shop.lines))
        if line == place.line:
            position = _nearby(state, line, place.position)
        else:
            due = min(shop.windows[origin.job, line].due, shop.lines[line].capacity)
            any_time = uniform(state) * (due if 0 < due < math.inf else 2 * place.clock)
            moment = (place.start + place.clock) / 2 if uniform(state) < 0.6 else any_time
            position = position_at(state, line, moment) + below(state, 2)
    if not may_go(shop, origin.job, line):
        return nothing()
    position = min(position, state.routes[line].length)
    return Block(line, position, position)


@inlined_subkernel
def _nearby(state: State, line: int, position: int) -> int:
    length: int = state.routes[line].length
    reach = min(length, _FARTHEST_SHIFT)
    distance = up_to(state, reach) if uniform(state) < 0.5 else 1 + below(state, reach)
    wanted = position + 1 + distance if uniform(state) < 0.5 else position - distance
    return wanted if 0 <= wanted <= length else min(max(wanted, 0), length, below(state, length))


@inlined_subkernel
def _home_position(shop: Shop, state: State, lot: int) -> int:
    origin = shop.lots[lot]
    length: int = state.routes[origin.home].length
    for position in range(length):
        other = shop.lots[state.sequence[origin.home, position]]
        if other.home == origin.home and other.turn > origin.turn:
            return position
    return length


@inlined_subkernel
def position_at(state: State, line: int, moment: float) -> int:
    """That of the first lot to end after the moment."""
    low, high = 0, state.routes[line].length
    while low < high:
        middle = (low + high) // 2
        if state.places[state.sequence[line, middle]].clock <= moment:
            low = middle + 1
        else:
            high = middle
    return low


@subkernel
def _block_at(shop: Shop, state: State, line: int, position: int, leads: bool) -> Block:
    """A block that begins, or else ends, at a position: one lot, several, or whole batches."""
    length, luck = state.routes[line].length, uniform(state)
    more = up_to(state, _LONGEST_BLOCK) if luck > 0.5 else 0
    start = position if leads else max(position - more, 0)
    stop = min(position + 1 + more, length) if leads else position + 1
    if 0.25 < luck < 0.75:
        first, last = _recipe_at(shop, state, line, start), _recipe_at(shop, state, line, stop - 1)
        both_ends = uniform(state) < 0.6
        while (
            (both_ends or not leads) and start and _recipe_at(shop, state, line, start - 1) == first
        ):
            start -= 1
        while (
            (both_ends or leads) and stop < length and _recipe_at(shop, state, line, stop) == last
        ):
            stop += 1
    return Block(line, start, stop)


@inlined_subkernel
def _recipe_at(shop: Shop, state: State, line: int, position: int) -> int:
    return int(shop.jobs[shop.lots[state.sequence[line, position]].job].recipe)
