"""The local search: simulated annealing over the moves, and cheapest insertion of loose lots."""

import math

from linewise.solvers.compiling import inlined_subkernel, kernel
from linewise.solvers.problems import Counts
from linewise.solvers.randomness import below, uniform
from linewise.solvers.records import NONE
from linewise.solvers.schedule.editing import (
    Block,
    Splice,
    benched,
    commit,
    may_go,
    nothing,
    propose,
    rise_of_edits,
)
from linewise.solvers.schedule.moves import Move, draw, position_at
from linewise.solvers.schedule.scoring import begin_trial, touch
from linewise.solvers.schedule.shop import Shop
from linewise.solvers.schedule.state import State
from linewise.solvers.slim import slimmed

_STEPS_TO_DRAW = 3
_POSITIONS_TRIED = 24


@kernel
def anneal(shop: Shop, state: State, focus: Counts, temperature: float, steps: int) -> None:
    """Try moves of the lots in `focus`, at one temperature, for this many steps of work."""
    shop, state = slimmed(shop), slimmed(state)
    tally = state.tally[0]
    enough = tally.steps + steps
    least_gain = shop.terms[0].temperature * 1e-10
    while tally.steps < enough:
        lot = focus[below(state, len(focus))]
        if state.places[lot].line == NONE:
            continue
        tally.steps += _STEPS_TO_DRAW
        move = draw(shop, state, lot)
        if move.one.old.line == NONE or not propose(shop, state, move.one, move.other):
            continue
        limit = -temperature * math.log(1 - uniform(state)) - least_gain
        begin_trial(state)
        _amend_lots(shop, state, lot, move, 1)
        if rise_of_edits(shop, state, limit) < limit:
            commit(shop, state)
            if state.places[lot].boards == 0:
                state.places[lot].line = NONE
        else:
            _amend_lots(shop, state, lot, move, -1)


@inlined_subkernel
def _amend_lots(shop: Shop, state: State, lot: int, move: Move, sign: int) -> None:
    """Do, or with a sign of -1 undo, what a move changes in the lots themselves."""
    giver = state.places[lot]
    if move.flips:
        flips_batching = shop.terms[0].batch_sides and state.tally[0].trial % 2 == 0
        giver.apart ^= flips_batching
        giver.presses ^= not flips_batching
    if move.taker != NONE:
        taker, order = state.places[move.taker], shop.jobs[shop.lots[lot].job].order
        state.shares[order].lots -= (giver.boards > 0) + (taker.boards > 0)
        giver.boards -= sign * move.boards
        taker.boards += sign * move.boards
        state.shares[order].lots += (giver.boards > 0) + (taker.boards > 0)
        touch(state, order)


@kernel
def insert(shop: Shop, state: State, lots: Counts, lines: Counts, steps: int) -> None:
    """Put each loose lot where it costs least, on its entry in `lines` unless that is NONE.

    It tries the end of each line, and other places until it has had its `steps` of work.
    """
    shop, state = slimmed(shop), slimmed(state)
    tally = state.tally[0]
    for index, lot in enumerate(lots):
        job = shop.lots[lot].job
        _count_in(shop, state, shop.jobs[job].order)
        best, least, enough = nothing(), math.inf, tally.steps + steps
        for attempt in range(1 + len(shop.neighbours) + _POSITIONS_TRIED):
            for line in range(len(shop.lines)):
                is_open = may_go(shop, job, line) and lines[index] in (NONE, line)
                position = _position_to_try(shop, state, job, line, attempt) if is_open else NONE
                if position != NONE and (attempt == 0 or tally.steps < enough):
                    gap = Block(line, position, position)
                    rise = _try_in(shop, state, lot, gap, least)
                    if rise < least:
                        best, least = gap, rise
            if tally.steps >= enough:
                break
        _try_in(shop, state, lot, best, math.inf)
        commit(shop, state)


@inlined_subkernel
def _count_in(shop: Shop, state: State, order: int) -> None:
    """A second lot takes its order's price off the line that holds the first."""
    state.shares[order].lots += 1
    for lot in range(shop.orders[order].first_lot, shop.orders[order].end_lot):
        place = state.places[lot]
        if state.shares[order].lots == 2 and place.line != NONE:
            here = Block(place.line, place.position, place.position + 1)
            propose(shop, state, Splice(here, here), Splice(nothing(), nothing()))
            begin_trial(state)
            commit(shop, state)


@inlined_subkernel
def _position_to_try(shop: Shop, state: State, job: int, line: int, attempt: int) -> int:
    """The line's end, then beside the job's neighbours, then back from the job's due time."""
    length: int = state.routes[line].length
    back = attempt - 1 - len(shop.neighbours)
    if attempt == 0:
        return length
    if back < 0:
        place = state.places[shop.jobs[shop.neighbours[job, attempt - 1]].first_lot]
        is_there = place.line == line and length > _POSITIONS_TRIED
        return place.position + (2 * attempt <= len(shop.neighbours)) if is_there else NONE
    latest = length - 1
    if length > _POSITIONS_TRIED:
        due = position_at(state, line, shop.windows[job, line].due)
        latest = min(max(due + 1, _POSITIONS_TRIED - 1), latest)
    return max(latest - back, NONE)


@inlined_subkernel
def _try_in(shop: Shop, state: State, lot: int, gap: Block, limit: float) -> float:
    propose(shop, state, Splice(gap, benched(state, lot)), Splice(nothing(), nothing()))
    begin_trial(state)
    return rise_of_edits(shop, state, limit)
