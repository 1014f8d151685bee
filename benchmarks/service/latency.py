"""From publishing an event to receiving its plan, beside the broker's share of that time."""

import argparse
import os
import random
import time
from contextlib import contextmanager, nullcontext
from datetime import UTC, datetime
from pathlib import Path
from threading import Event, Thread
from unittest.mock import patch

import numpy as np

from benchmarks.factory import order_events, plant_data
from benchmarks.service.rig import Sender, megabytes, running_site, shared_once_megabytes
from harness.servers import Peer, eventually


def order_changes(orders, spares, count, rng):
    """Each round adds an order, changes one and cancels one, so the book keeps its size."""
    for new, old in zip(spares[: count // 3], orders, strict=False):
        yield new
        changed = rng.choice(orders[count // 3 :])
        quantity = int(changed["quantity"] * rng.uniform(0.7, 1.4)) + 1
        yield {"type": "order.updated", "order": changed["order"], "quantity": quantity}
        yield {"type": "order.cancelled", "order": old["order"]}


def breakdowns(machines):
    """No machine stops twice, so no rebalancing is found in a cache."""
    for machine in machines:
        yield {"type": "machine.down", "machine": machine}
        yield {"type": "machine.up", "machine": machine}


def latencies(sender, events, pause_seconds):
    for event in events:
        time.sleep(pause_seconds)
        applied, sent = sender.plans[-1][1], time.perf_counter()
        sender.publish("events/bench", event)
        yield sender.plan_with(applied + 1) - sent


def broker_alone(site, count):
    """The same trip with no service in it: an event in, and the present plan sent straight back."""
    plan = site.service.http.get("/api/plan").content
    with (
        Peer(site.broker.settings("linewise"), "echo", ["events/#"]) as echo,
        Sender(site.broker.settings("factory"), "echo") as sender,
    ):
        echo.client.on_message = lambda *_: echo.publish("plan", plan, retain=True)
        seconds = []
        for number in range(count):
            sent = time.perf_counter()
            sender.publish("events/bench", {})
            eventually(lambda number=number: len(sender.plans) > number)
            seconds.append(sender.plans[number][0] - sent)
        return seconds


@contextmanager
def what_ifs_running(service, line):
    enough, answers = Event(), []

    def ask():
        while not enough.is_set():
            scenario = {"events": [{"type": "line.down", "line": line}]}
            answers.append(service.http.post("/api/whatif", json=scenario).status_code)

    asker = Thread(target=ask)
    asker.start()
    yield
    enough.set()
    asker.join()
    assert set(answers) == {200}, answers


def report(name, seconds, *memory):
    p50, p95, worst = np.percentile(seconds, [50, 95, 100]) * 1000
    row = f"{name:28}{len(seconds):7}{p50:8.0f}{p95:8.0f}{worst:8.0f}"
    print(row + "".join(f"{size:8.0f}" for size in memory), flush=True)


def measure(options):
    rng, now = random.Random(options.seed), datetime.now(UTC)
    plant = plant_data(seed=options.seed)
    orders = order_events(plant, options.orders, now, options.seed)
    spares = order_events(plant, options.orders, now, options.seed + 1)
    machines = [machine["id"] for line in plant["lines"] for machine in line["machines"]]
    rows = {
        "order event": order_changes(orders, spares, options.events, rng),
        "machine event": breakdowns(rng.sample(machines, min(options.events // 3, len(machines)))),
    }
    print(f"{f'{options.orders} orders':28} events  p50 ms  p95 ms  max ms  RSS MB  PSS MB")
    with running_site(plant) as site:
        sent = time.perf_counter()
        site.sender.send(orders)
        report("all orders in one message", [site.sender.plan_with(len(orders)) - sent])
        with what_ifs_running(site.service, "L1") if options.what_if else nullcontext():
            for name, events in rows.items():
                seconds = list(latencies(site.sender, events, options.pause))
                report(name, seconds, megabytes(site.service), shared_once_megabytes(site.service))
        report("broker alone", broker_alone(site, 20))
        assert site.service.metric("failures_total") == 0, site.service.log[-5:]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=200, help="open orders")
    parser.add_argument("--events", type=int, default=90, help="order events to time")
    parser.add_argument("--pause", type=float, default=0.1, help="seconds between events")
    parser.add_argument("--what-if", action="store_true", help="keep a what-if running")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--beside", type=Path, help="a checkout of another version, timed as well")
    options = parser.parse_args()
    measure(options)
    if options.beside:
        print(f"\nThe service in {options.beside}:")
        packages = (str(options.beside.resolve() / name) for name in ("service", "simulator"))
        with patch.dict(os.environ, PYTHONPATH=os.pathsep.join(packages)):
            measure(options)


if __name__ == "__main__":
    main()
