"""Score a line by walking along it. The same walk judges a move and times the final schedule."""

import math
from typing import NamedTuple

from linewise.solvers.compiling import inlined_subkernel, kernel, subkernel
from linewise.solvers.records import NONE, Record
from linewise.solvers.schedule import pricing
from linewise.solvers.schedule.reels import start_line
from linewise.solvers.schedule.shop import Shop
from linewise.solvers.schedule.state import State
from linewise.solvers.schedule.timing import Laid, Setup, Spot, lay, lot_at
from linewise.solvers.slim import slimmed

# How a walk goes. An estimate is quick, and errs on the low side: it takes lots that stay together
# to shift as one, and to mount the reels that they mount now.
ESTIMATE, EXACT, RECORD = 0, 1, 2


class Mark(NamedTuple):
    """Where a walk stands after a lot."""

    setup: Setup
    score: float
    squeeze: float
    """The price of the margin used up so far, which is capped for the line as a whole."""
    idle_until: float
    """The release that the line last stood idle for, if that was for long."""


@subkernel
def walk(shop: Shop, state: State, edit: int, mode: int, limit: float) -> float:
    """The line's score with an edit made, or infinity once it is sure to rise by over `limit`.

    It starts at the edit, and leaps over lots that would merely shift.
    """
    change, terms, tally = state.edits[edit], shop.terms[0], state.tally[0]
    number, route = change.line, state.routes[change.line]
    length = route.length + change.count - (change.stop - change.start)
    follows_reels = shop.lines[number].mount_seconds > 0
    counts_reels = follows_reels and mode != ESTIMATE
    position = 0 if counts_reels else _start_of_batch(shop, state, edit)
    before = lot_at(state, edit, position - 1) if position else NONE
    mark = _mark_of(state.places[before]) if position else _opening_mark(shop.lines[number])
    start_line(state, shop.lines[number])
    tally.guessed |= follows_reels
    while position < length:
        lot = lot_at(state, edit, position)
        laid = lay(shop, state, Spot(edit, position, length, counts_reels), lot, mark.setup)
        mark = _priced(shop, state, number, before, lot, mark, laid, mode == RECORD)
        was, before = state.places[lot], lot
        position += 1
        tally.steps += 1
        if mode == RECORD:
            was.position = position - 1
        elif not counts_reels and _carries_on_as_before(mark, was):
            escort = _escort(state, edit, position - 1, length)
            shift = mark.setup.clock - was.clock
            if not -was.earlier <= shift <= was.later:
                if shift > 0 and position > change.start + change.count:
                    floor = _total(terms, mark) + _floor_of_the_rest(state, number, was, shift)
                    if floor - route.score > limit + tally.at_stake:
                        return math.inf
                escort = min(escort, was.steady) if mode == ESTIMATE else 0
                tally.guessed |= escort > 0
            if escort:
                position += escort
                before = lot_at(state, edit, position - 1)
                mark = _leap(mark, was, state.places[before])
    return _total(terms, mark)


@inlined_subkernel
def _total(terms: Record, mark: Mark) -> float:
    return mark.score + min(mark.squeeze, float(terms.most_margin_price))


@inlined_subkernel
def _carries_on_as_before(mark: Mark, was: Record) -> bool:
    is_batching = mark.setup.ahead or was.ahead
    return bool(
        mark.setup.loaded == was.loaded and mark.idle_until == was.idle_until and not is_batching
    )


@inlined_subkernel
def _escort(state: State, edit: int, position: int, length: int) -> int:
    """How many of the lots that would follow a position follow that lot now too."""
    change = state.edits[edit]
    if position >= change.start + change.count:
        return length - 1 - position
    return int(state.escorts[edit, position - change.start]) if position >= change.start else 0


@inlined_subkernel
def _floor_of_the_rest(state: State, number: int, was: Record, delay: float) -> float:
    """Lots that start later cost no less."""
    last = state.places[state.sequence[number, state.routes[number].length - 1]]
    pushed = state.places[state.sequence[number, was.position + was.steady]]
    return float(last.score - was.score + delay * (pushed.rise - was.rise))


@inlined_subkernel
def _leap(mark: Mark, was: Record, to: Record) -> Mark:
    """The mark after a later lot, if all the lots up to it shift as far as this one has."""
    shift = mark.setup.clock - was.clock
    slope = to.rise - was.rise if shift > 0 else to.fall - was.fall
    return Mark(
        Setup(to.clock + shift, to.loaded, to.ahead),
        mark.score + to.score - was.score + shift * slope,
        mark.squeeze + to.squeeze - was.squeeze,
        to.idle_until,
    )


@inlined_subkernel
def _opening_mark(line: Record) -> Mark:
    return Mark(Setup(0.0, line.loaded, 0), 0.0, 0.0, 0.0)


@inlined_subkernel
def _mark_of(place: Record) -> Mark:
    return Mark(
        Setup(place.clock, place.loaded, place.ahead), place.score, place.squeeze, place.idle_until
    )


@inlined_subkernel
def _start_of_batch(shop: Shop, state: State, edit: int) -> int:
    """Lots that may share their side changeovers with the edited ones are timed again too."""
    position: int = state.edits[edit].start
    if shop.terms[0].batch_sides and position:
        position -= 1
        while position and state.places[lot_at(state, edit, position - 1)].ahead:
            position -= 1
    return position


