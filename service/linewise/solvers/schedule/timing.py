"""True times: lay one lot on a line, after the lots before it."""

import math
from typing import NamedTuple

from linewise.solvers.compiling import inlined_subkernel, subkernel
from linewise.solvers.records import Record
from linewise.solvers.schedule.reels import has_just_swapped, mounting_seconds
from linewise.solvers.schedule.shop import TOLERANCE_SECONDS, Shop
from linewise.solvers.schedule.state import State


class Spot(NamedTuple):
    """A position in a line's sequence, as one of `State.edits` would leave that."""

    edit: int
    position: int
    length: int
    exact: bool
    """Reels are counted, where otherwise each lot is taken to mount what it does now."""


class Setup(NamedTuple):
    """What a line is doing once a lot has been laid."""

    clock: float
    loaded: int
    ahead: int
    """How many of the next lots have had all but their last pass."""


class Laid(NamedTuple):
    setup: Setup
    built: int
    cost: float
    mount_seconds: float
    earlier: float
    """How much sooner it could start, and be laid just the same."""
    later: float


@inlined_subkernel
def lot_at(state: State, edit: int, position: int) -> int:
    change = state.edits[edit]
    if position < change.start:
        return int(state.sequence[change.line, position])
    if position < change.start + change.count:
        return int(state.patches[edit, position - change.start])
    return int(state.sequence[change.line, position - change.start - change.count + change.stop])


@inlined_subkernel
def lay(shop: Shop, state: State, spot: Spot, lot: int, before: Setup) -> Laid:
    """Start as early as the lot's release allows, and build what fits before the horizon.

    The end of a period cuts a lot in two pieces, each with all its passes.
    """
    number = state.edits[spot.edit].line
    line, place, job = shop.lines[number], state.places[lot], shop.jobs[shop.lots[lot].job]
    release = shop.windows[shop.lots[lot].job, number].release
    setup, left, cost, mounting, earlier, later = before, place.boards, 0.0, 0.0, 0.0, 0.0
    for index in range(line.first_period, line.end_period):
        period, rate = shop.periods[index], shop.rates[job.recipe, index]
        opens = max(release, period.start)
        start = max(setup.clock, opens)
        if start >= period.end or rate.end_pass == rate.first_pass:
            continue
        if before.ahead == 0 and rate.slow and not place.presses:
            continue
        boards = left
        if before.ahead == 0:
            boards = _boards_that_fit(shop, line, rate, job, setup.loaded, left, period.end - start)
        if boards == 0:
            continue
        at_start = Setup(start, setup.loaded, before.ahead)
        setup, changing, mounted = _run_passes(shop, state, spot, lot, index, boards, at_start)
        cost += changing * line.cost_per_second
        cost += _panels(job, boards) * rate.panel_cost + boards * rate.board_cost
        mounting += mounted
        left -= boards
        if boards == place.boards and period.start <= before.clock:
            earlier, later = max(before.clock - opens, 0.0), period.end - setup.clock
            later = later if before.clock >= opens else 0.0
        if left == 0:
            return Laid(setup, place.boards, cost, mounting, earlier, later)
    last_opens = shop.periods[line.end_period - 1].start if left < place.boards else math.inf
    if setup.clock > last_opens + 2 * TOLERANCE_SECONDS:
        # The horizon cut it short. What remains of the line's time is less than a panel's.
        setup = Setup(line.capacity, line.loaded, 0)
    return Laid(setup, place.boards - left, cost, mounting, 0.0, 0.0)


@inlined_subkernel
def _panels(job: Record, boards: int) -> int:
    return boards if job.panel == 1 else (boards + job.panel - 1) // job.panel


@inlined_subkernel
def _boards_that_fit(
    shop: Shop, line: Record, rate: Record, job: Record, loaded: int, boards: int, seconds: float
) -> int:
    """All, or else whole panels, if that many are worth their changeover before a later period."""
    building = _panels(job, boards) * rate.panel_seconds
    if building + (rate.end_pass - rate.first_pass) * line.longest_changeover <= seconds:
        return boards
    changing = _most_changeover_seconds(shop, line, rate, loaded)
    seconds += TOLERANCE_SECONDS - changing
    if building <= seconds:
        return boards
    panels = int(seconds / rate.panel_seconds) if seconds > 0 else 0
    if rate.later_panel_seconds < math.inf and (
        panels * job.panel < job.least or panels * rate.later_panel_seconds <= changing
    ):
        return 0
    return panels * int(job.panel)


