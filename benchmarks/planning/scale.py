"""Time and memory of a first plan and of an order event, from 200 to 20,000 orders.

Each size runs in a process of its own. With PYTHONPATH set to another version's `service` and
`simulator` folders, the same command measures that version.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from statistics import median

from benchmarks.factory import order_events, plant_data
from benchmarks.planning.cases import NOW, print_table, state_of
from linewise import apply, parse_event, replan
from linewise.planning import Effort, prepare
from linewise.solvers import warm_up

EVENTS = 5


def timed(state, current):
    started = time.perf_counter()
    plan = replan(state, current, NOW, effort=Effort.QUICK)
    return plan, time.perf_counter() - started


def measure(orders: int) -> tuple[object, ...]:
    plant = plant_data()
    state = state_of({"plant": plant, "orders": order_events(plant, orders, NOW)})
    warm_up()
    first, first_seconds = timed(state, None)
    prepare(state.plant)
    plan, seconds = first, []
    for event in order_events(plant, orders, NOW, seed=1)[:EVENTS]:
        state = apply(state, parse_event(event, state.plant.zone), NOW)
        plan, took = timed(state, plan)
        seconds.append(took)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000
    missed = len(first.late_orders | {entry.order for entry in first.unplanned})
    times = f"{first_seconds:.2f}", f"{median(seconds):.3f}"
    return f"{orders:,}", *times, megabytes, f"{first.cost:,.0f}", missed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", type=int, nargs="*", default=[200, 2_000, 20_000 - EVENTS])
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:
        rows = list(fresh.map(measure, parser.parse_args().sizes))
    print_table("Orders | First plan s | Order event s | Peak MB | Cost | Late or unplanned", rows)


if __name__ == "__main__":
    main()
