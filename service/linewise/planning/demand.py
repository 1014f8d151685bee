"""Open orders as the planner sees them: where they may go, by when, and what slipping costs."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import NamedTuple

import numpy as np

from linewise.domain.order import Order
from linewise.planning.calendar import TOLERANCE_SECONDS
from linewise.planning.carryover import Carried
from linewise.planning.floor import Floor, LineHours
from linewise.planning.rates import Rate
from linewise.planning.timeline import Timeline
from linewise.solvers.problems import Floats

# Makes sooner better among plans that are late anyway.
_LATE_PRICE_GROWTH_PER_DAY = 0.01
_DAY_SECONDS = 86_400
# An order with no due date yields to its equals that have one, and not to a lower priority.
_UNDATED_SHARE = 0.5


class Window(NamedTuple):
    """An order's dates in the seconds that one line works. The horizon caps them all."""

    release: float
    target: float
    """The deadline less the safety margin."""
    deadline: float


class Prices(NamedTuple):
    """Per board, in the plant's currency."""

    late: float
    unplanned: float
    move: float
    frozen_move: float
    late_order: float
    """Once for the order, if any of it is late or unplanned."""


@dataclass(frozen=True, eq=False)
class Demand:
    order: Order
    rank: int
    """Its place by due date, then priority, then age."""
    precedence: float
    """Its priority's weight, or less than any weight if it can wait for a later plan."""
    quantity: int
    """What is left to assign, so without a running job."""
    due: float
    fastest_seconds: float
    """Per board, on its best line."""
    lines: tuple[str, ...]
    """Those that can build it within the horizon, narrowed by a pin that can be honoured."""
    dates: dict[str, Floats]
    """Shared by all demands: by line, a `Window` for each rank."""
    prices: Prices
    homes: Counter[str]
    """Its units in the current plan, by line."""
    frozen_on: frozenset[str]
    family: int
    """Neighbours of one family need no changeover between them."""

    @property
    def tier(self) -> tuple[float, bool]:
        """Sorts first what should slip last."""
        return -self.precedence, self.order.due is None

    @property
    def is_pinned(self) -> bool:
        """To a line that can build it."""
        return self.order.pinned_line in self.lines

    def window(self, line: str) -> Window:
        return Window._make(self.dates[line][self.rank].tolist())

    def move_price(self, home: str) -> float:
        return self.prices.frozen_move if home in self.frozen_on else self.prices.move

    def late_penalty(
        self, boards: int, rate: Rate, overrun: float | Floats, delay: float | Floats
    ) -> Floats:
        """For a run that works `overrun` seconds past its deadline and ends `delay` seconds late.

        Boards leave the line one by one, so only those built during the overrun count.
        """
        late_boards = np.minimum(boards, np.ceil(overrun / rate.seconds_per_board))
        growth = 1 + _LATE_PRICE_GROWTH_PER_DAY * delay / _DAY_SECONDS
        return np.asarray(late_boards * self.prices.late * growth)

    def penalty_for_ending(self, boards: int, rate: Rate, hours: LineHours, end: float) -> float:
        overrun = end - self.window(hours.line.id).deadline
        if overrun <= TOLERANCE_SECONDS:
            return 0.0
        delay = hours.calendar.end_time(end) - self.due
        return float(self.late_penalty(boards, rate, overrun, delay))


class _BoardFacts(NamedTuple):
    lines: tuple[str, ...]
    fastest_seconds: float
    changeover_seconds: float
    dearest_board: float
    dearest_changeover: float


