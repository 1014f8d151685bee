"""Where a search should look: at the disruptions, and at the trouble that they bring."""

from dataclasses import replace

import numpy as np

from linewise.planning.disruptions import Disruptions
from linewise.planning.situation import Situation
from linewise.solvers.problems import Counts
from linewise.solvers.records import NONE
from linewise.solvers.schedule.results import Timetable

_LOTS_AROUND = 6
_MOST_BYSTANDERS = 200
_TOUCHED_SHARE = 0.6


def with_new_trouble(
    disruptions: Disruptions, situation: Situation, table: Timetable
) -> Disruptions:
    """Add the orders that the current plan no longer finishes in time."""
    shop, lines = situation.shop, table.genes["line"]
    jobs = shop.jobs[shop.lots["job"]]
    # Progress comes in whole panels, so a line that is right on plan can seem one behind.
    panel = np.zeros(len(shop.lines))
    np.maximum.at(
        panel,
        [situation.line_numbers[p.line] for p in situation.floor.periods],
        shop.rates["panel_seconds"].max(axis=0),
    )
    grace = panel + np.append([each.waited_seconds for each in situation.floor.hours.values()], 0)
    known = situation.current.missed_orders if situation.current else set()
    slipping = (table.places["overrun"] > grace[lines]) | (table.places["left_out"] > jobs["panel"])
    orders = (situation.work.orders[n].id for n in jobs["order"][slipping & (lines != NONE)])
    return replace(
        disruptions, orders=disruptions.orders | {order for order in orders if order not in known}
    )


def focus(
    disruptions: Disruptions, situation: Situation, table: Timetable, seed: int
) -> tuple[Counts, int]:
    """The lots for a quick search to draw from, with repeats, and how many are disrupted."""
    shop, genes = situation.shop, table.genes
    names = disruptions.orders | disruptions.pins
    named = np.array([order.id in names for order in situation.work.orders])
    order_of = shop.jobs["order"][shop.lots["job"]]
    placed = np.flatnonzero(genes["line"] != NONE)
    placed = placed[np.lexsort((genes["start"][placed], genes["line"][placed]))]
    on_lines = np.isin(
        genes["line"][placed], [situation.line_numbers[line] for line in disruptions.lines]
    )
    touched = named[order_of[placed]] | on_lines
    near = np.convolve(touched, np.ones(2 * _LOTS_AROUND + 1))[_LOTS_AROUND:-_LOTS_AROUND] > 0
    rng = np.random.default_rng(seed)
    in_trouble = rng.permutation(placed[table.order_prices[order_of[placed]] > 0])
    others = np.append(in_trouble[:_MOST_BYSTANDERS], rng.permutation(placed)[:_MOST_BYSTANDERS])
    core, rest = (
        np.flatnonzero(np.isin(order_of, order_of[lots])) for lots in (placed[near], others)
    )
    repeats = round(len(rest) * _TOUCHED_SHARE / (1 - _TOUCHED_SHARE) / max(len(core), 1))
    # A line that comes back is empty, and touches as much work as it can take.
    count = max(int(touched.sum()), len(placed) * len(disruptions.lines) // len(shop.lines))
    return np.append(core.repeat(max(repeats, 1)), rest), count
