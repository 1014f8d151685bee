"""The three moves of an ejection chain: a kick, the relief of a late line, the refill of a hole.

Each moves units of one product between two lines. Moves are compared at the lines' prices, plus
a guess at what it will cost to mend the overload or the idle time that they leave behind.
"""

import math
from typing import NamedTuple

from linewise.solvers.compiling import inlined_subkernel, subkernel
from linewise.solvers.lines.model import Model
from linewise.solvers.lines.routes import (
    Effect,
    Route,
    effect_of,
    fitting_units,
    movable_units,
    priced_changeover,
    route_of,
)
from linewise.solvers.lines.schedule import SPLIT, Schedule, holders, uniform
from linewise.solvers.problems import Counts

# These come from a random search over problems of every kind.
NOISE = 0.1  # in a move's score, as a share of the friction
OVERTIME = 0.3  # surcharge on overload, as a share of the usual price: even free time runs out
NEW_HOLE = 0.55  # what the hole that a refill opens counts, against the one that it fills
EARLY_TIME = 0.7  # share of its extra worth that is lost when early time relieves a later deadline
STAKE = 0.2  # share of a product's priced cost that a chain started on it may play with
BOLDNESS = 0.6  # mean priced cost that a kick may add, as a share of the stake
FITTING_KICKS = 0.35  # share of kicks that move as much as fits
PARTIAL_KICKS = 0.1  # and that move a random part; the rest move a whole lot


class Move(NamedTuple):
    score: float  # lower is better
    product: int
    source: int
    target: int
    units: int  # 0 where there is no move to make


class Chain(NamedTuple):
    """What the next move has to know of the moves so far, which are in the schedule's steps."""

    length: int
    friction: float  # the usual priced cost of one more move
    urgency: float  # how much worse overload is than idle time
    allowance: float  # the most priced cost that the next move may add
    must_drop: bool  # relieve a line only by leaving units unbuilt


class Overload(NamedTuple):
    line: int
    seconds: float
    price: float  # at the first deadline that is missed


@subkernel
def kick(model: Model, schedule: Schedule, targets: Counts, scale: float) -> Move:
    """A random move, likelier the better it looks. Its score is the size of what is at stake."""
    lines = len(schedule.lines)
    for _ in range(50):
        product = targets[int(uniform(schedule) * len(targets))]
        source = schedule.products[product].home
        while source == SPLIT or schedule.units[product, source] == 0:
            source = int(uniform(schedule) * lines)
        target = model.best_lines[product, int(uniform(schedule) ** 3 * lines)]
        route = route_of(model, schedule, product, source, target)
        units, kind = movable_units(route), uniform(schedule)
        if kind < FITTING_KICKS:
            units = fitting_units(route)
        elif kind < FITTING_KICKS + PARTIAL_KICKS and units > 1:
            units = int((units + 1) ** uniform(schedule))
        if target == source or units == 0:
            continue
        # Priorities make some products worth thousands of times more than others.
        unit_worth = abs(route.giver.unit_cost) + route.giver.price * route.giver.unit_time
        worth = unit_worth * model.demand[product] + priced_changeover(route.giver)
        stake = min(scale, 1e-4 * scale + STAKE * worth)
        if effect_of(route, units).priced_cost < -BOLDNESS * stake * math.log(uniform(schedule)):
            return Move(stake, product, source, target, units)
    return Move(scale, 0, 0, 0, 0)


@subkernel
def relief(model: Model, schedule: Schedule, line: int, chain: Chain) -> Move:
    """The best move off a late line. It may make another line late, unless the chain must drop."""
    cells, lots = model.cells, schedule.lots[line]
    count = 1  # Only lots up to the first late one can help that one.
    while lots[count].start <= cells[lots[count - 1].product, line].due:
        count += 1
    overload = Overload(line, -lots[0].slack, cells[lots[count - 1].product, line].price)
    best = Move(math.inf, 0, 0, 0, 0)
    position = int(uniform(schedule) * count)
    for _ in range(min(count, _window(schedule))):
        position = position + 1 if position + 1 < count else 0
        best = _push(model, schedule, chain, overload, lots[position].product, best)
    return best


