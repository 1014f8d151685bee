"""The three moves of an ejection chain: a kick, the relief of a late line, the refill of a hole.

Each moves units of one product between two lines. Moves are compared at the lines' prices, plus
a guess at what it will cost to mend the overload or the idle time that they leave behind.
"""

import math
from typing import Any, NamedTuple

from linewise.solvers.compiling import inlined_subkernel, subkernel
from linewise.solvers.lines.model import Model
from linewise.solvers.lines.schedule import SPLIT, Schedule, holders, room, uniform
from linewise.solvers.problems import Counts

# Found by a random search over problems of every kind. Halving or doubling any changes little.
NOISE = 0.1  # in a move's score, as a share of the friction
OVERTIME = 0.3  # surcharge on overload, as a share of the usual price: even free time runs out
NEW_HOLE = 0.55  # what the hole that a refill opens counts, against the one that it fills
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
    """What the next move has to know of the moves so far."""

    length: int
    friction: float  # the usual priced cost of one more move
    urgency: float  # how much worse overload is than idle time
    allowance: float  # the most priced cost that the next move may add
    must_drop: bool  # relieve a line only by leaving units unbuilt


class Effect(NamedTuple):
    cost: float
    priced_cost: float
    freed_seconds: float
    added_seconds: float


@inlined_subkernel
def effect_of(giver: Any, taker: Any, held: int, joined: int, units: int) -> Effect:
    """Of moving units from a cell that has `held` to one that has `joined`."""
    cost = units * (taker.unit_cost - giver.unit_cost)
    freed, added = units * giver.unit_time, units * taker.unit_time
    if units == held:
        cost -= giver.changeover_cost
        freed += giver.changeover_time
    if joined == 0:
        cost += taker.changeover_cost
        added += taker.changeover_time
    return Effect(cost, cost + taker.price * added - giver.price * freed, freed, added)


@inlined_subkernel
def priced_cost(cell: Any, units: int) -> float:
    seconds = cell.unit_time * units + cell.changeover_time
    return float(cell.unit_cost * units + cell.changeover_cost + cell.price * seconds)


@inlined_subkernel
def units_within(seconds: float, cell: Any, joined: int) -> int:
    if joined == 0:
        seconds -= cell.changeover_time
    if seconds < cell.unit_time:
        return 0
    most: int = cell.most_units - joined
    return most if seconds >= most * cell.unit_time else int(seconds / cell.unit_time)


@inlined_subkernel
def _waste(worth: float, friction: float) -> float:
    """A small misfit is lost in full, while a large one costs only the move that mends it."""
    return worth * friction / (worth + friction)


@inlined_subkernel
def _misfit(spare_seconds: float, price: float, usual_price: float, chain: Chain) -> float:
    """The likely loss from idle time on a line or, where it is negative, from overload."""
    if spare_seconds < 0:
        worth = -spare_seconds * (price + OVERTIME * usual_price)
        return chain.urgency * _waste(worth, chain.friction)
    return _waste(spare_seconds * price, chain.friction) if price else 0.0


