"""The arithmetic of moving units of one product from one line to another."""

from typing import Any, NamedTuple

from linewise.solvers.compiling import inlined_subkernel
from linewise.solvers.lines.model import Model
from linewise.solvers.lines.schedule import Schedule, room


class Cell(NamedTuple):
    """A copy of one of the model's records, as numba cannot return those in a tuple."""

    unit_time: float
    unit_cost: float
    changeover_time: float
    changeover_cost: float
    most_units: int
    price: float


class Route(NamedTuple):
    giver: Cell  # that the units leave
    taker: Cell  # that they enter
    held: int  # units in the giver
    joined: int  # units already in the taker
    spare_seconds: float  # that the taker can add without making anything late


class Effect(NamedTuple):
    cost: float
    priced_cost: float  # with the seconds that change hands charged at their prices
    freed_seconds: float
    added_seconds: float


@inlined_subkernel
def route_of(model: Model, schedule: Schedule, product: int, source: int, target: int) -> Route:
    giver, taker = model.cells[product, source], model.cells[product, target]
    held, joined = schedule.units[product, source], schedule.units[product, target]
    spare_seconds = room(schedule, product, target, taker.due)
    return Route(_copied(giver), _copied(taker), held, joined, spare_seconds)


@inlined_subkernel
def _copied(cell: Any) -> Cell:
    return Cell(
        cell.unit_time,
        cell.unit_cost,
        cell.changeover_time,
        cell.changeover_cost,
        cell.most_units,
        cell.price,
    )


@inlined_subkernel
def movable_units(route: Route) -> int:
    """The most that could move if the target line made way for them."""
    return min(route.held, route.taker.most_units - route.joined)


@inlined_subkernel
def fitting_units(route: Route) -> int:
    """The most that can move into the time that the target line has spare."""
    taker, most = route.taker, movable_units(route)
    seconds = route.spare_seconds - (0.0 if route.joined else taker.changeover_time)
    if seconds < taker.unit_time:
        return 0
    return most if seconds >= most * taker.unit_time else int(seconds / taker.unit_time)


@inlined_subkernel
def effect_of(route: Route, units: int) -> Effect:
    giver, taker = route.giver, route.taker
    cost = units * (taker.unit_cost - giver.unit_cost)
    freed, added = units * giver.unit_time, units * taker.unit_time
    if units == route.held:
        cost -= giver.changeover_cost
        freed += giver.changeover_time
    if route.joined == 0:
        cost += taker.changeover_cost
        added += taker.changeover_time
    return Effect(cost, cost + taker.price * added - giver.price * freed, freed, added)


@inlined_subkernel
def priced_changeover(cell: Any) -> float:
    return float(cell.changeover_cost + cell.price * cell.changeover_time)
