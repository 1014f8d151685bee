"""The lines, their periods and what each can build, as the tables that the search reads."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from linewise.domain.changeovers import extra_minutes
from linewise.domain.fields import Side
from linewise.domain.plan import Allocation
from linewise.planning.allocation import feeder_moves
from linewise.planning.allocator import Allocator
from linewise.planning.floor import Floor, Period
from linewise.planning.mounting import Bank
from linewise.planning.rates import Rate
from linewise.planning.reel_tables import reel_tables
from linewise.planning.work import Recipe
from linewise.solvers.problems import Counts, Floats
from linewise.solvers.records import NONE, Records, filled
from linewise.solvers.schedule import shop

_FIGURES_REMEMBERED = 16_384
_NO_RATE = (0, 0, 0.0, 0.0, 0.0, 0.0, math.inf, False, False)


class Step(NamedTuple):
    """What a row of `Shop.passes` stands for."""

    period: Period
    rate: Rate
    number: int
    """Which of the rate's passes."""

    @property
    def allocation(self) -> Allocation:
        return self.rate.allocations[self.number]


class LineTables:
    """After the plant's lines comes one with no working time, for jobs that none of them takes."""

    def __init__(
        self,
        floor: Floor,
        recipes: list[Recipe],
        allocator: Allocator,
        loaded: dict[str, Allocation],
        banks: dict[str, Bank],
    ) -> None:
        """`loaded` and `banks` say how the lines are set up at the start."""
        self._floor, self._allocator, self._loaded = floor, allocator, loaded
        self._recipes = recipes
        self._setups: dict[tuple[str, Side, int], tuple[int, int]] = {}
        self._kinds: dict[frozenset[str] | None, int] = {None: 0}
        self._passes: list[tuple[int | float, ...]] = []
        self._first_passes: dict[tuple[str, bool, Period], int] = {}
        self.steps: list[Step] = []
        rows = [self._rates(recipe) for recipe in recipes]
        self.rates: Records = np.array(rows, shop.RATE).reshape(len(rows), len(floor.periods))
        self.lines = self._lines(banks)
        self.passes: Records = np.array(self._passes, shop.PASS)
        self._loads, self.reels = self._reels(banks)
        self._refit_moves = np.zeros((len(self.passes), self.passes["stage"].max() + 1), np.int64)
        self._refit_seconds, self._extra_seconds = self._refits(), self._extras()
        self.lines["longest_changeover"] = self.lines["changeover_seconds"] + (
            max(self.passes["entry_seconds"].max(), self._refit_seconds.max())
            + self._extra_seconds.max()
            + self.lines["mount_seconds"] * self.passes["reels"].max()
        )

    def tables(self) -> dict[str, Any]:
        """Its fields of a `Shop`."""
        floor = self._floor
        calendars = [hours.calendar for hours in floor.hours.values()]
        starts = np.concatenate([[], *(each.starts for each in calendars)]) - floor.horizon.start
        worked = np.concatenate([[], *(each.worked[:-1] for each in calendars)])
        return {
            "lines": self.lines,
            "periods": np.array([(each.start, each.end) for each in floor.periods], shop.PERIOD),
            "spans": filled(shop.SPAN, len(starts), worked=worked, start=starts),
            "rates": self.rates,
            "passes": self.passes,
            "extra_seconds": self._extra_seconds,
            "refit_seconds": self._refit_seconds,
            "loads": self._loads,
            "reels": self.reels,
        }

    def allocate(self, steps: Counts) -> bool:
        """Replace, in the tables, any rough rates of these passes. That makes no run longer."""
        rough = {self.steps[step].rate for step in steps if not self.steps[step].rate.allocations}
        self._allocator.in_use |= {rate.key for rate in rough}
        for index, step in enumerate(self.steps) if rough else ():
            if step.rate in rough:
                self.steps[index] = step = step._replace(rate=self._allocator.in_full(step.rate))
                self.passes["panel_seconds"][index] = step.rate.panel_seconds[step.number]
        boards = {rate.board.id for rate in rough}
        for row, recipe in enumerate(self._recipes):
            if recipe.board in boards:
                self.rates[row] = np.array(self._rates(recipe), shop.RATE)
        return bool(rough)

    def changes_before(self, line: int, steps: Counts) -> tuple[Counts, Counts]:
        """For a line's passes: whether each keeps the setup before it, and its feeder moves."""
        before = self.passes[np.append(self.lines["loaded"][line], steps[:-1])]
        kinds, of_steps = np.unique(steps, return_inverse=True)
        afresh = np.array([len(self.steps[step].allocation.feeder_moves) for step in kinds])[
            of_steps
        ]
        carries_on = before["setup"] == self.passes["setup"][steps]
        return carries_on, np.where(carries_on, self._refit_moves[steps, before["stage"]], afresh)

    def _rates(self, recipe: Recipe) -> list[tuple[int | float, ...]]:
        row: list[tuple[int | float, ...]] = []
        slowdown = self._floor.policy.keep_working_slowdown
        for line, hours in self._floor.hours.items():
            cells: list[tuple[int | float, ...]] = [_NO_RATE] * len(hours.periods)
            later = math.inf
            for period, rough in reversed(self._floor.options(recipe.board, line)):
                rate = self._allocator.rate(rough)
                numbers, to_do, figures = _figures(rate, recipe)
                end = self._first_pass(recipe, period, rate, numbers) + len(numbers)
                traits = len(numbers) > 1, figures[0] > later * slowdown
                cells[period.stage] = (end - to_do, end, *figures, later, *traits)
                later = min(later, figures[0])
            row += cells
        return row

    def _first_pass(self, recipe: Recipe, period: Period, rate: Rate, numbers: list[int]) -> int:
        """Half-built boards share their passes with bare ones, which lets the two form a batch."""
        key = recipe.board, recipe.top_first, period
        first = self._first_passes.setdefault(key, len(self._passes))
        for number in numbers if first == len(self._passes) else ():
            setup = self._setup(recipe.board, *rate.portions[number][:2])
            times = rate.panel_seconds[number], rate.moving_seconds[number]
            self._passes.append((*setup, period.stage, *times, 0, 0))
            self.steps.append(Step(period, rate, number))
        return first

    def _setup(self, board: str, side: Side, portion: int) -> tuple[int, int]:
        """Its number, and that of its board's tags."""
        if (key := (board, side, portion)) not in self._setups:
            tags = frozenset(self._floor.plant.board_by_id[board].tags)
            self._setups[key] = len(self._setups), self._kinds.setdefault(tags, len(self._kinds))
        return self._setups[key]

    def _lines(self, banks: dict[str, Bank]) -> Records:
        rows, periods, spans = [], 0, 0
        for name, hours in self._floor.hours.items():
            line, loaded, bank = hours.line, self._loaded.get(name), banks.get(name)
            since, swap = bank.trolleys_free_since if bank else None, line.trolley_swap_minutes
            rows.append(
                {
                    "first_period": periods,
                    "end_period": (periods := periods + len(hours.periods)),
                    "first_span": spans,
                    "end_span": (spans := spans + len(hours.calendar.starts)),
                    "capacity": hours.calendar.total_seconds,
                    "cost_per_second": line.cost_per_hour / 3600,
                    "changeover_seconds": line.changeover_minutes * 60,
                    "loaded": len(self._passes),
                    "mount_seconds": line.feeder_mount_minutes * 60,
                    "machines": len(line.machines),
                    "swap_seconds": math.inf if swap is None else swap * 60,
                    "prepared_seconds": self._floor.seconds_staffed_since(line, since)
                    if since
                    else 0,
                }
            )
            setup = self._setup(loaded.board, loaded.side, loaded.portion) if loaded else (NONE, 0)
            self._passes.append((*setup, len(hours.periods), 0, 0, 0, 0))
        rows.append({"loaded": len(self._passes)})
        self._passes.append((NONE, 0, 0, 0, 0, 0, 0))
        return np.array(
            [tuple(row.get(name, 0) for name in shop.LINE.names or ()) for row in rows], shop.LINE
        )

    def _reels(self, banks: dict[str, Bank]) -> tuple[Records, Records]:
        own = [index for index, step in enumerate(self.steps) if step.period.line in banks]
        passes = [self.steps[index][1:] for index in own]
        loads, reels, first_loads, sizes = reel_tables(self._floor.rates).of(passes, banks)
        self.passes["first_load"][own], self.passes["reels"][own] = first_loads, sizes
        return loads, reels

    def _extras(self) -> Floats:
        """An empty line owes nothing to the rules."""
        rules = self._floor.plant.changeover_rules
        seconds = np.zeros((len(self._kinds), len(self._kinds)))
        for (old, row), (new, column) in product(self._kinds.items(), repeat=2):
            if old is not None and new is not None:
                seconds[row, column] = 60 * extra_minutes(rules, old, new)
        return seconds

    def _refits(self) -> Floats:
        """The feeder moves with which a line carries on with a board when its machines change."""
        seconds = np.zeros(self._refit_moves.shape)
        loaded = {(each.line, each.board) for each in self._loaded.values()}
        changing = {period.line for period in self._floor.periods if period.stage}
        for index, step in enumerate(self.steps):
            line = step.rate.line
            if line.feeder_mount_minutes or not (
                line.id in changing or (line.id, step.rate.board.id) in loaded
            ):
                continue
            for stage, before in self._earlier_setups(step):
                after = self._allocator.in_full(step.rate).allocations[step.number]
                self._refit_moves[index, stage] = moves = len(
                    feeder_moves(before.machines, after.machines)
                )
                seconds[index, stage] = moves * line.feeder_move_minutes * 60
        return seconds

    def _earlier_setups(self, step: Step) -> Iterator[tuple[int, Allocation]]:
        board, line = step.rate.board.id, step.period.line
        periods, loaded = self._floor.hours[line].periods, self._loaded.get(line)
        for period, rate in self._floor.options(board, line):
            if period.start < step.period.start:
                yield period.stage, self._allocator.in_full(rate).allocations[step.number]
        portion = step.rate.portions[step.number]
        if loaded and (loaded.board, loaded.side, loaded.portion) == (board, *portion[:2]):
            yield len(periods), loaded


@lru_cache(maxsize=_FIGURES_REMEMBERED)
def _figures(rate: Rate, recipe: Recipe) -> tuple[list[int], int, tuple[float, ...]]:
    """A rate's passes in the recipe's order, how many it still needs, and their times and costs."""
    numbers = list(range(len(rate.portions)))
    if recipe.top_first:
        numbers.sort(key=lambda number: rate.portions[number].side != "top")
    to_do = (len(numbers), rate.portions[numbers[-1]].of, 1)[recipe.stage]
    seconds = sum(rate.panel_seconds[number] for number in numbers[-to_do:])
    least = min(rate.least_seconds[n] / rate.cycle_seconds[n] for n in numbers[-to_do:])
    price = rate.board.cost_per_board.get(rate.line.id)
    costs = (seconds * rate.line.cost_per_hour / 3600, 0) if price is None else (0, price)
    return numbers, to_do, (seconds, least, *costs)
