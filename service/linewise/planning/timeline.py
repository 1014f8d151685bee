"""Lay work on a line, one job after another, as early as its periods allow."""

from bisect import bisect_right
from collections.abc import Iterator
from copy import copy
from typing import NamedTuple, Self

from linewise.domain.fields import Side
from linewise.domain.order import Order, Progress
from linewise.domain.plan import Allocation
from linewise.planning.allocation import feeder_moves
from linewise.planning.calendar import TOLERANCE_SECONDS
from linewise.planning.floor import Floor, Period
from linewise.planning.rates import Rate


class TimedPass(NamedTuple):
    allocation: Allocation
    quantity: int
    feeder_moves: int
    changeover_seconds: float
    start: float
    end: float


class TimedRun(NamedTuple):
    order: Order
    period: Period
    rate: Rate
    quantity: int
    passes: tuple[TimedPass, ...]
    running: bool

    @property
    def start(self) -> float:
        return self.passes[0].start

    @property
    def end(self) -> float:
        return self.passes[-1].end

    @property
    def changeover_seconds(self) -> float:
        return sum(each.changeover_seconds for each in self.passes)

    @property
    def production_cost(self) -> float:
        if self.rate.cost_override is not None:
            return self.rate.cost_override * self.quantity
        return (self.end - self.start - self.changeover_seconds) * self.rate.cost_per_second

    @property
    def cost(self) -> float:
        return self.production_cost + self.changeover_seconds * self.rate.cost_per_second


class Timeline:
    """Runs never overlap, and each lies inside one period that can build its board."""

    def __init__(self, floor: Floor, line: str) -> None:
        self._floor = floor
        self.hours = floor.hours[line]
        self.runs: tuple[TimedRun, ...] = ()
        self.loaded = self._reported_setup()
        self._laid: dict[str, int] = {}

    @property
    def clock(self) -> float:
        return self.runs[-1].end if self.runs else 0.0

    def branch(self) -> Self:
        """A copy to try something on."""
        other = copy(self)
        other._laid = self._laid.copy()
        return other

    def lay(self, order: Order, quantity: int, meant_for: Period | None) -> int:
        """Append an order's boards, and return how many did not fit before the horizon.

        Other periods than the one it is meant for are used where that is worth it. The running
        job is meant for none in particular: it takes the way that finishes it first.
        """
        options = self._floor.options(order.board, self.hours.line.id)
        for index, (period, rate) in enumerate(options):
            run = self._longest_run(order, quantity, period, rate, running=meant_for is None)
            if run is None:
                continue
            later = [rate for _, rate in options[index + 1 :]]
            if later and period is not meant_for and not self._beats_waiting(run, quantity, later):
                continue
            self.runs += (run,)
            self.loaded = run.passes[-1].allocation
            self._laid[order.id] = self._laid.get(order.id, 0) + run.quantity
            quantity -= run.quantity
            if not quantity:
                break
        return quantity

    def _beats_waiting(self, run: TimedRun, wanted: int, later: list[Rate]) -> bool:
        policy = self._floor.policy
        seconds_later = min(rate.seconds_per_board for rate in later)
        too_slow = run.rate.seconds_per_board > seconds_later * policy.keep_working_slowdown
        if too_slow and not run.running:
            return False
        if run.quantity == wanted:
            return True
        worth_a_run = run.running or run.quantity >= policy.minimum_lot
        return worth_a_run and run.quantity * seconds_later > run.changeover_seconds

    def _longest_run(
        self, order: Order, wanted: int, period: Period, rate: Rate, *, running: bool
    ) -> TimedRun | None:
        start = max(self.clock, period.start)
        if order.release and not running:
            start = max(start, self.hours.calendar.worked_at(order.release.timestamp()))
        if start >= period.end:
            return None

        def run_of(quantity: int) -> TimedRun:
            passes = tuple(self._passes(order, quantity, rate, start))
            return TimedRun(order, period, rate, quantity, passes, running)

        limit = period.end + TOLERANCE_SECONDS
        if (whole := run_of(wanted)).end <= limit:
            return whole
        quantity = bisect_right(range(1, wanted), limit, key=lambda boards: run_of(boards).end)
        return run_of(quantity) if quantity else None

    def _passes(self, order: Order, quantity: int, rate: Rate, clock: float) -> Iterator[TimedPass]:
        line, loaded, allocations = self.hours.line, self.loaded, rate.allocations
        if self._half_built(order, "top"):  # The floor chose to begin with that side.
            allocations = allocations[::-1]
        for allocation in allocations:
            boards = quantity - self._half_built(order, allocation.side)
            if boards <= 0:
                continue
            if loaded and (loaded.board, loaded.side) == (allocation.board, allocation.side):
                same = loaded is allocation
                moves = 0 if same else len(feeder_moves(loaded.machines, allocation.machines))
                minutes = 0.0
            else:
                moves, minutes = len(allocation.feeder_moves), line.changeover_minutes
            changeover = (minutes + moves * line.feeder_move_minutes) * 60
            building = rate.panelled(boards) * allocation.cycle_seconds / line.efficiency
            end = clock + changeover + building
            yield TimedPass(allocation, boards, moves, changeover, clock, end)
            clock, loaded = end, allocation

    def _half_built(self, order: Order, side: Side) -> int:
        progress: Progress | None = order.progress.get(self.hours.line.id)
        if progress is None or len(self._floor.plant.board_by_id[order.board].sides) == 1:
            return 0
        return max(0, progress.half_built(side) - self._laid.get(order.id, 0))

    def _reported_setup(self) -> Allocation | None:
        line, state = self.hours.line.id, self._floor.state
        if not (job := state.jobs.get(line)):
            return None
        # Where the machines that were up could not have built it, the line was only waiting.
        rates = (self._floor.rate_or_obstacle(job.board, line, each) for each in (job.stopped, ()))
        if not (rate := next((rate for rate in rates if isinstance(rate, Rate)), None)):
            return None
        order = state.orders.get(job.order)
        if order and line in order.progress and not order.progress[line].passes:
            return rate.allocations[0]  # No word of sides: it carries on, whichever is loaded.
        return next((each for each in rate.allocations if each.side == job.side), None)