@inlined_subkernel
def _priced(
    shop: Shop, state: State, number: int, before: int, lot: int, at: Mark, laid: Laid, record: bool
) -> Mark:
    """Add up all that a lot costs where it has been laid."""
    terms, origin, place = shop.terms[0], shop.lots[lot], state.places[lot]
    job, line = shop.jobs[origin.job], shop.lines[number]
    order, left_out = shop.orders[job.order], place.boards - laid.built
    end, window = laid.setup.clock, shop.windows[origin.job, number]
    overrun = end - window.due if laid.built else -math.inf
    late = pricing.late_price(shop, state, order, line, overrun, end)
    is_new_run = not pricing.continues_a_run(shop, before, origin)
    overtaken = is_new_run and pricing.is_overtaken(shop, number, before, origin)
    upset = overtaken * origin.overtake_price - pricing.staying_credit(origin, number, laid.built)
    score = at.score + laid.cost + upset
    score += is_new_run * (order.run_price + pricing.out_of_turn_price(shop, before, job))
    score += job.haste * place.boards * end + pricing.held_up_price(terms, window, at.idle_until)
    stands_idle = laid.built > 0 and window.release - at.setup.clock >= terms.idle_seconds
    idle_until = window.release if stands_idle else at.idle_until
    squeeze = at.squeeze + pricing.margin_price(terms, overrun)
    if state.shares[job.order].lots > 1:
        place.trial, place.trial_late_price = state.tally[0].trial, late
        place.trial_left_out = left_out
        touch(state, job.order)
    elif late > 0 or left_out:
        score += pricing.order_price(order, late, left_out)
    if record:
        place.clock, place.loaded, place.ahead = laid.setup
        place.line, place.start, place.score, place.squeeze = number, at.setup.clock, score, squeeze
        place.late_price, place.left_out, place.mount_seconds = late, left_out, laid.mount_seconds
        place.overrun, place.upset, place.overtaken = overrun, upset, overtaken
        place.cost, place.idle_until = laid.cost, idle_until
        _record_leeway(shop, state, before, lot, laid)
    return Mark(laid.setup, score, squeeze, idle_until)


@inlined_subkernel
def _record_leeway(shop: Shop, state: State, before: int, lot: int, laid: Laid) -> None:
    """What a shift would do to a lot, for the walks that leap over it."""
    terms, place, job = shop.terms[0], state.places[lot], shop.jobs[shop.lots[lot].job]
    in_hand = -place.overrun - terms.margin_seconds
    place.own_earlier = laid.earlier if in_hand >= 0 else 0.0
    place.own_later = max(min(laid.later, in_hand), 0.0)
    is_alone = state.shares[job.order].lots == 1
    place.is_steady = laid.later > 0 and is_alone and not terms.batch_sides
    rise = fall = job.haste * place.boards
    if in_hand < 0:
        fall += terms.margin_price
    if place.late_price > 0 and is_alone and place.left_out == 0:
        rise += shop.orders[job.order].price_per_second * place.is_steady
        fall += place.late_price / place.overrun
    place.rise = rise + (0.0 if before == NONE else state.places[before].rise)
    place.fall = fall + (0.0 if before == NONE else state.places[before].fall)


@inlined_subkernel
def begin_trial(state: State) -> None:
    tally = state.tally[0]
    tally.trial += 1
    tally.touched, tally.at_stake, tally.guessed = 0, 0.0, False


@inlined_subkernel
def touch(state: State, order: int) -> None:
    """Note that the move on trial may change the price of an order that has several lots."""
    tally, share = state.tally[0], state.shares[order]
    if share.trial != tally.trial:
        share.trial = tally.trial
        state.touched[tally.touched] = order
        tally.touched += 1
        tally.at_stake += share.price


@subkernel
def price_touched(shop: Shop, state: State, record: bool) -> float:
    """By how much the price of the touched orders rises."""
    tally, rise = state.tally[0], 0.0
    for index in range(tally.touched):
        order, share = shop.orders[state.touched[index]], state.shares[state.touched[index]]
        late, left_out = 0.0, 0
        for lot in range(order.first_lot, order.end_lot if share.lots > 1 else 0):
            place = state.places[lot]
            if place.boards and place.trial == tally.trial:
                late, left_out = max(late, place.trial_late_price), left_out + place.trial_left_out
            elif place.boards and place.line != NONE:
                late, left_out = max(late, place.late_price), left_out + place.left_out
        price = pricing.order_price(order, late, left_out)
        rise += price - share.price
        if record:
            share.price = price
    tally.steps += tally.touched
    return rise


@subkernel
def refresh(shop: Shop, state: State, number: int, start: int) -> None:
    """Work out the times and scores of a line whose sequence has changed from `start` on."""
    change, route = state.edits[0], state.routes[number]
    change.line, change.start, change.stop, change.count = number, start, start, 0
    route.score = walk(shop, state, 0, RECORD, math.inf)
    earlier, later, steady = math.inf, math.inf, 0
    for position in range(route.length - 1, -1, -1):
        place = state.places[state.sequence[number, position]]
        place.earlier, place.later, place.steady = earlier, later, steady
        earlier, later = min(earlier, place.own_earlier), min(later, place.own_later)
        steady = steady + 1 if place.is_steady else 0
    state.tally[0].steps += route.length // 8


@kernel
def score_all(shop: Shop, state: State, late_slope: float) -> float:
    shop, state = slimmed(shop), slimmed(state)
    state.tally[0].late_slope = late_slope
    begin_trial(state)
    score = 0.0
    for number in range(len(shop.lines)):
        refresh(shop, state, number, 0)
        score += state.routes[number].score
    price_touched(shop, state, True)
    for order in range(len(state.shares)):
        score += state.shares[order].price
    return score
