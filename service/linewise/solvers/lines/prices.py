"""Prices for the lines' time: the dual of the linear relaxation, found without an LP solver.

Drop the deadlines, and charge each product for the seconds that it takes. Each then simply picks
its cheapest line, and the total, less the worth of all the time there is, is a lower bound for
any prices that are not negative and do not rise from one deadline to the next. The best prices
give the LP bound. To find them, products spread softly over their near-cheapest lines, prices
follow the overload, and the softness shrinks.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from linewise.solvers.compiling import kernel, subkernel
from linewise.solvers.lines.model import Prices, Records, Terms, are_whole
from linewise.solvers.problems import Counts, Floats

FIRST_SOFTNESS = 0.5
LAST_SOFTNESS = 1e-4
FEWEST_ROUNDS = 60  # Prices cannot follow any faster, so fewer rounds end at a higher softness.
MOMENTUM = 0.85
ROUNDS_PER_LEAP = 8

# Neighbouring deadlines of a line that share one price, moment / weight.
BLOCK = np.dtype([("end", "i8"), ("weight", "f8"), ("moment", "f8")])


class Market(NamedTuple):
    """Matrices are [line, product], and the loops over products compile to vector instructions."""

    cost: Floats  # of the product's whole demand
    seconds: Floats  # likewise
    new_seconds: Floats  # that the line gains between the previous deadline and this one
    price: Floats
    last_price: Floats
    appeal: Floats  # the share of the demand that the line takes in this round
    share: Floats  # the same, averaged over recent rounds
    least: Floats  # [product]: its lowest priced cost
    level: Floats  # [product]: the sum of its prices at the last leap
    scratch: Floats
    blocks: Records
    usual_price: float
    small_cost: float


def find_prices(terms: Terms, stages: Iterable[Floats]) -> Prices:
    """A stage holds the progress of each of its rounds, from 0 to 1."""
    market = _open_market(terms)
    price, bound = np.zeros_like(market.cost), market.cost.min(axis=0).sum()
    done = 0
    for progress in stages:
        cooled = np.minimum(progress, (done + np.arange(len(progress))) / FEWEST_ROUNDS) ** 1.7
        softness = FIRST_SOFTNESS * (LAST_SOFTNESS / FIRST_SOFTNESS) ** cooled
        bound = _ascend(market, done, softness, price, bound)
        done += len(progress)
    if are_whole(terms.unit_cost, terms.changeover_cost):
        bound = np.ceil(bound - 1e-11 * abs(bound))
    priced = market.cost + price * market.seconds
    regret = priced - priced.min(axis=0)
    rounded = np.zeros_like(terms.most_units)
    shares = market.share if done >= ROUNDS_PER_LEAP else (regret == 0).astype(np.float64)
    _round(shares, market.seconds.max(axis=0), np.zeros(len(price)), rounded)
    return Prices(price, regret, rounded * terms.demand, float(bound), market.usual_price)


def _open_market(terms: Terms) -> Market:
    """A changeover is spread over the largest lot that the cell allows, which never overcharges."""
    usable = terms.most_units > 0
    lots = terms.demand / np.maximum(terms.most_units, 1)
    cost = terms.unit_cost * terms.demand + terms.changeover_cost * lots
    seconds = (terms.unit_time * terms.demand + terms.changeover_time * lots) * usable
    total_cost = float(np.abs(cost * usable)[:-1].sum()) or 1.0
    total_seconds = float(seconds.sum())
    usual_price = total_cost / (total_seconds if total_seconds > 1e-100 else 1.0)
    return Market(
        cost=np.where(usable, cost, np.inf),
        seconds=seconds,
        new_seconds=np.diff(terms.due[:-1], prepend=0),
        price=np.zeros_like(cost),
        last_price=np.zeros_like(cost),
        appeal=np.zeros_like(cost),
        share=np.zeros_like(cost),
        least=np.zeros(len(terms.demand)),
        level=np.full(len(terms.demand), usual_price),
        scratch=np.zeros((4, len(terms.demand))),
        blocks=np.zeros(len(terms.demand), BLOCK),
        usual_price=usual_price,
        small_cost=0.01 * total_cost / max(int(usable[:-1].sum()), 1),
    )


@kernel
def _ascend(
    market: Market, done: int, softnesses: Floats, best_price: Floats, best_bound: float
) -> float:
    """Run a round at each softness, and keep the prices that prove the best bound."""
    lines, products = market.cost.shape
    for softness in softnesses:
        done += 1
        if done % ROUNDS_PER_LEAP == 0:
            _leap(market)
        bound = _bound(market, market.price)
        if bound > best_bound:
            best_bound = bound
            for i in range(lines):
                for j in range(products):
                    best_price[i, j] = market.price[i, j]
        _spread(market, softness)
        for line in range(lines - 1):
            _reprice(market, line, softness)
    return best_bound


@subkernel
def _bound(market: Market, price: Floats) -> float:
    """What these prices prove. Leaves each product's least priced cost in the market."""
    least, worth = market.least, market.scratch[0]
    lines, products = price.shape
    for j in range(products):
        least[j], worth[j] = market.cost[lines - 1, j], 0.0
    for i in range(lines - 1):
        for j in range(products):
            least[j] = min(least[j], market.cost[i, j] + price[i, j] * market.seconds[i, j])
            worth[j] += price[i, j] * market.new_seconds[i, j]
    bound = 0.0
    for j in range(products):
        bound += least[j] - worth[j] * (1 + 1e-13)  # Rounding must not raise it.
    return bound


