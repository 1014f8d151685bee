"""The next schedule: the current one held, unless a search finds one that is worth the change."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from linewise.planning.effort import Effort
from linewise.planning.news import focus, news_of, with_new_trouble
from linewise.planning.situation import Situation
from linewise.solvers.schedule.bounds import relax
from linewise.solvers.schedule.results import Allowance, Timetable
from linewise.solvers.schedule.search import search
from linewise.solvers.schedule.shop import NONE
from linewise.solvers.schedule.workbench import Workbench

# Prices for moving hold a current plan together only in a search that is cool.
_WARMTH_AROUND_A_PLAN = 0.3
_LOTS_WORTH_A_RELAXED_START = 60


class Choice(NamedTuple):
    table: Timetable
    lower_bound: float
    settled: bool


def choose(situation: Situation, effort: Effort, seed: int, seconds: float | None) -> Choice:
    started, start = time.perf_counter(), situation.start
    bench, news = Workbench(situation.shop), news_of(situation)
    loose = np.flatnonzero((start["line"] == NONE) & (start["boards"] > 0))
    with ThreadPoolExecutor(1, thread_name_prefix="linewise-bound") as other_core:
        relaxing = other_core.submit(relax, situation.shop, effort.pricing_rounds)
        held = bench.completed(start, loose, append=not news)
        table = bench.timetable(held.genes)
        news = with_new_trouble(news, situation, table)
        relaxation = relaxing.result()

    searches = effort is Effort.THOROUGH or (bool(news) and effort is not Effort.HOLD)
    if searches:
        starts, lots = [held], int(np.count_nonzero(start["boards"]))
        if len(loose) >= _LOTS_WORTH_A_RELAXED_START:
            lines = relaxation.lines[situation.shop.lots["job"][loose]]
            starts.append(bench.completed(start, loose, lines))
        near, touched = focus(news, situation, table, seed)
        allowance = Allowance(effort.steps(lots, touched))
        if seconds is not None:
            allowance = Allowance(math.inf, max(started + seconds - time.perf_counter(), 1e-3))
        found = search(
            bench,
            starts,
            allowance,
            seed,
            focus=near if effort is Effort.QUICK else None,
            warmth=1 if 2 * len(loose) > lots else _WARMTH_AROUND_A_PLAN,
        )
        if found is not held:
            better = bench.timetable(found.genes)
            least = situation.floor.policy.minimum_gain * (len(loose) < lots)
            if _is_worth_the_change(table, better, held.cost - found.cost, least):
                table = better
    if situation.allocate(table.genes):
        table = Workbench(situation.shop).timetable(table.genes)
    return Choice(table, relaxation.lower_bound, not searches)


def _is_worth_the_change(held: Timetable, found: Timetable, gain: float, least: float) -> bool:
    """Rescuing an order always is. Other gains count against the size of what they improve."""
    before, after = held.order_prices, found.order_prices
    if np.count_nonzero(after) < np.count_nonzero(before):
        return True
    return bool(gain > least * (held.cost + after[after < before].sum()))
