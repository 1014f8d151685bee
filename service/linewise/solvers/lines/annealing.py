"""The local search: simulated annealing whose steps are whole ejection chains.

A chain starts with a random kick, relieves whatever that made late, and refills the time that it
freed. It is then cut back to its cheapest point with nothing late, so the schedule stays feasible.
"""

import math
from typing import NamedTuple

import numpy as np

from linewise.solvers.compiling import inlined_subkernel, kernel, subkernel
from linewise.solvers.lines.model import Model
from linewise.solvers.lines.moves import Chain, Move, kick, refill, relief
from linewise.solvers.lines.routes import effect_of, priced_changeover, route_of
from linewise.solvers.lines.schedule import Schedule, holders, is_late, retime, transfer, uniform
from linewise.solvers.problems import Counts, Floats

FRICTION = 0.7  # as a share of the stake
URGENCY = 1.35
SCEPTICS = 0.3  # Share of chains that trust a real saving even where the prices see none.
PRODUCTS_PER_SHARE = 25
BLAME = 2.0  # Kicks that follow the blame, for each one that is spread evenly.


class Walk(NamedTuple):
    """What the annealing keeps from one call to the next."""

    best_units: Counts
    blame: Floats  # a running total over the products
    targets: Counts  # products to kick, each as often as it deserves


def new_walk(units: Counts) -> Walk:
    return Walk(units.copy(), np.zeros(len(units)), np.zeros(6 * len(units), np.int64))


@kernel
def anneal(
    model: Model, schedule: Schedule, walk: Walk, heats: Floats, cost: float, best_cost: float
) -> tuple[float, float]:
    """Try a chain at each heat, and return the schedule's cost and that of `walk.best_units`.

    Heat is temperature relative to one line's share of the gap, so it suits costs of any size.
    """
    _aim(model, schedule, walk)
    shares = max(len(schedule.lines) - 1, len(schedule.products) / PRODUCTS_PER_SHARE)
    for heat in heats:
        scale = (best_cost - model.lower_bound) / shares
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
    products = len(schedule.products)
    total = 1e-300
    for product in range(products):
        for line in holders(schedule, product):
            cell, units = model.cells[product, line], schedule.units[product, line]
            if units:
                total += cell.regret * units / model.demand[product]
                total += priced_changeover(cell) * (1 - units / cell.most_units)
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
    move = kick(model, schedule, walk.targets, scale)
    stake = move.score
    friction = FRICTION * stake * math.exp(2 * uniform(schedule) - 1)
    acceptable = -heat * stake * math.log(uniform(schedule))
    change = priced_change = 0.0
    length = kept = 0
    is_sceptic = uniform(schedule) < SCEPTICS
    while move.units:
        _, product, source, target, units = move
        effect = effect_of(route_of(model, schedule, product, source, target), units)
        change += effect.cost
        priced_change += effect.priced_cost
        transfer(model.demand, schedule, product, source, target, units)
        retime(model.cells, schedule)
        step = schedule.steps[length]
        step.product, step.source, step.target, step.units = product, source, target, units
        step.refilled = source == len(schedule.lines) - 1
        length += 1

        late_line = _late_line(schedule, length)
        if late_line < 0 and change < acceptable:
            acceptable, kept = change, length
        if length == len(schedule.steps):
            break
        allowance = (
            acceptable + stake - (min(priced_change, change) if is_sceptic else priced_change)
        )
        chain = Chain(length, friction, URGENCY, allowance, False)
        if late_line < 0:
            move = _refill_latest_hole(model, schedule, chain)
        else:
            move = relief(model, schedule, late_line, chain)
    _cut_back(model, schedule, length, kept)
    return acceptable if kept else 0.0


@inlined_subkernel
def _late_line(schedule: Schedule, length: int) -> int:
    """The last line that the chain made late and that still is, or -1."""
    for index in range(length - 1, -1, -1):
        line: int = schedule.steps[index].target
        if is_late(schedule, line):
            return line
    return -1


@inlined_subkernel
def _refill_latest_hole(model: Model, schedule: Schedule, chain: Chain) -> Move:
    for index in range(chain.length - 1, -1, -1):
        step = schedule.steps[index]
        if not step.refilled:
            move = refill(model, schedule, step.source, chain)
            if move.units:
                return move
            step.refilled = True
    return Move(0.0, 0, 0, 0, 0)


@inlined_subkernel
def _cut_back(model: Model, schedule: Schedule, length: int, kept: int) -> None:
    for index in range(length - 1, -1, -1):
        step = schedule.steps[index]
        if index < kept:
            schedule.products[step.product].unsaved = True
        else:
            transfer(model.demand, schedule, step.product, step.target, step.source, step.units)
    retime(model.cells, schedule)


@subkernel
def _save(schedule: Schedule, best_units: Counts) -> None:
    for product in range(len(schedule.products)):
        if schedule.products[product].unsaved:
            schedule.products[product].unsaved = False
            for line in range(len(schedule.lines)):
                best_units[product, line] = schedule.units[product, line]
