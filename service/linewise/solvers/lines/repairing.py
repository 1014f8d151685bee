"""Turns any spread of the demand over the lines into a feasible one."""

import math

from linewise.solvers.compiling import kernel
from linewise.solvers.lines.model import Model
from linewise.solvers.lines.moves import Chain, relief
from linewise.solvers.lines.routes import effect_of, fitting_units, route_of
from linewise.solvers.lines.schedule import Schedule, is_late, retime, transfer


@kernel
def relieve_lines(
    model: Model, schedule: Schedule, friction: float, urgency: float, must_drop: bool
) -> bool:
    """Relieve each late line in turn, and say whether any was late.

    This may make other lines late. With `must_drop` it leaves units unbuilt instead.
    """
    chain = Chain(0, friction, urgency, math.inf, must_drop)
    was_late = False
    for line in range(len(schedule.lines)):
        while is_late(schedule, line):
            was_late = True
            _, product, source, target, units = relief(model, schedule, line, chain)
            if units == 0:
                raise ArithmeticError("the problem's numbers are too far apart in size")
            transfer(model.demand, schedule, product, source, target, units)
            retime(model.cells, schedule)
    return was_late


@kernel
def place_unbuilt(model: Model, schedule: Schedule) -> None:
    """Put unbuilt units wherever they fit and pay, starting with those that have most to lose."""
    lines = len(schedule.lines)
    unbuilt = lines - 1
    for product in model.best_products[unbuilt][::-1]:
        # The first time round, only a line that can take them all will do: it saves a changeover.
        for attempt in range(2 * lines):
            held = schedule.units[product, unbuilt]
            if held == 0:
                break
            line = model.best_lines[product, attempt % lines]
            route = route_of(model, schedule, product, unbuilt, line)
            units = fitting_units(route)
            if line == unbuilt or units < (held if attempt < lines else 1):
                continue
            if effect_of(route, units).cost < 0:
                transfer(model.demand, schedule, product, unbuilt, line, units)
                retime(model.cells, schedule)