@inlined_subkernel
def _push(
    model: Model, schedule: Schedule, chain: Chain, overload: Overload, product: int, best: Move
) -> Move:
    """Try to beat `best` by moving this product's lot, just enough of it, or as much as fits."""
    line, shortfall_line = overload.line, len(schedule.lines) - 1
    giver, held = model.cells[product, line], schedule.units[product, line]
    most = _most_to_move(schedule, chain, product, held)
    if most == 0:
        return best
    needed = max(1, math.ceil(min(overload.seconds / giver.unit_time, held)))
    is_whole = schedule.products[product].home == line
    split_cost = priced_changeover(giver)
    noise = NOISE * chain.friction * uniform(schedule)
    for rank in range(len(schedule.lines)):
        target = model.best_lines[product, rank]
        if target == line or (chain.must_drop and target != shortfall_line):
            continue
        limit = min(chain.allowance, best.score + chain.friction - noise)
        rise = model.cells[product, target].regret - giver.regret
        if rise == math.inf or (is_whole and min(rise, rise * needed / held + split_cost) > limit):
            break  # The lines after this one are dearer still.
        route = route_of(model, schedule, product, line, target)
        for kind in range(3):
            units = held if kind == 0 else needed if kind == 1 else fitting_units(route)
            if not 0 < units <= min(most, movable_units(route)) or (kind and units == held):
                continue
            effect = effect_of(route, units)
            if effect.priced_cost <= limit:
                score = noise + _score_on_target(model, chain, route, effect)
                score += _misfit_left(model, chain, overload, giver.price, effect.freed_seconds)
                if score < best.score:
                    best = Move(score, product, line, target, units)
    return best


@subkernel
def refill(model: Model, schedule: Schedule, line: int, chain: Chain) -> Move:
    """The best move onto a line with idle time, if any pays."""
    count, strangers = schedule.lines[line].lot_count, _window(schedule)
    best = Move(0.0, 0, 0, 0, 0)
    for index in range(count + len(schedule.products)):
        if index < count:  # First the products that it shares, as they need no changeover.
            product = schedule.lots[line, index].product
        else:
            product = model.best_products[line, index - count]
            if schedule.units[product, line]:
                continue
            if strangers == 0 or model.cells[product, line].most_units == 0:
                break
            strangers -= 1
        home, regret = schedule.products[product].home, model.cells[product, line].regret
        if home == SPLIT or (
            home != line and regret - model.cells[product, home].regret <= 2 * chain.friction
        ):
            best = _pull(model, schedule, chain, line, product, best)
    return best


@inlined_subkernel
def _pull(
    model: Model, schedule: Schedule, chain: Chain, line: int, product: int, best: Move
) -> Move:
    """Try to beat `best` by fetching a lot of this product, or as much of it as fits."""
    for source in holders(schedule, product):
        if source == line or schedule.units[product, source] == 0:
            continue
        route = route_of(model, schedule, product, source, line)
        fitting = fitting_units(route)
        if fitting == 0:
            break
        most = min(movable_units(route), _most_to_move(schedule, chain, product, route.held))
        noise = NOISE * chain.friction * (uniform(schedule) - 0.5)
        for kind in range(2 if fitting < route.held else 1):
            units = fitting if kind else route.held
            effect = effect_of(route, units)
            if units <= most and effect.priced_cost <= chain.allowance:
                score = noise + _score_on_target(model, chain, route, effect)
                score += NEW_HOLE * _waste(route.giver.price * effect.freed_seconds, chain)
                if score < best.score:
                    best = Move(score, product, source, line, units)
    return best


@inlined_subkernel
def _window(schedule: Schedule) -> int:
    """How many products one move looks at. The cap keeps a move quick on any problem."""
    return min(16 + len(schedule.products) // (2 * len(schedule.lines)), 96)


@inlined_subkernel
def _most_to_move(schedule: Schedule, chain: Chain, product: int, held: int) -> int:
    """So that a chain cannot undo itself, a product moves again only later, and only in part."""
    for back in range(1, chain.length + 1):
        if schedule.steps[chain.length - back].product == product:
            return 0 if back == 1 else held - 1
    return held


@inlined_subkernel
def _score_on_target(model: Model, chain: Chain, route: Route, effect: Effect) -> float:
    """The priced cost, and how much worse the target line's work then fits its time."""
    spare, price = route.spare_seconds, route.taker.price
    after = _misfit(model, chain, spare - effect.added_seconds, price)
    return effect.priced_cost + after - _misfit(model, chain, spare, price)


@inlined_subkernel
def _misfit_left(
    model: Model, chain: Chain, overload: Overload, price: float, freed_seconds: float
) -> float:
    """On a late line, once seconds of this price are freed: too many, too dear or too few."""
    relieved = min(freed_seconds, overload.seconds)
    misfit = _waste(price * freed_seconds - overload.price * relieved, chain)
    misfit += EARLY_TIME * (price - overload.price) * relieved
    if relieved < overload.seconds:
        misfit += _misfit(model, chain, relieved - overload.seconds, overload.price)
    return misfit


@inlined_subkernel
def _misfit(model: Model, chain: Chain, spare_seconds: float, price: float) -> float:
    """The likely loss from idle time on a line or, where it is negative, from overload."""
    if spare_seconds < 0:
        worth = -spare_seconds * (price + OVERTIME * model.usual_price)
        return chain.urgency * _waste(worth, chain)
    return _waste(spare_seconds * price, chain) if price else 0.0


@inlined_subkernel
def _waste(worth: float, chain: Chain) -> float:
    """A small misfit is lost in full, while a large one costs only the move that mends it."""
    return worth * chain.friction / (worth + chain.friction)
