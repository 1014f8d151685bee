"""The hybrid GA over sequences: anneal the founders, then cross them and anneal the children."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from linewise.solvers.allowance import Allowance
from linewise.solvers.genetic import evolve
from linewise.solvers.problems import Counts
from linewise.solvers.records import NONE
from linewise.solvers.results import Budget
from linewise.solvers.schedule.results import Schedule
from linewise.solvers.schedule.shop import Shop
from linewise.solvers.schedule.workbench import Heat, Workbench
from linewise.solvers.stopping import Limits

_STEPS_WORTH_A_THREAD = 20_000
_FOUNDER_STEPS = 1_500
"""Times the lots to the power of 1.5: an anneal that is any shorter leaves them in disorder."""
_MOST_FOR_FOUNDERS = 0.7
_STEPS_WORTH_BREEDING = 500_000


@dataclass(frozen=True)
class Tuning:
    """How a search spends its budget. Other values than these serve the ablation."""

    population: int = 16
    founders_share: float = 0.15
    child_share: float = 0.25
    """Of a founder's steps."""
    crossover: bool = True
    founder_heat: tuple[float, float] = (0.5, 2)
    child_heat: tuple[float, float] = (0.02, 0.3)
    late_slope: tuple[float, float] = (1, 100)
    """Each anneal draws its own from these ranges, since no one value suits every problem."""


USUAL = Tuning()


class _Shares(NamedTuple):
    """Of one core's budget."""

    pairs: int
    founder: float
    child: float

    @classmethod
    def of(cls, steps: float, needed: float, tuning: Tuning) -> "_Shares":
        """The less there is for each anneal, the fewer founders there are."""
        pairs = max(min(int(steps * tuning.founders_share / needed), tuning.population // 2), 1)
        founder = max(tuning.founders_share / pairs, min(needed / steps, _MOST_FOR_FOUNDERS))
        if steps < _STEPS_WORTH_BREEDING and needed > steps:
            founder = 1
        return cls(pairs, founder, min(founder * tuning.child_share, 4 * needed / steps))

    @property
    def generations(self) -> int:
        return round((1 - self.pairs * self.founder) / self.child)


def search(
    bench: Workbench,
    starts: Sequence[Schedule],
    allowance: Allowance,
    seed: int,
    *,
    focus: Counts | None = None,
    warmth: float = 1.0,
    good_enough: float = -math.inf,
    tuning: Tuning = USUAL,
) -> Schedule:
    """The best schedule found, which is no worse than any start. Two cores each get the allowance.

    Only the lots in `focus` start moves, and `warmth` scales every temperature.
    """
    focus = np.arange(len(bench.shop.lots)) if focus is None else focus
    lots = np.count_nonzero(starts[0].genes["line"][np.unique(focus)] != NONE)
    if lots == 0 or starts[0].cost <= good_enough:
        return starts[0]
    steps = allowance.likely_steps
    shares = _Shares.of(steps, _FOUNDER_STEPS * lots**1.5 * _dearness(bench.shop), tuning)
    limits = Limits(
        Budget(
            seconds=allowance.seconds if allowance.seconds < math.inf else None,
            generations=shares.generations if allowance.steps < math.inf else None,
            gap=0,
        )
    )
    limits.lower_bound = good_enough

    def annealed(
        start: Schedule, heat: tuple[float, float], share: float, rng: Generator
    ) -> Schedule:
        first = Heat(_drawn(heat, rng) * warmth, _drawn(tuning.late_slope, rng) / warmth)
        seconds = max(min(allowance.seconds * share, limits.seconds_left), 1e-4)
        return bench.annealed(
            start.genes, focus, first, Allowance(allowance.steps * share, seconds), rng
        )

    def founder(number: int, rng: Generator) -> Schedule:
        return annealed(starts[number % len(starts)], tuning.founder_heat, shares.founder, rng)

    def cross(mother: Schedule, father: Schedule, rng: Generator) -> Schedule:
        return crossover(bench.shop, mother, father, rng) if tuning.crossover else mother

    rng, count = np.random.default_rng(seed), 2 * shares.pairs
    with ThreadPoolExecutor(2, thread_name_prefix="linewise-ga") as cores:
        run = cores.map if steps * shares.founder > _STEPS_WORTH_A_THREAD else map
        founders = list(run(founder, range(count), rng.spawn(count)))
    return evolve(
        [*starts, *founders],
        rng=rng,
        crossover=cross,
        improve=lambda child, stream: annealed(child, tuning.child_heat, shares.child, stream),
        stop=limits,
        size=min(count + 2, tuning.population),
        parallel=steps * shares.child > _STEPS_WORTH_A_THREAD,
    )


def crossover(shop: Shop, mother: Schedule, father: Schedule, rng: Generator) -> Schedule:
    """The father's sequences on some lines or in a stretch of time, and elsewhere the mother's.

    An order that either parent has in that part takes all its lots from the father, at his times.
    """
    lines = len(shop.lines)
    chosen = rng.random(lines) < rng.uniform(0.15, 0.6)
    opens, closes = -math.inf, math.inf
    if not 0 < chosen.sum() < lines or rng.random() < 0.3:
        chosen[:] = True
        starts = father.genes["start"][father.genes["line"] != NONE]
        opens, closes = np.sort(rng.choice(starts, 2))
    orders = shop.jobs["order"][shop.lots["job"]]
    inherited = np.zeros(len(shop.orders), bool)
    for genes in (mother.genes, father.genes):
        inside = (genes["line"] != NONE) & chosen[genes["line"]]
        inherited[orders[inside & (opens <= genes["start"]) & (genes["start"] <= closes)]] = True
    return Schedule(np.where(inherited[orders], father.genes, mother.genes))


def _dearness(shop: Shop) -> float:
    """How many times more steps a move takes for the reels that it must count."""
    return float(1 + shop.passes["reels"].mean() * len(shop.jobs) / len(shop.lines) / 100)


def _drawn(between: tuple[float, float], rng: Generator) -> float:
    return float(math.exp(rng.uniform(*np.log(between))))