@inlined_subkernel
def _most_changeover_seconds(shop: Shop, line: Record, rate: Record, loaded: int) -> float:
    """Exact, but for taking every reel to need mounting."""
    seconds = 0.0
    for step in range(rate.first_pass, rate.end_pass):
        seconds += _changeover_seconds(shop, line, loaded, step)
        seconds += shop.passes[step].reels * line.mount_seconds * (step != loaded)
        loaded = step
    return seconds


@inlined_subkernel
def _changeover_seconds(shop: Shop, line: Record, loaded: int, step: int) -> float:
    """Without the mounting of reels."""
    old, new = shop.passes[loaded], shop.passes[step]
    if old.setup == new.setup:
        return float(shop.refit_seconds[step, old.stage])
    extra = shop.extra_seconds[old.kind, new.kind]
    return float(line.changeover_seconds + new.entry_seconds + extra)


@inlined_subkernel
def _run_passes(
    shop: Shop, state: State, spot: Spot, lot: int, period: int, boards: int, before: Setup
) -> tuple[Setup, float, float]:
    """Also returns the seconds of changeover, and those of them that go into mounting reels.

    A lot that leads a batch takes its followers through each pass but the last.
    """
    line = shop.lines[state.edits[spot.edit].line]
    rate = _rate(shop, lot, period)
    clock, loaded, changing, mounting = before.clock, before.loaded, 0.0, 0.0
    first, last, followers = rate.first_pass, rate.end_pass - 1, 0
    if before.ahead:
        first = last
    elif shop.terms[0].batch_sides and boards == state.places[lot].boards:
        first, followers = _batch(shop, state, spot, period, before)
    for step in range(first, last + 1):
        mounts = 0.0
        if line.mount_seconds > 0 and not spot.exact:
            mounts = state.places[lot].mount_seconds if step == first else 0.0
        elif line.mount_seconds > 0 and step != loaded:
            mounts = mounting_seconds(shop, state, line, shop.passes[step], clock)
        changeover = _changeover_seconds(shop, line, loaded, step) + mounts
        changing, mounting, loaded = changing + changeover, mounting + mounts, step
        if step >= rate.first_pass:
            clock, changeover = _run(shop, state, lot, period, step, boards, changeover, clock), 0.0
        for offset in range(followers if step < last else 0):
            other = lot_at(state, spot.edit, spot.position + 1 + offset)
            if step >= _rate(shop, other, period).first_pass:
                theirs = state.places[other].boards
                clock = _run(shop, state, other, period, step, theirs, changeover, clock)
                changeover = 0.0
    return Setup(clock, loaded, max(before.ahead - 1, followers)), changing, mounting


@inlined_subkernel
def _rate(shop: Shop, lot: int, period: int) -> Record:
    return shop.rates[shop.jobs[shop.lots[lot].job].recipe, period]


@subkernel
def _batch(shop: Shop, state: State, spot: Spot, period: int, before: Setup) -> tuple[int, int]:
    """The first pass of the batch that a lot leads, and how many lots follow in it.

    They end with the same pass, are released by now, and fit in the period whole.
    """
    number, leader = state.edits[spot.edit].line, lot_at(state, spot.edit, spot.position)
    own = _rate(shop, leader, period)
    first, followers, end = own.first_pass, 0, before.clock
    for position in range(spot.position, spot.length if own.has_sides else 0):
        lot = lot_at(state, spot.edit, position)
        rate, job = _rate(shop, lot, period), shop.lots[lot].job
        end += _panels(shop.jobs[job], state.places[lot].boards) * rate.panel_seconds
        earliest = min(first, rate.first_pass)
        changing = (own.end_pass - earliest) * shop.lines[number].longest_changeover
        if lot != leader and (
            rate.end_pass != own.end_pass
            or state.places[lot].apart
            or shop.windows[job, number].release > before.clock
            or end + changing > shop.periods[period].end
        ):
            break
        first, followers = earliest, position - spot.position
    return first, followers


@inlined_subkernel
def _run(
    shop: Shop,
    state: State,
    lot: int,
    period: int,
    step: int,
    boards: int,
    changeover: float,
    start: float,
) -> float:
    """One pass of one lot. Returns its end, and writes it down if there is a trace."""
    panels = _panels(shop.jobs[shop.lots[lot].job], boards)
    end: float = start + changeover + panels * shop.passes[step].panel_seconds
    if len(state.trace):
        tally = state.tally[0]
        row = state.trace[tally.traced]
        row.lot, row.piece, row.step, row.boards = lot, period, step, boards
        row.changeover_seconds, row.start, row.end = changeover, start, end
        row.end_mount, row.swaps = tally.mounts_traced, changeover > 0 and has_just_swapped(state)
        tally.traced += 1
    return end
