"""Prices for the lines' time: the dual of the linear relaxation, found without an LP solver.

Drop the deadlines, and charge each product for the seconds that it takes. Each then simply picks
its cheapest line, and the total, less the worth of all the time there is, is a lower bound for
any prices that are not negative and do not rise from one deadline to the next. The best prices
give the LP bound. To find them, products spread softly over their near-cheapest lines, prices
follow the overload, and the softness shrinks.
"""

import math
from collections.abc import Iterable

import numpy as np

from linewise.solvers.compiling import kernel, subkernel
from linewise.solvers.lines.model import Model, Records, are_whole
from linewise.solvers.problems import Counts, Floats

FIRST_SOFTNESS = 1.0
LAST_SOFTNESS = 1e-4
MOMENTUM = 0.8
REACH = 3.0  # A round moves a price by at most this many times the softness, as a share.

# What it takes to build a product's whole demand on one line.
OFFER = np.dtype(
    [
        ("cost", "f8"),
        ("seconds", "f8"),
        ("new_seconds", "f8"),  # that the line gains between the previous deadline and this one
        ("price", "f8"),
        ("last_price", "f8"),
        ("share", "f8"),  # of the demand that takes this offer
        ("slope", "f8"),  # seconds of load that a unit rise in price would drive away
    ]
)
# Neighbouring deadlines of a line that share one price, moment / weight.
BLOCK = np.dtype([("end", "i8"), ("weight", "f8"), ("moment", "f8")])


def price_cells(cells: Records, demand: Counts, stages: Iterable[Floats]) -> Model:
    """Fill in the cells' prices and regrets. A stage holds each round's progress, from 0 to 1."""
    offers = _offers(cells, demand)
    usable = cells["most_units"][:, :-1] > 0
    total_cost = np.abs(offers["cost"][:, :-1][usable]).sum() or 1.0
    usual_price = total_cost / (offers["seconds"].sum() or 1.0)
    small_cost = 0.01 * total_cost / max(usable.sum(), 1)

    prices, blocks = np.zeros(cells.shape), np.zeros(len(cells), BLOCK)
    bound = offers["cost"].min(axis=1).sum()
    for progress in stages:
        softness = FIRST_SOFTNESS * (LAST_SOFTNESS / FIRST_SOFTNESS) ** progress
        bound = _ascend(offers, blocks, softness, usual_price, small_cost, prices, bound)
    if are_whole(cells["unit_cost"], cells["changeover_cost"]):
        bound = np.ceil(bound - 1e-11 * abs(bound))

    priced = offers["cost"] + prices * offers["seconds"]
    regret = priced - priced.min(axis=1, keepdims=True)
    cells["price"], cells["regret"] = prices, regret
    best_lines, best_products = (
        np.ascontiguousarray(np.argsort(matrix)) for matrix in (regret, regret.T)
    )
    return Model(cells, demand, best_lines, best_products, float(bound), float(usual_price))


def _offers(cells: Records, demand: Counts) -> Records:
    """A changeover is spread over the largest lot that the cell allows, which never overcharges."""
    usable = cells["most_units"] > 0
    units = demand[:, None]
    lots = units / np.maximum(cells["most_units"], 1)
    offers = np.zeros(cells.shape, OFFER)
    cost = cells["unit_cost"] * units + cells["changeover_cost"] * lots
    offers["cost"] = np.where(usable, cost, np.inf)
    offers["seconds"] = (cells["unit_time"] * units + cells["changeover_time"] * lots) * usable
    offers["new_seconds"][:, :-1] = np.diff(cells["due"][:, :-1], axis=0, prepend=0)
    return offers


@kernel
def _ascend(
    offers: Records,
    blocks: Records,
    softness: Floats,
    usual_price: float,
    small_cost: float,
    best_prices: Floats,
    best_bound: float,
) -> float:
    """Run a round for each softness, and keep the prices that prove the best bound."""
    products, lines = offers.shape
    for now in softness:
        bound = _choose_lines(offers, now, small_cost)
        if bound > best_bound:
            best_bound = bound
            for product in range(products):
                for line in range(lines):
                    best_prices[product, line] = offers[product, line].price
        for line in range(lines - 1):
            _reprice(offers[:, line], blocks, now, usual_price)
    return best_bound


@subkernel
def _choose_lines(offers: Records, softness: float, small_cost: float) -> float:
    """Spread each product over its lines by a softmax. Returns the bound that the prices prove."""
    products, lines = offers.shape
    charged = worth = 0.0
    for product in range(products):
        least = math.inf
        for line in range(lines):
            offer = offers[product, line]
            least = min(least, offer.cost + offer.price * offer.seconds)
            worth += offer.price * offer.new_seconds
        charged += least
        sharpness = 1 / (softness * (abs(least) + small_cost))
        total = 0.0
        for line in range(lines):
            offer = offers[product, line]
            excess = (offer.cost + offer.price * offer.seconds - least) * sharpness
            offer.share = math.exp(-excess) if excess < 12 else 0.0
            total += offer.share
        for line in range(lines):
            offer = offers[product, line]
            offer.share *= 1 / total
            # The 2% above the true slope damps the step where nearly every choice is firm.
            offer.slope = offer.seconds**2 * offer.share * (1.02 - offer.share) * sharpness
    return charged - worth * (1 + 1e-13)


@subkernel
def _reprice(offers: Records, blocks: Records, softness: float, usual_price: float) -> None:
    """Take a Newton step on one line's prices, pooling neighbours so that prices never rise."""
    count = 0
    weight = moment = 0.0
    for product in range(len(offers)):
        offer = offers[product]
        least_slope = 1e-6 * (offer.seconds + offer.new_seconds + 1e-9)
        slope = offer.slope + least_slope / (softness * (usual_price + offer.price))
        overload = offer.share * offer.seconds - offer.new_seconds
        weight += slope
        moment += slope * (offer.price + MOMENTUM * (offer.price - offer.last_price)) + overload
        if product + 1 < len(offers) and offers[product + 1].new_seconds == 0:
            continue
        while count and blocks[count - 1].moment * weight <= moment * blocks[count - 1].weight:
            count -= 1
            weight += blocks[count].weight
            moment += blocks[count].moment
        blocks[count].end, blocks[count].weight, blocks[count].moment = product + 1, weight, moment
        count += 1
        weight = moment = 0.0

    start, ceiling = 0, math.inf
    for block in blocks[:count]:
        wanted = block.moment / block.weight
        for product in range(start, block.end):
            offer = offers[product]
            reach = REACH * softness * (usual_price + offer.price)
            offer.last_price = offer.price
            reachable = min(max(wanted, offer.price - reach), offer.price + reach)
            offer.price = ceiling = max(0.0, min(ceiling, reachable))
        start = block.end
