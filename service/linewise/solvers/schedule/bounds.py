"""A floor under every schedule's cost and penalties, from the line assignment's prices.

Sequences and releases are dropped. A changeover is spread over all the boards that could share it,
and the price of being late over all the boards of its order, so no schedule pays less.
"""

from typing import NamedTuple

import numpy as np

from linewise.solvers.lines.model import terms_of
from linewise.solvers.lines.prices import find_prices
from linewise.solvers.problems import Counts, Floats, LineAssignment
from linewise.solvers.records import NONE
from linewise.solvers.schedule.shop import Shop


class Relaxation(NamedTuple):
    lower_bound: float
    lines: Counts
    """By job: the line that builds most of it in the relaxation, or NONE."""


def relax(shop: Shop, rounds: int) -> Relaxation:
    jobs, orders = shop.jobs, shop.orders[shop.jobs["order"]]
    seconds, cost = _per_board(shop)
    capacity, release = shop.lines["capacity"], shop.windows["release"]
    due = np.clip(shop.windows["due"], 0, capacity)
    with np.errstate(divide="ignore", invalid="ignore"):
        on_time = np.nan_to_num(np.maximum(due - release, 0) / seconds).sum(axis=1)
    # An order that is sure to be late pays for that in full, and then has time to the horizon.
    doomed = np.zeros(len(shop.orders), bool)
    doomed[jobs["order"][on_time < jobs["boards"] - 1e-3]] = True
    doomed &= shop.orders["can_wait"] == 0
    delay = np.maximum(-shop.orders["due"], 0)
    slope = shop.orders["price_per_second"] + delay * shop.orders["price_per_second_squared"]
    sure = np.minimum(shop.orders["late_price"] + delay * slope, shop.orders["missed_price"])
    hurried = ~doomed[jobs["order"]] & (due < capacity).any(axis=1)
    due[~hurried] = capacity

    boards = np.bincount(jobs["order"], jobs["boards"])[jobs["order"]]
    left_out = np.where(orders["can_wait"] > 0, orders["waiting_price"], orders["unplanned_price"])
    late = np.where(hurried, cost.min(axis=1) + orders["late_price"] / boards, np.inf)
    turns = np.lexsort((orders["due"], ~hurried))
    problem = LineAssignment(
        unit_time=seconds[turns].T,
        unit_cost=np.nan_to_num(cost[turns].T, posinf=0),
        capacity=capacity,
        demand=jobs["boards"][turns],
        shortfall_cost=np.minimum(left_out, late)[turns],
        due=due[turns].T,
    )
    prices = find_prices(terms_of(problem, np.arange(len(jobs))), [np.linspace(0, 1, rounds)])
    lines = np.empty(len(jobs), np.int64)
    lines[turns] = prices.rounded.argmax(axis=0)
    lines[lines == len(capacity)] = NONE
    return Relaxation(prices.lower_bound + float(sure[doomed].sum()), lines)


def _per_board(shop: Shop) -> tuple[Floats, Floats]:
    """[job, line]: the least seconds and the least cost, changeovers included."""
    jobs, rates, lines = shop.jobs, shop.rates, shop.lines
    panel = np.ones(len(rates))
    panel[jobs["recipe"]] = jobs["panel"]
    can = rates["end_pass"] > rates["first_pass"]
    best = np.full((2, len(rates), len(lines)), np.inf)
    figures = np.where(can, [rates["panel_seconds"], rates["panel_cost"]], np.inf) / panel[:, None]
    figures *= np.where(can, rates["least_share"], 1)
    figures[1] += rates["board_cost"]
    for number, line in enumerate(lines):
        own = figures[:, :, line["first_period"] : line["end_period"]]
        best[:, :, number] = own.min(axis=2, initial=np.inf)
    seconds, cost = np.where(np.isfinite(shop.windows["release"]), best[:, jobs["recipe"]], np.inf)
    changing = jobs["changeovers"][:, None] * lines["changeover_seconds"]
    changing += jobs["mounts"][:, None] * lines["mount_seconds"] * np.isinf(lines["swap_seconds"])
    return seconds + changing, cost + changing * lines["cost_per_second"]