@subkernel
def _spread(market: Market, softness: float) -> None:
    """Spread each product over its lines by a softmax of their priced costs."""
    least, sharpness, total_appeal = market.least, market.scratch[0], market.scratch[1]
    lines, products = market.cost.shape
    for j in range(products):
        sharpness[j], total_appeal[j] = 1 / (softness * (abs(least[j]) + market.small_cost)), 0.0
    for i in range(lines):
        for j in range(products):
            excess = market.cost[i, j] + market.price[i, j] * market.seconds[i, j] - least[j]
            appeal = max(0.0, 1 - excess * sharpness[j] / 16) ** 16  # a quick exponential
            market.appeal[i, j] = appeal
            total_appeal[j] += appeal
    for i in range(lines):
        for j in range(products):
            market.appeal[i, j] /= total_appeal[j]
            market.share[i, j] += 0.1 * (market.appeal[i, j] - market.share[i, j])


@subkernel
def _reprice(market: Market, line: int, softness: float) -> None:
    """Take a Newton step on one line's prices, pooling neighbours so that prices never rise."""
    seconds, new_seconds = market.seconds[line], market.new_seconds[line]
    price, last_price, appeal = market.price[line], market.last_price[line], market.appeal[line]
    sharpness = market.scratch[0]
    weights, moments = market.scratch[2], market.scratch[3]
    for j in range(len(price)):
        share = appeal[j]
        # The load that a rise in price would drive away, with a little added to damp the step.
        slope = seconds[j] ** 2 * share * (1.02 - share) * sharpness[j]
        weights[j] = slope + 1e-9 * (new_seconds[j] + 1e-6) / (softness * market.usual_price)
        moments[j] = share * seconds[j] - new_seconds[j]
    for j in range(len(price)):
        moments[j] += weights[j] * (price[j] + MOMENTUM * (price[j] - last_price[j]))
        last_price[j] = price[j]

    blocks, count = market.blocks, 0
    weight = moment = 0.0
    for j in range(len(price)):
        weight += weights[j]
        moment += moments[j]
        if j + 1 < len(price) and new_seconds[j + 1] == 0:
            continue
        while count and blocks[count - 1].moment * weight <= moment * blocks[count - 1].weight:
            count -= 1
            weight += blocks[count].weight
            moment += blocks[count].moment
        blocks[count].end, blocks[count].weight, blocks[count].moment = j + 1, weight, moment
        count += 1
        weight = moment = 0.0

    start, ceiling = 0, math.inf
    for block in blocks[:count]:
        wanted = ceiling = max(0.0, min(ceiling, block.moment / block.weight))
        pooled = price[start : block.end]
        for j in range(len(pooled)):
            lowest = pooled[j] * (1 - softness) - softness * market.usual_price
            highest = pooled[j] * (1 + softness) + softness * market.usual_price
            pooled[j] = min(max(wanted, lowest), highest)
        start = block.end


@subkernel
def _leap(market: Market) -> None:
    """Carry on the trend that all lines' prices have in common, for as long as the bound rises.

    Rounds are slow to move prices together, as that shifts no work between lines. Yet in an
    overloaded plant they must climb a thousandfold, to where leaving work out begins to pay.
    """
    price, trial, growth = market.price, market.appeal, market.scratch[1]
    lines, products = price.shape
    for j in range(products):
        level = 0.01 * market.usual_price
        for i in range(lines - 1):
            level += price[i, j]
        growth[j] = level / market.level[j]
        market.level[j] = level
    bound = _bound(market, price)
    for _ in range(6):
        for i in range(lines - 1):
            ceiling = math.inf
            for j in range(products):
                trial[i, j] = ceiling = min(ceiling, price[i, j] * growth[j])
        before, bound = bound, _bound(market, trial)
        if bound <= before:
            break
        for i in range(lines - 1):
            for j in range(products):
                market.last_price[i, j] += trial[i, j] - price[i, j]
                price[i, j] = trial[i, j]
        for j in range(products):
            market.level[j] *= growth[j]
            growth[j] = min(max(growth[j] ** 2, 0.25), 4.0)


@kernel
def _round(share: Floats, size: Floats, owed: Floats, chosen: Counts) -> None:
    """Give each product one of its lines, so that every line's load keeps pace with its shares."""
    lines, products = share.shape
    for j in range(products):
        home, largest, most_owed = 0, 0.0, -math.inf
        for i in range(lines):
            largest = max(largest, share[i, j])
            owed[i] += share[i, j] * size[j]
        for i in range(lines):
            if share[i, j] > 0.2 * largest and owed[i] > most_owed:
                home, most_owed = i, owed[i]
        owed[home] -= size[j]
        chosen[home, j] = 1
