"""The local search: simulated annealing whose steps are whole ejection chains.

A chain starts with a random kick, relieves whatever that made late, and refills the time that it
freed. It is then cut back to its cheapest point with nothing late, so the schedule stays feasible.
"""

import math
from typing import NamedTuple

import numpy as np

from linewise.solvers.compiling import kernel, subkernel
from linewise.solvers.lines.model import Model, Records
from linewise.solvers.lines.moves import Chain, effect_of, kick, refill, relief, units_within
from linewise.solvers.lines.schedule import (
    SPLIT,
    Schedule,
    is_late,
    retime,
    room,
    transfer,
    uniform,
)
from linewise.solvers.problems import Counts, Floats

LONGEST_CHAIN = 10
FRICTION = 1.0
SPREAD = 2.0
ALLOWANCE = 1.0
BLAME = 2.0
URG = 1.3
URGV = 0.0
DEEPER = 1.0

STEP = np.dtype(
    [("product", "i8"), ("source", "i8"), ("target", "i8"), ("units", "i8"), ("refilled", "?")],
    align=True,
)


class Walk(NamedTuple):
    """What the annealing keeps from one call to the next."""

    best_units: Counts
    steps: Records
    blame: Floats  # [product]
    targets: Counts  # products to kick, each as often as it deserves


def new_walk(units: Counts) -> Walk:
    products = len(units)
    steps = np.zeros(LONGEST_CHAIN, STEP)
    return Walk(units.copy(), steps, np.zeros(products), np.zeros(6 * products, np.int64))


@kernel
def repair(
    model: Model, schedule: Schedule, steps: Records, friction: float, urgency: float, drop: bool
) -> bool:
    """Relieve each late line in turn, and say whether any was. With `drop`, none is left late."""
    chain = Chain(steps, 0, friction, urgency, math.inf, drop)
    was_late = False
    for line in range(len(schedule.lines)):
        while is_late(schedule, line):
            was_late = True
            _, product, source, target, units = relief(model, schedule, line, chain)
            transfer(model.demand, schedule, product, source, target, units)
            retime(model.cells, schedule)
    return was_late


@kernel
def place_unbuilt(model: Model, schedule: Schedule) -> None:
    """Put unbuilt units wherever they fit and pay, starting with those that have most to lose."""
    unbuilt = len(schedule.lines) - 1
    for product in model.best_products[unbuilt][::-1]:
        # A first pass looks for a line that can take them all, to save a changeover.
        for attempt in range(2 * len(schedule.lines)):
            held = schedule.units[product, unbuilt]
            if held == 0:
                break
            line = model.best_lines[product, attempt % len(schedule.lines)]
            giver, taker = model.cells[product, unbuilt], model.cells[product, line]
            joined = schedule.units[product, line]
            units = min(held, units_within(room(schedule, product, line, taker.due), taker, joined))
            if line == unbuilt or units < (held if attempt <= unbuilt else 1):
                continue
            if effect_of(giver, taker, held, joined, units).cost < 0:
                transfer(model.demand, schedule, product, unbuilt, line, units)
                retime(model.cells, schedule)


@kernel
def anneal(
    model: Model, schedule: Schedule, walk: Walk, heats: Floats, cost: float, best_cost: float
) -> tuple[float, float]:
    """Try a chain at each heat, and return the schedule's cost and that of `walk.best_units`.

    Heat is temperature as a share of the gap per line, so it suits costs of any size.
    """
    _aim(model, schedule, walk)
    for heat in heats:
        scale = (best_cost - model.lower_bound) / (len(schedule.lines) - 1)
        if scale <= 0:
            break
        cost += _try_chain(model, schedule, walk, scale, heat)
        if cost < best_cost - 1e-13 * abs(best_cost):
            best_cost = cost
            _save(schedule, walk.best_units)
    return cost, best_cost


@subkernel
def _aim(model: Model, schedule: Schedule, walk: Walk) -> None:
    """List every product as a target, and more often the more of the gap it is to blame for."""
    products, lines = schedule.units.shape
    total = 1e-300
    for product in range(products):
        home = schedule.products[product].home
        for line in range(max(home, 0), lines if home == SPLIT else home + 1):
            cell, units = model.cells[product, line], schedule.units[product, line]
            if units:
                changeover = cell.changeover_cost + cell.price * cell.changeover_time
                total += cell.regret * units / model.demand[product]
                total += changeover * (1 - units / cell.most_units)
        walk.blame[product] = total
    filled = 0
    for product in range(products):
        share = ((product + 1) / products + BLAME * walk.blame[product] / total) / (1 + BLAME)
        while filled < min(share, 1.0) * len(walk.targets):
            walk.targets[filled] = product
            filled += 1


@subkernel
def _try_chain(model: Model, schedule: Schedule, walk: Walk, scale: float, heat: float) -> float:
    """Run one chain, keep as much of it as is acceptable, and return the change in cost."""
    steps = walk.steps
    move = kick(model, schedule, walk.targets, scale)
    stake = move.score
    friction = FRICTION * stake * math.exp(SPREAD * (uniform(schedule) - 0.5))
    urgency = URG * math.exp(URGV * uniform(schedule))
    acceptable = -heat * stake * math.log(uniform(schedule))
    change = priced_change = 0.0
    length = kept = 0
    while move.units:
        _, product, source, target, units = move
        giver, taker = model.cells[product, source], model.cells[product, target]
        held, joined = schedule.units[product, source], schedule.units[product, target]
        effect = effect_of(giver, taker, held, joined, units)
        change += effect.cost
        priced_change += effect.priced_cost
        transfer(model.demand, schedule, product, source, target, units)
        retime(model.cells, schedule)
        step = steps[length]
        step.product, step.source, step.target, step.units = product, source, target, units
        step.refilled = source == len(schedule.lines) - 1
        length += 1

        late_line = -1
        for index in range(length):
            if is_late(schedule, steps[index].target):
                late_line = steps[index].target
        if late_line < 0 and change < acceptable:
            acceptable, kept = change, length
        if length == len(steps):
            break
        allowance = acceptable + ALLOWANCE * stake - priced_change
        chain = Chain(steps, length, friction, urgency * DEEPER**length, allowance, False)
        if late_line >= 0:
            move = relief(model, schedule, late_line, chain)
            continue
        for index in range(length - 1, -1, -1):
            if not steps[index].refilled:
                move = refill(model, schedule, steps[index].source, chain)
                if move.units:
                    break
                steps[index].refilled = True
        else:
            break

    for index in range(length - 1, kept - 1, -1):
        step = steps[index]
        transfer(model.demand, schedule, step.product, step.target, step.source, step.units)
    retime(model.cells, schedule)
    for index in range(kept):
        schedule.products[steps[index].product].unsaved = True
    return acceptable if kept else 0.0


@subkernel
def _save(schedule: Schedule, best_units: Counts) -> None:
    for product in range(len(schedule.products)):
        if schedule.products[product].unsaved:
            schedule.products[product].unsaved = False
            for line in range(len(schedule.lines)):
                best_units[product, line] = schedule.units[product, line]
