"""Two parts that a dependency could replace, each beside that dependency."""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import median

import numpy as np

from benchmarks.factory import order_events, plant_data
from benchmarks.planning.cases import NOW, print_table, state_of
from benchmarks.solvers.generator import component_allocation
from linewise import apply, parse_event
from linewise.runtime.workers.process import Worker
from linewise.solvers import warm_up
from linewise.solvers.components.model import line_of
from linewise.solvers.components.relaxation import shortest_cycle
from linewise.solvers.mip import Model

REPEATS = 30


def timed(work, *arguments):
    started = time.perf_counter()
    return work(*arguments), 1000 * (time.perf_counter() - started)


def compared(name, pairs):
    ours, theirs = (median(each) for each in zip(*pairs, strict=True))
    return name, f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.0f}"


def cycle_by_simplex(line):
    shares = shortest_cycle(line).shares
    return (line.setup + (np.nan_to_num(line.time, posinf=0) * line.quantity * shares).sum(1)).max()


def cycle_by_highs(line):
    model, allowed = Model(), np.isfinite(line.time)
    shares, cycle = model.variables(allowed), model.variables([np.inf], cost=1)
    work = np.where(allowed, line.time, 0) * line.quantity
    model.constrain([(shares.T, 1)], lower=1, upper=1)
    model.constrain([(shares, work), (cycle.repeat(len(work)), -1)], upper=-line.setup)
    model.constrain([(shares, line.width)], upper=line.slots)
    return model.minimise().objective


def simplex_rows():
    for machines, types in ((4, 40), (6, 200)):
        pairs = []
        for seed in range(REPEATS):
            line, _ = line_of(component_allocation(machines, types, seed))
            (ours, our_time), (theirs, time_) = (
                timed(f, line) for f in (cycle_by_simplex, cycle_by_highs)
            )
            assert abs(ours / theirs - 1) < 1e-6
            pairs.append((our_time, time_))
        yield compared(f"The allocation's LP, {machines} × {types}, beside HiGHS", pairs)


class Counter:
    def count(self, state):
        return len(state.orders)


def worker_rows():
    plant, worker = plant_data(), Worker(Counter, timeout_seconds=60)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for orders in (200, 2000):
            state, pairs = (
                state_of({"plant": plant, "orders": order_events(plant, orders, NOW)}),
                [],
            )
            for event in order_events(plant, REPEATS, NOW, seed=1):
                state = apply(state, parse_event(event, state.plant.zone), NOW)
                ours = timed(worker.call, Counter.count, state)
                theirs = timed(lambda s: pool.submit(Counter.count, None, s).result(), state)
                assert ours[0] == theirs[0]
                pairs.append((ours[1], theirs[1]))
            yield compared(
                f"A state of {orders:,} orders to a worker, beside a process pool", pairs
            )
    worker.close()


def main() -> None:
    warm_up()
    print_table("Work | Ours, ms | Theirs, ms | Times as fast", [*simplex_rows(), *worker_rows()])


if __name__ == "__main__":
    main()
