"""The objective: what a schedule pays beyond the cost of its lines' time. Each rule is one term."""

from linewise.solvers.compiling import inlined_subkernel
from linewise.solvers.records import NONE, Record
from linewise.solvers.schedule.shop import TOLERANCE_SECONDS, Shop
from linewise.solvers.schedule.state import State


@inlined_subkernel
def late_price(
    shop: Shop, state: State, order: Record, line: Record, overrun: float, end: float
) -> float:
    """For work that ends `overrun` working seconds after its order is due.

    While the search is young, `late_slope` turns the step at the due time into a ramp.
    """
    if overrun <= TOLERANCE_SECONDS:
        return 0.0
    delay = _wall_clock(shop, line, end) - order.due
    step = min(order.late_price, overrun * state.tally[0].late_slope)
    price: float = step + delay * (order.price_per_second + delay * order.price_per_second_squared)
    return price


@inlined_subkernel
def order_price(order: Record, latest_price: float, left_out: int) -> float:
    """An order pays for its latest lot alone, and for the boards that are not planned."""
    price: float = min(left_out, order.can_wait) * order.waiting_price
    if left_out > order.can_wait:
        latest_price = max(latest_price, order.missed_price)
        price += (left_out - order.can_wait) * order.unplanned_price
    return price + latest_price


@inlined_subkernel
def margin_price(terms: Record, overrun: float) -> float:
    used: float = min(max(overrun + terms.margin_seconds, 0.0), terms.margin_seconds)
    return used * float(terms.margin_price)


@inlined_subkernel
def held_up_price(terms: Record, window: Record, idle_until: float) -> float:
    """For coming after a long idle time that it was released in time to use."""
    return float(terms.idle_price) if window.release <= idle_until - terms.idle_seconds else 0.0


@inlined_subkernel
def staying_credit(lot: Record, line: int, built: int) -> float:
    """What a lot saves by staying where it was planned.

    A credit, not a price for moving, so that a lot which is merged away loses it too.
    """
    if lot.home != line or built == 0:
        return 0.0
    credit: float = min(built, lot.home_boards) * lot.move_price + lot.leave_price
    return credit


@inlined_subkernel
def continues_a_run(shop: Shop, before: int, lot: Record) -> bool:
    return before != NONE and shop.jobs[shop.lots[before].job].order == shop.jobs[lot.job].order


@inlined_subkernel
def out_of_turn_price(shop: Shop, before: int, job: Record) -> float:
    """For a run that is not where a pin has put it."""
    if job.turn_price == 0:
        return 0.0
    ahead = NONE if before == NONE else shop.jobs[shop.lots[before].job].order
    return 0.0 if ahead == job.follows else float(job.turn_price)


@inlined_subkernel
def is_overtaken(shop: Shop, line: int, before: int, lot: Record) -> bool:
    """Whether the lot before it on its own line was meant to come after it."""
    if before == NONE or lot.home != line:
        return False
    other = shop.lots[before]
    return bool(other.turn > lot.turn if other.home == line else lot.frozen)


@inlined_subkernel
def _wall_clock(shop: Shop, line: Record, worked: float) -> float:
    low, high = line.first_span, line.end_span
    while high - low > 1:
        middle = (low + high) // 2
        if shop.spans[middle].worked < worked - TOLERANCE_SECONDS:
            low = middle
        else:
            high = middle
    moment: float = shop.spans[low].start + worked - shop.spans[low].worked
    return moment
