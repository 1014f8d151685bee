"""A schedule laid on the lines' true timelines, and scored by the plant's weights."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import groupby

from linewise.domain.fields import Priority
from linewise.planning.schedule import Schedule
from linewise.planning.situation import Situation
from linewise.planning.timeline import TimedRun


@dataclass(frozen=True)
class Draft:
    runs: dict[str, tuple[TimedRun, ...]]
    """By line."""
    unplanned: dict[str, int]
    """By order."""
    cost: float
    late_penalty: float
    unplanned_penalty: float
    move_penalty: float
    slip_penalty: dict[Priority, float]
    """The late and unplanned penalties again, by the priority that suffers them."""
    slipping: frozenset[str]
    """Orders that are late or unplanned, other than by a short stop that is being waited out."""

    @property
    def score(self) -> float:
        return self.cost + self.late_penalty + self.unplanned_penalty + self.move_penalty


def draft(situation: Situation, schedule: Schedule) -> Draft:
    runs = {line: _lay(situation, schedule, line) for line in situation.floor.hours}
    cost = 0.0
    late: dict[str, float] = defaultdict(float)
    planned: Counter[str] = Counter()
    waiting: Counter[tuple[str, str]] = Counter()
    slipping = set()
    for line, line_runs in runs.items():
        hours = situation.floor.hours[line]
        for run in line_runs:
            demand = situation.demands[run.order.id]
            cost += run.cost
            planned[run.order.id] += run.quantity
            waiting[run.order.id, line] += 0 if run.running else run.quantity
            if penalty := demand.penalty_for_ending(run.quantity, run.rate, hours, run.end):
                late[run.order.id] += penalty
                if run.end > demand.window(line).deadline + hours.waited_seconds:
                    slipping.add(run.order.id)

    unplanned, unplanned_penalty, move_penalty = {}, 0.0, 0.0
    slip_penalty: dict[Priority, float] = defaultdict(float)
    for order_id, demand in situation.demands.items():
        if missing := demand.order.remaining - planned[order_id]:
            unplanned[order_id] = missing
        if order_id in late or missing:
            late[order_id] += demand.prices.late_order
        unplanned_penalty += missing * demand.prices.unplanned
        slip_penalty[demand.order.priority] += (
            late.get(order_id, 0) + missing * demand.prices.unplanned
        )
        for home, quantity in demand.homes.items():
            move_penalty += max(0, quantity - waiting[order_id, home]) * demand.move_price(home)
    return Draft(
        runs=runs,
        unplanned=unplanned,
        cost=cost,
        late_penalty=sum(late.values()),
        unplanned_penalty=unplanned_penalty,
        move_penalty=move_penalty,
        slip_penalty=dict(slip_penalty),
        slipping=frozenset(slipping | unplanned.keys()),
    )


def _lay(situation: Situation, schedule: Schedule, line: str) -> tuple[TimedRun, ...]:
    timeline = situation.timelines[line].branch()
    slots = [
        (period, slot)
        for period in timeline.hours.periods
        for slot in schedule.sequences[period].slots
    ]
    for demand, group in groupby(slots, key=lambda placed: placed[1].demand):
        parts = list(group)
        timeline.lay(demand.order, sum(slot.quantity for _, slot in parts), meant_for=parts[0][0])
    return timeline.runs
