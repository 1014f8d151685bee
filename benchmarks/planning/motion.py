"""The processor time from an event to its packed plan, with and without motion figures."""

import argparse
import gc
import random
import time
from datetime import UTC, datetime, timedelta

import numpy as np

from benchmarks.factory import order_events, plant_data
from benchmarks.service.latency import breakdowns, order_changes
from benchmarks.service.programs import with_motion
from linewise.domain.events import parse_event
from linewise.domain.plant import parse_plant
from linewise.domain.rules import apply
from linewise.domain.state import State
from linewise.planning.effort import Effort
from linewise.planning.programming import Backlog, Search
from linewise.planning.rates import prepare
from linewise.planning.replanning import replan
from linewise.runtime.workers.planner import PackedPlan

START = datetime(2027, 1, 4, 8, tzinfo=UTC)


class Site:
    """A plant with its orders planned and every standard program made."""

    def __init__(self, data, orders):
        self.now, state = START, State(parse_plant(data))
        for order in orders:
            state = apply(state, parse_event(order, UTC), START)
        backlog = Backlog(state)
        for assignment in backlog.ahead():
            backlog.make(assignment, Search(generations=1))
        self.state = state.with_programs(backlog.made)
        prepare(state.plant, backlog.made)
        self.plan = replan(self.state, None, START)

    def milliseconds_for(self, event):
        self.now += timedelta(seconds=1)
        self.state = apply(self.state, parse_event(event, UTC), self.now)
        previous, started = self.plan, time.process_time()
        self.plan = replan(self.state, previous, self.now, effort=Effort.QUICK)
        planned = time.process_time()
        PackedPlan.of(self.plan, previous, "events")
        return 1000 * (planned - started), 1000 * (time.process_time() - planned)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=70, help="open orders")
    parser.add_argument("--lines", type=int, default=4)
    parser.add_argument("--boards", type=int, default=12)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    plant, seed = plant_data(options.lines, options.boards, options.seed), options.seed
    orders, spares = (order_events(plant, options.orders, START, seed + n) for n in (0, 1))
    machines = [machine["id"] for line in plant["lines"] for machine in line["machines"]]
    sites = {"plain": Site(plant, orders), "programmed": Site(with_motion(plant, seed), orders)}
    gc.freeze()  # As the service's planner does.

    times = {}
    changes = order_changes(orders, spares, options.orders // 2, random.Random(seed))
    for number, event in enumerate([*changes, *breakdowns(machines)]):
        kind = "order" if "order" in event else event["type"]
        for name in sorted(sites, reverse=number % 2):
            times.setdefault((kind, name), []).append(sites[name].milliseconds_for(event))
    print(f"{'Processor ms':28}events  replan p50  replan mean  packing p50")
    for (kind, name), pairs in sorted(times.items()):
        (replanning, packing), mean = np.median(pairs, axis=0), np.mean(pairs, axis=0)[0]
        print(f"{f'{kind}, {name}':28}{len(pairs):6}{replanning:12.1f}{mean:13.1f}{packing:13.1f}")


if __name__ == "__main__":
    main()
