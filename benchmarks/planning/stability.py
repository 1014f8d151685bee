"""A day of events under three ways to replan: python -m benchmarks.planning.stability

The floor builds exactly what the latest plan says and reports its progress before each event, so
each policy lives with its own decisions. Cost is what the day spent plus what the last plan holds.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import astuple, dataclass
from datetime import datetime, timedelta
from statistics import fmean
from typing import Any

import numpy as np

from benchmarks.factory import order_events, plant_data
from linewise import Plan, State, apply, parse_event
from linewise.domain.plan import Run
from linewise.domain.plant import parse_plant
from linewise.planning import Effort, prepare, replan
from linewise.planning.carryover import carry_over
from linewise.planning.changes import list_changes
from linewise.solvers import warm_up

DAWN = datetime.fromisoformat("2027-01-04T06:00:00+01:00")
DAY_MINUTES = 16 * 60
EventData = dict[str, Any]
Policy = Callable[[State, Plan, datetime], Plan]


@dataclass
class Tally:
    units_moved: int = 0
    feeder_moves: int = 0
    late_orders: int = 0
    unplanned_units: int = 0
    cost: float = 0


def warm(state: State, plan: Plan, now: datetime) -> Plan:
    return replan(state, plan, now, effort=Effort.QUICK)


def from_scratch(state: State, plan: Plan, now: datetime) -> Plan:
    return replan(state, _started_work(plan, now), now, effort=Effort.QUICK)


def insertion(state: State, plan: Plan, now: datetime) -> Plan:
    return replan(state, plan, now, effort=Effort.HOLD)


def _started_work(plan: Plan, now: datetime) -> Plan:
    return plan.model_copy(update={"runs": tuple(run for run in plan.runs if run.start < now)})


def day_of_events(
    plant: dict[str, Any], orders: list[EventData], seed: int
) -> list[tuple[datetime, EventData]]:
    """20 new orders, 6 changed, 4 cancelled, 6 machine stops and a line stop, with the repairs."""
    rng = np.random.default_rng(seed)

    def sometime() -> datetime:
        return DAWN + timedelta(minutes=int(rng.integers(1, DAY_MINUTES)))

    events = [(sometime(), new) for new in order_events(plant, 20, DAWN, seed + 1000, load=0.07)]
    for number, index in enumerate(rng.choice(len(orders), 10, replace=False)):
        quantity = max(1, int(orders[index]["quantity"] * rng.uniform(0.5, 2)))
        change = {"type": "order.updated", "quantity": quantity}
        change = change if number < 6 else {"type": "order.cancelled"}
        events.append((sometime(), change | {"order": orders[index]["order"]}))
    for number, index in enumerate(rng.choice(len(plant["lines"]), 7, replace=False)):
        line = plant["lines"][index]
        kind, name = (
            ("machine", rng.choice(line["machines"])["id"]) if number else ("line", line["id"])
        )
        start = sometime()
        end = start + timedelta(minutes=int(rng.choice([5, 45, 120, 300, 600])))
        announced = {"until": end.isoformat()} if number % 3 != 2 else {}
        events.append((start, {"type": f"{kind}.down", kind: name} | announced))
        events.append((end, {"type": f"{kind}.up", kind: name}))
    return sorted(events, key=lambda event: event[0])


def _worked_seconds(plan: Plan, line: str, start: datetime, end: datetime) -> float:
    status = next(status for status in plan.lines if status.line == line)
    seconds, clock = 0.0, start
    for stop in status.downtime:
        if stop.machine is None and stop.end > clock and stop.start < end:
            seconds += max(0, (stop.start - clock).total_seconds())
            clock = stop.end
    return seconds + max(0, (end - clock).total_seconds())


def _reports(
    state: State, plan: Plan, run: Run, now: datetime, tally: Tally
) -> Iterator[EventData]:
    line = state.plant.line_by_id[run.line]
    before = state.orders[run.order].progress.get(run.line)
    for each in (each for each in run.passes if each.start < now):
        worked = _worked_seconds(plan, run.line, each.start, min(now, each.end))
        if worked < each.changeover_seconds:  # The next plan charges this changeover again.
            return
        tally.cost += worked * line.cost_per_hour / 3600
        tally.feeder_moves += each.feeder_moves
        cycle = plan.allocation(run, each.side).cycle_seconds / line.efficiency
        boards = (
            each.quantity if each.end <= now else int((worked - each.changeover_seconds) / cycle)
        )
        so_far = before.passes.get(each.side, 0) if before else 0
        report = {"type": "order.progress", "order": run.order, "line": run.line}
        yield report | {"side": each.side, "completed": so_far + min(boards, each.quantity)}


def live_through(
    policy: Policy, state: State, plan: Plan, events: list[tuple[datetime, EventData]]
) -> Tally:
    tally, zone, late = Tally(), state.plant.zone, set()
    for now, event in events:
        for run in (run for run in plan.runs if run.start < now):
            for report in list(_reports(state, plan, run, now, tally)):
                state = apply(state, parse_event(report, zone), now)
            late |= {run.order} if run.late and run.end <= now else set()
        if event.get("order") not in state.closed:
            state = apply(state, parse_event(event, zone), now)
        before = carry_over(state, plan, now).planned
        plan = policy(state, plan, now)
        moves = (change for change in list_changes(before, plan.runs) if change.source)
        tally.units_moved += sum(change.quantity for change in moves if change.target)
    tally.cost += plan.cost
    tally.late_orders = len(late | plan.late_orders)
    tally.unplanned_units = plan.unplanned_units
    return tally


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=5, help="each with its own plant and orders")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--load", type=float, default=0.7)
    options = parser.parse_args()
    policies = {"Warm": warm, "From scratch": from_scratch, "Insertion only": insertion}
    tallies: dict[str, list[Tally]] = {name: [] for name in policies}
    warm_up()
    for seed in range(options.first_seed, options.first_seed + options.days):
        data = plant_data(seed=seed)
        orders = order_events(data, 200, DAWN, seed, options.load)
        state = State(parse_plant(data))
        prepare(state.plant)
        for order in orders:
            state = apply(state, parse_event(order, state.plant.zone), DAWN)
        opening = replan(state, None, DAWN, effort=Effort.THOROUGH)
        events = day_of_events(data, orders, seed)
        for name, policy in policies.items():
            tallies[name].append(live_through(policy, state, opening, events))
    print("| Policy | Units moved | Feeder moves | Late orders | Unplanned units | Cost |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, days in tallies.items():
        means = map(fmean, zip(*map(astuple, days), strict=True))
        print("| {} | {:,.0f} | {:,.0f} | {:.1f} | {:,.0f} | {:,.0f} |".format(name, *means))
    for ours, scratch in zip(tallies["Warm"], tallies["From scratch"], strict=True):
        fewer = scratch.units_moved / max(ours.units_moved, 1)
        print(f"{fewer:.0f} times fewer units moved, at {ours.cost / scratch.cost - 1:+.2%} cost")


if __name__ == "__main__":
    main()