@inlined_subkernel
def _window(schedule: Schedule) -> int:
    """How many products one move looks at. The cap keeps a move quick on any problem."""
    return min(16 + len(schedule.products) // (2 * len(schedule.lines)), 96)


@inlined_subkernel
def _moves_since(schedule: Schedule, chain: Chain, product: int) -> int:
    """1 if the chain's last move was of this product, and so on; 0 if it has not moved."""
    for back in range(1, chain.length + 1):
        if schedule.steps[chain.length - back].product == product:
            return back
    return 0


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
        giver, taker = model.cells[product, source], model.cells[product, target]
        held, joined = schedule.units[product, source], schedule.units[product, target]
        units = min(held, taker.most_units - joined)
        kind = uniform(schedule)
        if kind < FITTING_KICKS:
            spare = room(schedule, product, target, taker.due)
            units = min(units, units_within(spare, taker, joined))
        elif kind < FITTING_KICKS + PARTIAL_KICKS and units > 1:
            units = int((units + 1) ** uniform(schedule))
        if target == source or units == 0:
            continue
        # Priorities make some products worth thousands of times more than others.
        stake = min(scale, 1e-4 * scale + STAKE * abs(priced_cost(giver, model.demand[product])))
        rise = effect_of(giver, taker, held, joined, units).priced_cost
        if rise < -BOLDNESS * stake * math.log(uniform(schedule)):
            return Move(stake, product, source, target, units)
    return Move(scale, 0, 0, 0, 0)


@subkernel
def relief(model: Model, schedule: Schedule, line: int, chain: Chain) -> Move:
    """The best move off a late line: of a lot, of just enough of it, or of as much as fits.

    It may make another line late, unless the chain must drop.
    """
    cells, lots, friction = model.cells, schedule.lots, chain.friction
    count = 1  # Only lots up to the first late one can help that one.
    while lots[line, count].start <= cells[lots[line, count - 1].product, line].due:
        count += 1
    late_price = cells[lots[line, count - 1].product, line].price
    excess = -lots[line, 0].slack

    best = Move(math.inf, 0, 0, 0, 0)
    position = int(uniform(schedule) * count)
    for _ in range(min(count, _window(schedule))):
        position = position + 1 if position + 1 < count else 0
        product = lots[line, position].product
        since = _moves_since(schedule, chain, product)
        if since == 1:
            continue
        giver, held = cells[product, line], schedule.units[product, line]
        needed = max(1, math.ceil(min(excess / giver.unit_time, held)))
        is_whole = schedule.products[product].home == line
        split_cost = giver.changeover_cost + giver.price * giver.changeover_time
        noise = NOISE * friction * uniform(schedule)
        for rank in range(len(schedule.lines)):
            target = model.best_lines[product, rank]
            if target == line or (chain.must_drop and target < len(schedule.lines) - 1):
                continue
            taker, joined = cells[product, target], schedule.units[product, target]
            limit = min(chain.allowance, best.score + friction - noise)
            rise = taker.regret - giver.regret
            if taker.most_units == 0 or (
                is_whole and min(rise, rise * (needed / held) + split_cost) > limit
            ):
                break
            spare = room(schedule, product, target, taker.due)
            fitting = units_within(spare, taker, joined)
            for kind in range(3):
                units = held if kind == 0 else needed if kind == 1 else fitting
                if units == 0 or units + joined > taker.most_units:
                    continue
                if units >= held and (kind or since):
                    continue
                _, score, freed, added = effect_of(giver, taker, held, joined, units)
                if score > limit:
                    continue
                score += noise + _misfit(spare - added, taker.price, model.usual_price, chain)
                score -= _misfit(spare, taker.price, model.usual_price, chain)
                score += _waste(giver.price * freed - late_price * min(freed, excess), friction)
                if freed < excess:
                    score += _misfit(freed - excess, late_price, model.usual_price, chain)
                if score < best.score:
                    best = Move(score, product, line, target, units)
    return best


@subkernel
def refill(model: Model, schedule: Schedule, line: int, chain: Chain) -> Move:
    """The best move onto a line with idle time, of a lot or of as much as fits, if any pays."""
    cells, friction = model.cells, chain.friction
    count = schedule.lines[line].lot_count
    best = Move(0.0, 0, 0, 0, 0)
    strangers = 0
    # First the products that the line already shares, as they need no changeover.
    for index in range(count + len(schedule.products)):
        if index < count:
            product = schedule.lots[line, index].product
        else:
            product = model.best_products[line, index - count]
        home = schedule.products[product].home
        if home == line:
            continue
        taker, joined = cells[product, line], schedule.units[product, line]
        if index >= count:
            if joined:
                continue
            strangers += 1
            if taker.most_units == 0 or strangers > _window(schedule):
                break
        if home != SPLIT and taker.regret - cells[product, home].regret > 2 * friction:
            continue
        spare = room(schedule, product, line, taker.due)
        fitting = units_within(spare, taker, joined)
        since = _moves_since(schedule, chain, product) if fitting else 1
        if since == 1:
            continue
        start = NOISE * friction * (uniform(schedule) - 0.5) - _waste(spare * taker.price, friction)
        for source in holders(schedule, product):
            giver, held = cells[product, source], schedule.units[product, source]
            if held == 0 or source == line:
                continue
            for kind in range(2):
                units = held if kind == 0 else fitting
                if units + joined > taker.most_units or (units >= held and (kind or since)):
                    continue
                _, score, freed, added = effect_of(giver, taker, held, joined, units)
                if score > chain.allowance:
                    continue
                score += start + _misfit(spare - added, taker.price, model.usual_price, chain)
                score += NEW_HOLE * _waste(giver.price * freed, friction)
                if score < best.score:
                    best = Move(score, product, source, line, units)
    return best
