"""What Python can do with a schedule: score it, complete it, anneal it and write out its times."""

import math
import time
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from linewise.solvers.allowance import Allowance
from linewise.solvers.problems import Counts
from linewise.solvers.records import NONE, Records
from linewise.solvers.schedule.annealing import anneal, insert
from linewise.solvers.schedule.results import Schedule, Timetable
from linewise.solvers.schedule.scoring import score_all
from linewise.solvers.schedule.shop import Shop
from linewise.solvers.schedule.state import (
    TRACE,
    State,
    empty_state,
    genes_of,
    load,
    most_passes,
)

_STEPS_PER_STAGE = 60_000
_FEWEST_STAGES, _MOST_STAGES = 6, 60
_STEPS_FOR_INSERTING, _FEWEST_STEPS_FOR_A_LOT = 2_000_000, 600
_COLD_SHARE = 0.1  # of an anneal, in which only improvements are made
_COOLING = 0.07  # from the first temperature to the last
_LAST_LATE_SLOPE = 2_000


class Heat(NamedTuple):
    """How an anneal begins, in multiples of the shop's `temperature` and `second_price`."""

    temperature: float
    late_slope: float = math.inf


class Workbench:
    """Threads may share one: each call works in a state of its own."""

    def __init__(self, shop: Shop) -> None:
        self.shop = shop

    def scored(self, genes: Records) -> Schedule:
        return self._result(self._loaded(genes))

    def completed(
        self,
        genes: Records,
        loose: Counts,
        lines: Counts | None = None,
        waiting: Counts | None = None,
    ) -> Schedule:
        """Give each loose lot in turn its best place, on its entry in `lines` if it has one.

        The `waiting` ones then go to the end of a line, where they displace nothing.
        """
        state = self._loaded(genes)
        score_all(self.shop, state, math.inf)
        steps = max(_STEPS_FOR_INSERTING // max(len(loose), 1), _FEWEST_STEPS_FOR_A_LOT)
        insert(
            self.shop, state, loose, np.full_like(loose, NONE) if lines is None else lines, steps
        )
        if waiting is not None and len(waiting):
            insert(self.shop, state, waiting, np.full_like(waiting, NONE), 0)
        return self._result(state)

    def annealed(
        self, genes: Records, focus: Counts, heat: Heat, allowance: Allowance, rng: Generator
    ) -> Schedule:
        """Cool the search down, while being late gets dearer until it has its true price."""
        shop, state, terms = self.shop, self._loaded(genes), self.shop.terms[0]
        state.tally["random"] = rng.integers(2**63)
        stages = int(
            min(max(allowance.likely_steps / _STEPS_PER_STAGE, _FEWEST_STAGES), _MOST_STAGES)
        )
        # Against the clock, a first short stage shows how many steps a second holds.
        steps = allowance.steps / stages if allowance.seconds == math.inf else _STEPS_PER_STAGE / 4
        started, done, progress, slope = time.perf_counter(), 0.0, 0.0, math.nan
        while progress < 1 - 1e-9:
            cooled = progress / (1 - _COLD_SHARE)
            is_cold = progress + 1.5 / stages > 1 or cooled >= 1
            temperature = 0.0 if is_cold else heat.temperature * _COOLING**cooled
            wanted = math.inf
            if heat.late_slope < _LAST_LATE_SLOPE and not is_cold:
                wanted = heat.late_slope * (_LAST_LATE_SLOPE / heat.late_slope) ** cooled
            if wanted != slope:
                slope = wanted
                score_all(shop, state, slope * terms["second_price"])
            anneal(shop, state, focus, temperature * terms["temperature"], int(steps) + 1)
            done += steps
            progress = max(
                done / allowance.steps, (time.perf_counter() - started) / allowance.seconds
            )
            steps = done / progress * min(1 / stages, 1 - progress)
        return self._result(state)

    def timetable(self, genes: Records) -> Timetable:
        shop, state = self.shop, self._loaded(genes)
        room = most_passes(shop, int(np.count_nonzero(genes["boards"]))) + 1
        reels = room * int(shop.passes["reels"].max(initial=0))
        state = state._replace(trace=np.zeros(room, TRACE), mounts=np.zeros(reels, np.int64))
        state.tally["traced"] = state.tally["mounts_traced"] = 0
        state.shares["lots"] = 2  # So that every order is priced apart from its lines.
        score_all(shop, state, math.inf)
        passes = state.trace[: state.tally["traced"][0]]
        places, prices = state.places.copy(), state.shares["price"].copy()
        places[genes["line"] == NONE] = 0
        return Timetable(genes, places["cost"].sum(), passes, state.mounts, places, prices)

    def _loaded(self, genes: Records) -> State:
        # A state that is used again would make the result depend on which thread ran what before.
        state = empty_state(self.shop)
        load(self.shop, state, genes)
        return state

    def _result(self, state: State) -> Schedule:
        cost = score_all(self.shop, state, math.inf)
        return Schedule(genes_of(state), cost)
