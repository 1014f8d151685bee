"""How the lines' counts of built and scrapped boards change an order."""

from dataclasses import replace
from datetime import timedelta
from typing import TypeAlias

from linewise.domain import events, orderbook, stores
from linewise.domain.board import PASS_ORDER
from linewise.domain.errors import IgnoredEventError, RejectedEventError, require
from linewise.domain.event_times import Timing
from linewise.domain.fields import Side
from linewise.domain.order import Order, Progress
from linewise.domain.state import Job, State

# Lines overbuild by a few spares, or to fill a panel. A slip of the finger gives ten times.
_MOST_OVERBUILT_SHARE = 0.5
_SPARES_ALWAYS_ALLOWED = 10

_Report: TypeAlias = events.OrderProgress | events.OrderScrapped


def record_progress(state: State, event: events.OrderProgress, timing: Timing) -> State:
    require("line", event.line, state.plant.line_by_id)
    if event.order in state.closed and not event.correction:
        raise IgnoredEventError(f"order {event.order!r} is already {state.closed[event.order]}")
    order = _counted_order(state, event.order)
    sides = _sides(state, order, event.side)
    before = order.progress.get(event.line, Progress())
    lost = before.scrapped_half_built.get(event.side, 0) if event.side else 0
    known = before.passes.get(event.side, 0) + lost if event.side else before.boards
    _require_plausible(state, order, event.completed, lost)
    state = _in_turn(state, event, event.completed, known, timing)
    total, at_hand = max(0, event.completed - lost), _half_built_elsewhere(order, event, sides)
    after = _counted(before, event.side, total, sides, event.correction, at_hand)
    if event.correction:  # It comes from a desk, and says nothing of what the line is building.
        corrections = state.corrections | {event.line: state.corrections.get(event.line, 0) + 1}
        state = replace(state, corrections=corrections)
        return _with_progress(
            state, order, event.line, None if after == Progress() else after, timing
        )
    if after == order.progress.get(event.line) and not event.start:
        return state
    return _with_progress(
        _with_job(state, order, event, sides, timing), order, event.line, after, timing
    )


def record_scrap(state: State, event: events.OrderScrapped, timing: Timing) -> State:
    require("line", event.line, state.plant.line_by_id)
    order = _counted_order(state, event.order)
    side = event.side if len(_sides(state, order, event.side)) > 1 else None
    before = order.progress.get(event.line, Progress())
    known = before.scrapped_half_built.get(side, 0) if side else before.scrapped
    most = before.half_built(side) + known if side else before.boards
    if event.scrapped > most:
        raise RejectedEventError(
            f"{event.scrapped:,} scrapped is more than the {most:,}"
            f" {'half-built' if side else 'finished'} boards of order {order.id!r} that"
            f" {event.line} has reported"
        )
    state = _in_turn(state, event, event.scrapped, known, timing)
    if event.scrapped == known:
        return state
    after = before.model_copy(
        update={
            "passes": before.passes | {side: before.passes[side] + known - event.scrapped},
            "scrapped_half_built": before.scrapped_half_built | {side: event.scrapped},
        }
        if side
        else {"scrapped": event.scrapped}
    )
    return _with_progress(state, order, event.line, after, timing)


def begin_changeover(state: State, event: events.ChangeoverBegun, timing: Timing) -> State:
    require("line", event.line, state.plant.line_by_id)
    order = orderbook.open_order(state, event.order)
    about = f"line {event.line}"
    timing.require_fresh(state, about, "job")
    changing = replace(state, changeovers=state.changeovers | {event.line: order.id})
    return timing.stamp(changing, about, "job")


def _counted_order(state: State, name: str) -> Order:
    if name in state.closed and name not in state.ended:
        raise RejectedEventError(
            f"order {name!r} was {state.closed[name]} too long ago to be reopened;"
            " create a new order for what is missing"
        )
    return state.ended.get(name) or orderbook.open_order(state, name)


def _sides(state: State, order: Order, reported: Side | None) -> tuple[Side, ...]:
    board = state.plant.board_by_id.get(order.board)
    if board is None:  # It has left the plant file, yet what was built still counts.
        return PASS_ORDER
    if reported and reported not in board.sides:
        raise RejectedEventError(f"board {board.id!r} has no parts on its {reported} side")
    return board.sides


