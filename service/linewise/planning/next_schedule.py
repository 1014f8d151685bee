"""The next schedule: the current one held, unless a search finds one that is worth the change."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from linewise.planning.effort import Effort
from linewise.planning.focus import focus, with_new_trouble
from linewise.planning.rates import Key
from linewise.planning.situation import Situation
from linewise.solvers.allowance import Allowance
from linewise.solvers.problems import Counts
from linewise.solvers.records import NONE
from linewise.solvers.schedule.bounds import relax
from linewise.solvers.schedule.results import Schedule, Timetable
from linewise.solvers.schedule.search import search

# Prices for moving hold a current plan together only in a search that is cool.
_WARMTH_AROUND_A_PLAN = 0.3
_LOTS_WORTH_A_RELAXED_START = 60
_ROUNDS = 0.45, 0.3, 0.18, 0.07


class Choice(NamedTuple):
    table: Timetable
    lower_bound: float
    settled: bool


def choose(situation: Situation, effort: Effort, seed: int, seconds: float | None) -> Choice:
    started, start = time.perf_counter(), situation.start
    bench, disruptions = situation.bench, situation.disruptions
    loose = np.flatnonzero((start["line"] == NONE) & (start["boards"] > 0))
    # Work that had no room before, and has not changed, is left for the search to bring forward.
    jobs = (situation.work.jobs[job] for job in situation.shop.lots["job"][loose].tolist())
    left_out = situation.work.left_out - disruptions.orders - disruptions.pins
    waits = np.array([job.order.id in left_out for job in jobs], bool)
    loose, waiting = loose[~waits], loose[waits]
    with ThreadPoolExecutor(1, thread_name_prefix="linewise-bound") as other_core:
        relaxing = other_core.submit(relax, situation.shop, effort.pricing_rounds)
        held = bench.completed(start, loose, waiting=waiting)
        table = bench.timetable(held.genes)
        disruptions = with_new_trouble(disruptions, situation, table)
        relaxation = relaxing.result()

    searches = effort is Effort.THOROUGH or (bool(disruptions) and effort is not Effort.HOLD)
    if searches:
        starts, lots = [held], int(np.count_nonzero(start["boards"]))
        if len(loose) >= _LOTS_WORTH_A_RELAXED_START:
            lines = relaxation.lines[situation.shop.lots["job"][loose]]
            starts.append(bench.completed(start, loose, lines, waiting))
        near, touched = focus(disruptions, situation, table, seed)
        named = disruptions.orders | disruptions.pins
        priced = (situation.work.orders[number] for number in np.flatnonzero(table.order_prices))
        rescues = any(order.id in named for order in priced)
        steps = effort.steps(lots, touched, len(loose), bool(situation.banks), rescues)
        allowance = Allowance(steps)
        if seconds is not None:
            allowance = Allowance(math.inf, max(started + seconds - time.perf_counter(), 1e-3))
        is_fresh = 2 * len(loose) > lots
        how = _Search(allowance, seed, near if effort is Effort.QUICK else None, is_fresh)
        as_held = situation.allocator.chosen
        found = how.run(situation, starts, _kept_allocations(situation, effort))
        better = situation.bench.timetable(found.genes) if found is not held else table
        least = situation.floor.policy.minimum_gain * (len(loose) < lots)
        if _is_worth_the_change(table, better, held.cost - found.cost, least):
            table = better
        elif situation.allocator.chosen is not as_held:
            situation.use(as_held)
    while situation.line_tables.allocate(np.unique(table.passes["step"])):
        table = situation.bench.timetable(table.genes)
    # A plan that was arranged by hand gets no second look, which would rearrange it.
    return Choice(table, relaxation.lower_bound, not searches or situation.disruptions.is_only_pins)


class _Search(NamedTuple):
    allowance: Allowance
    seed: int
    focus: Counts | None
    is_fresh: bool

    def run(self, situation: Situation, starts: list[Schedule], kept: set[Key]) -> Schedule:
        """Where reels are followed, sequences and allocations are fitted to each other in turn.

        The situation is left with the allocations of the schedule that is returned.
        """
        in_rounds = situation.banks and (self.is_fresh or self.focus is None)
        seen = []
        for number, share in enumerate(_ROUNDS if in_rounds else (1,)):
            bench = situation.bench
            warmth = 1 if self.is_fresh and number == 0 else _WARMTH_AROUND_A_PLAN
            part = Allowance(self.allowance.steps * share, self.allowance.seconds * share)
            found = search(bench, starts, part, self.seed + number, focus=self.focus, warmth=warmth)
            seen.append((found, situation.allocator.chosen))
            starts = [found]
            if situation.banks and situation.refit(bench.timetable(found.genes), kept):
                starts = [situation.bench.scored(found.genes)]
                seen.append((starts[0], situation.allocator.chosen))
        best, chosen = min(seen, key=lambda pair: pair[0].cost)
        if situation.allocator.chosen is not chosen:
            situation.use(chosen)
        return best


def _kept_allocations(situation: Situation, effort: Effort) -> set[Key]:
    """The floor may be preparing those in the frozen window. A quick answer changes none."""
    runs = situation.current.runs if situation.current else ()
    until = math.inf if effort is Effort.QUICK else situation.floor.frozen_until
    kept = {(run.board, run.line, run.stopped) for run in runs if run.start.timestamp() < until}
    kept &= situation.allocator.chosen.keys()
    return kept | {
        (job.board, line, job.stopped) for line, job in situation.floor.state.jobs.items()
    }


def _is_worth_the_change(held: Timetable, found: Timetable, gain: float, least: float) -> bool:
    """Rescuing an order always is. Other gains count against the size of what they improve."""
    before, after = held.order_prices, found.order_prices
    if np.count_nonzero(after) < np.count_nonzero(before):
        return True
    return bool(gain > least * (held.cost + after[after < before].sum()))
