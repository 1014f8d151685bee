"""The lines, their periods and what each can build, as the tables that the search reads."""

import math
from typing import NamedTuple

import numpy as np

from linewise.domain.plan import Allocation
from linewise.planning.allocation import feeder_moves
from linewise.planning.floor import Floor, LineHours, Period
from linewise.planning.rates import Rate
from linewise.planning.work import Recipe, posix
from linewise.solvers.problems import Counts
from linewise.solvers.schedule import shop
from linewise.solvers.schedule.shop import NONE, Records

_NO_RATE = (0, 0, 0.0, 0.0, 0.0, math.inf, False, False)


class Step(NamedTuple):
    """What a row of `Shop.passes` stands for."""

    period: Period
    rate: Rate
    number: int
    """Which of the rate's passes."""

    @property
    def allocation(self) -> Allocation:
        return self.rate.allocations[self.number]


class Equipment:
    """After the plant's lines comes one with no working time, for jobs that none of them takes."""

    def __init__(
        self,
        floor: Floor,
        recipes: list[Recipe],
        in_use: set[tuple[str, str]],
        running_on: set[str],
    ) -> None:
        """The pairs of board and line that are `in_use` get allocations; the rest, rough rates."""
        self._floor, self._in_use = floor, in_use
        self._setups: dict[tuple[str, str], int] = {}
        self._passes: list[tuple[int | float, ...]] = []
        self._first_passes: dict[tuple[str, bool, Period], int] = {}
        self.steps: list[Step] = []
        self.loaded = {line: _reported_setup(floor, line, running_on) for line in floor.hours}
        rows = [self._rates(recipe) for recipe in recipes]
        self.rates: Records = np.array(rows, shop.RATE).reshape(len(rows), len(floor.periods))
        self.lines = self._lines()
        self.passes: Records = np.array(self._passes, shop.PASS)
        self._refit_moves = np.zeros((len(self.passes), self.passes["stage"].max() + 1), np.int64)
        self.refit_seconds = np.zeros(self._refit_moves.shape)
        self._work_out_refits()
        self.periods: Records = np.array([(p.start, p.end) for p in floor.periods], shop.PERIOD)
        calendars = [hours.calendar for hours in floor.hours.values()]
        self.spans = shop.filled(
            shop.SPAN,
            sum(len(each.starts) for each in calendars),
            worked=np.concatenate([[], *(each.worked[:-1] for each in calendars)]),
            start=np.concatenate([[], *(each.starts for each in calendars)]) - floor.horizon.start,
        )

    def feeder_moves(self, line: int, steps: Counts) -> Counts:
        """Before each of a line's passes."""
        before = self.passes[np.append(self.lines["loaded"][line], steps[:-1])]
        afresh = [len(self.steps[step].allocation.feeder_moves) for step in steps.tolist()]
        carries_on = before["setup"] == self.passes["setup"][steps]
        return np.where(carries_on, self._refit_moves[steps, before["stage"]], afresh)

    def setup_number(self, board: str, side: str) -> int:
        return self._setups.setdefault((board, side), len(self._setups))

    def _rates(self, recipe: Recipe) -> list[tuple[int | float, ...]]:
        row: list[tuple[int | float, ...]] = []
        slowdown = self._floor.policy.keep_working_slowdown
        for line, hours in self._floor.hours.items():
            cells: list[tuple[int | float, ...]] = [_NO_RATE] * len(hours.periods)
            later = math.inf
            for period, rate in reversed(self._floor.options(recipe.board, line)):
                if (recipe.board, line) in self._in_use and not rate.allocations:
                    rate = self._allocated(rate)
                stage = hours.periods.index(period)
                first = self._first_pass(recipe, period, stage, rate)
                times = rate.panel_seconds[:: -1 if recipe.top_first else 1]
                done = len(times) - 1 if recipe.half_built else 0
                seconds = sum(times[done:])
                price = rate.board.cost_per_board.get(line)
                costs = (
                    (seconds * hours.line.cost_per_hour / 3600, 0) if price is None else (0, price)
                )
                traits = len(times) > 1, seconds > later * slowdown
                cells[stage] = (first + done, first + len(times), seconds, *costs, later, *traits)
                later = min(later, seconds)
            row += cells
        return row

    def _allocated(self, rough: Rate) -> Rate:
        rate = self._floor.rates.rate(rough.board.id, rough.line.id, ())
        assert isinstance(rate, Rate)
        return rate

    def _first_pass(self, recipe: Recipe, period: Period, stage: int, rate: Rate) -> int:
        """Half-built boards share their pass with whole ones, which lets the two form a batch."""
        key = recipe.board, recipe.top_first, period
        if key not in self._first_passes:
            self._first_passes[key] = len(self._passes)
            for number, side in list(enumerate(rate.board.sides))[:: -1 if recipe.top_first else 1]:
                setup = self.setup_number(recipe.board, side)
                times = rate.panel_seconds[number], rate.moving_seconds[number]
                self._passes.append((setup, 0, stage, *times, 0, 0))
                self.steps.append(Step(period, rate, number))
        return self._first_passes[key]

    def _lines(self) -> Records:
        lines = np.zeros(len(self._floor.hours) + 1, shop.LINE)
        moving = max((max(step.rate.moving_seconds) for step in self.steps), default=0)
        periods = spans = 0
        for row, hours in zip(lines, self._floor.hours.values(), strict=False):
            row["first_period"], row["first_span"] = periods, spans
            periods, spans = periods + len(hours.periods), spans + len(hours.calendar.starts)
            row["end_period"], row["end_span"] = periods, spans
            row["capacity"] = hours.calendar.total_seconds
            row["cost_per_second"] = hours.line.cost_per_hour / 3600
            row["changeover_seconds"] = hours.line.changeover_minutes * 60
            row["longest_changeover"] = row["changeover_seconds"] + moving
            row["loaded"] = len(self._passes)
            loaded = self.loaded[hours.line.id]
            setup = self.setup_number(loaded.board, loaded.side) if loaded else NONE
            self._passes.append((setup, 0, len(hours.periods), 0, 0, 0, 0))
        self._passes.append((NONE, 0, 0, 0, 0, 0, 0))
        lines["loaded"][-1] = len(self._passes) - 1
        return lines

    def _work_out_refits(self) -> None:
        """The feeder moves with which a line carries on with a board when its machines change."""
        numbers = {line: number for number, line in enumerate(self._floor.hours)}
        longest = self.lines["longest_changeover"]
        for index, step in enumerate(self.steps):
            line = step.rate.line
            hours, loaded = self._floor.hours[line.id], self.loaded[line.id]
            if len(hours.periods) == 1 and not (loaded and loaded.board == step.rate.board.id):
                continue
            for stage, before in self._earlier_setups(hours, step):
                moves = len(feeder_moves(before.machines, self._with_allocations(step).machines))
                seconds = moves * line.feeder_move_minutes * 60
                self._refit_moves[index, stage], self.refit_seconds[index, stage] = moves, seconds
                longest[numbers[line.id]] = max(longest[numbers[line.id]], seconds)

    def _earlier_setups(self, hours: LineHours, step: Step) -> list[tuple[int, Allocation]]:
        board = step.rate.board
        found = [
            (hours.periods.index(period), self._with_allocations(Step(period, rate, step.number)))
            for period, rate in self._floor.options(board.id, hours.line.id)
            if period.start < step.period.start
        ]
        loaded = self.loaded[hours.line.id]
        if loaded and (loaded.board, loaded.side) == (board.id, board.sides[step.number]):
            found.append((len(hours.periods), loaded))
        return found

    def _with_allocations(self, step: Step) -> Allocation:
        rate = step.rate if step.rate.allocations else self._allocated(step.rate)
        return rate.allocations[step.number]


def _reported_setup(floor: Floor, line: str, running_on: set[str]) -> Allocation | None:
    if not (job := floor.state.jobs.get(line)):
        return None
    order = floor.state.orders.get(job.order)
    if order and posix(order.release, 0) > floor.frozen_until and line not in running_on:
        return (
            None  # No line should stand idle for long to keep the set-up of a job that is put off.
        )
    # Where the machines that were up could not have built it, the line was only waiting.
    rates = (floor.rates.rate(job.board, line, each) for each in (job.stopped, ()))
    rate = next((rate for rate in rates if isinstance(rate, Rate)), None)
    return (
        next((each for each in rate.allocations if each.side == job.side), None) if rate else None
    )