def list_demands(
    floor: Floor, timelines: dict[str, Timeline], waiting: list[Carried]
) -> list[Demand]:
    """Every open order, in rank order."""
    weights = floor.policy.priority_weights
    orders = sorted(
        floor.state.orders.values(),
        key=lambda order: (_seconds(order.due, math.inf), -weights.of(order.priority)),
    )
    running: Counter[str] = Counter()
    for timeline in timelines.values():
        for laid in timeline.runs:
            running[laid.order.id] += laid.quantity
    homes: dict[str, Counter[str]] = defaultdict(Counter)
    frozen_on: dict[str, set[str]] = defaultdict(set)
    for run in waiting:
        homes[run.order.id][run.line] += run.quantity
        if run.start < floor.frozen_until:
            frozen_on[run.order.id].add(run.line)

    facts_of = cache(lambda board: _board_facts(floor, board))
    dates = _dates(floor, orders)
    demands = []
    for rank, order in enumerate(orders):
        facts, pin, weight = facts_of(order.board), order.pinned_line, weights.of(order.priority)
        demands.append(
            Demand(
                order=order,
                rank=rank,
                precedence=-1 / weight if _can_wait(floor, order) else weight,
                quantity=order.remaining - running[order.id],
                due=_seconds(order.due, math.inf),
                fastest_seconds=facts.fastest_seconds,
                lines=(pin,) if pin and pin in facts.lines else facts.lines,
                dates=dates,
                prices=_prices(floor, order, facts),
                homes=homes[order.id],
                frozen_on=frozenset(frozen_on[order.id]),
                family=floor.families.get(order.board, len(floor.families) + rank),
            )
        )
    return demands


def _seconds(moment: datetime | None, default: float) -> float:
    return moment.timestamp() if moment else default


def _can_wait(floor: Floor, order: Order) -> bool:
    """An order due after the horizon can be on time in a later plan, so it yields to the rest."""
    return _seconds(order.due, -math.inf) > floor.horizon.end


def _dates(floor: Floor, orders: list[Order]) -> dict[str, Floats]:
    """For each line, a `Window` for each order."""
    dues: Floats = np.array([_seconds(order.due, math.inf) for order in orders])
    releases: Floats = np.array([_seconds(order.release, -math.inf) for order in orders])
    margin = floor.policy.margin_minutes * 60
    dates = {}
    for line, hours in floor.hours.items():
        deadlines = hours.calendar.worked_by(dues)
        opens = hours.calendar.worked_by(releases)
        dates[line] = np.column_stack((opens, deadlines - margin, deadlines))
    return dates


def _board_facts(floor: Floor, board: str) -> _BoardFacts:
    options = {line: found for line in floor.hours if (found := floor.options(board, line))}
    rates = [rate for found in options.values() for _, rate in found]
    return _BoardFacts(
        lines=tuple(options),
        fastest_seconds=min((rate.seconds_per_board for rate in rates), default=0),
        changeover_seconds=min((rate.changeover_seconds for rate in rates), default=0),
        dearest_board=max((rate.cost_per_board for rate in rates), default=0),
        dearest_changeover=max(
            (r.changeover_seconds * r.cost_per_second for r in rates), default=0
        ),
    )


def _prices(floor: Floor, order: Order, facts: _BoardFacts) -> Prices:
    """Weights apply to the line time that a board needs, so a slow board gains no priority."""
    policy, weights = floor.policy, floor.policy.priority_weights
    seconds = facts.fastest_seconds + facts.changeover_seconds / order.remaining
    worth = seconds * floor.usual_cost_per_hour / 3600
    # Leaving work out saves its cost, so every price must lie above the dearest way to build it.
    dearest = facts.dearest_board + facts.dearest_changeover / order.remaining
    priority = weights.of(order.priority) * (_UNDATED_SHARE if order.due is None else 1)
    late_weight, unplanned_weight = policy.late_weight, policy.unplanned_weight
    if _can_wait(floor, order):
        late_weight = unplanned_weight = policy.late_weight * weights.low / weights.high / 2
    return Prices(
        late=dearest + worth * late_weight * priority,
        unplanned=2 * dearest + worth * unplanned_weight * priority,
        move=worth * policy.move_weight,
        frozen_move=worth * policy.frozen_move_weight,
        late_order=policy.late_order_hours * floor.usual_cost_per_hour * late_weight * priority,
    )