def _require_plausible(state: State, order: Order, total: int, lost_half_built: int) -> None:
    board = state.plant.board_by_id.get(order.board)
    spares = max(_SPARES_ALWAYS_ALLOWED, board.boards_per_panel if board else 0)
    to_build = order.quantity + order.scrapped + lost_half_built
    if total > to_build * (1 + _MOST_OVERBUILT_SHARE) + spares:
        raise RejectedEventError(
            f"a total of {total:,} is far above the quantity of order {order.id!r},"
            f" {order.quantity:,}; if it is right, raise the quantity first"
        )


def _in_turn(state: State, event: _Report, total: int, known: int, timing: Timing) -> State:
    """Totals only rise, so their order does not matter, except on either side of a correction."""
    about = orderbook.subject(event.order)
    counted = f"{event.type} {event.line} {event.side or 'boards'}"
    corrected = f"{counted} corrected"
    timing.require_fresh(state, about, counted if event.correction else corrected)
    if event.correction:
        return timing.stamp(state, about, counted, corrected)
    if total < known:
        raise IgnoredEventError(
            f"{event.line} has already reported {known:,} for order {event.order!r};"
            " to lower a total, send it with correction"
        )
    return timing.stamp(state, about, counted) if total > known else state


def _half_built_elsewhere(order: Order, event: _Report, sides: tuple[Side, ...]) -> int:
    """Boards that had their first pass on other lines, for a line that reports the second."""
    if len(sides) == 1 or event.side != sides[-1]:
        return 0
    others = [each for line, each in order.progress.items() if line != event.line]
    return max(0, sum(each.passes.get(sides[0], 0) - each.boards for each in others))


def _counted(
    progress: Progress,
    side: Side | None,
    total: int,
    sides: tuple[Side, ...],
    correction: bool,
    at_hand: int,
) -> Progress:
    """A board that has been through every pass, on whichever lines, is finished."""
    passes = progress.passes.copy()
    if side:
        passes[side] = total
        boards = min(progress.boards, total) if correction else progress.boards
        boards = max(boards, min(total, *(passes.get(each, 0) + at_hand for each in sides)))
    else:
        boards = total
        last = min(reversed(sides), key=lambda each: passes.get(each, 0))
        if passes.get(last, 0) > total:
            passes[last] = total
    scrapped = min(progress.scrapped, boards)
    return progress.model_copy(update={"boards": boards, "passes": passes, "scrapped": scrapped})


def _with_progress(
    state: State, order: Order, line: str, progress: Progress | None, timing: Timing
) -> State:
    by_line = {name: each for name, each in (order.progress | {line: progress}).items() if each}
    counted = order.model_copy(update={"progress": by_line})
    state = stores.draw_stock(state, order, counted, timing)
    if order.id in state.closed and order.remaining > 0:  # Someone ended it, and not the count.
        return orderbook.rewrite(state, [], [(counted, state.closed[order.id])])
    return orderbook.store(state, counted)


def _with_job(
    state: State, order: Order, event: events.OrderProgress, sides: tuple[Side, ...], timing: Timing
) -> State:
    about = f"line {event.line}"
    if timing.is_stale(state, about, "job"):
        return state
    job = Job(
        order=order.id,
        board=order.board,
        # A bare "0 built" announces the start; other reports with no side are of the last pass.
        side=event.side or sides[-1 if event.completed else 0],
        stopped=_machines_worked_around(state, event.line),
        as_of=timing.happened,
        started_after=state.events_applied if event.start else None,
    )
    last = state.jobs.get(event.line)
    carries_on = last and (last.order, last.side) == (job.order, job.side) and not event.start
    if event.line in state.changeovers and not carries_on:
        others = {line: name for line, name in state.changeovers.items() if line != event.line}
        state = replace(state, changeovers=others)
    return timing.stamp(replace(state, jobs=state.jobs | {event.line: job}), about, "job")


def _machines_worked_around(state: State, line: str) -> tuple[str, ...]:
    """A short stop is waited out, so it moves no feeders."""
    short = timedelta(minutes=state.plant.planning.short_stop_minutes)
    return tuple(
        machine.id
        for machine in state.plant.line_by_id[line].machines
        if (outage := state.machine_outage(machine.id))
        and not (outage.until and outage.until - outage.as_of <= short)
    )
