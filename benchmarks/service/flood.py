"""A steady flood of events: does the service keep up, keep planning, and stay the same size?"""

import argparse
import time
from datetime import UTC, datetime
from itertools import cycle, islice, pairwise
from uuid import uuid4

from benchmarks.factory import order_events, plant_data
from benchmarks.service.rig import megabytes, processor_seconds, running_site


def quantity_changes(orders):
    """Without end. Each changes the plan, and random ids are the worst case for the id index."""
    for number, order in enumerate(cycle(orders)):
        quantity = order["quantity"] + number % 7
        yield {
            "id": uuid4().hex,
            "type": "order.updated",
            "order": order["order"],
            "quantity": quantity,
        }


def flood(site, events, options):
    """Returns the memory in use at each sixth of the way."""
    messages = options.rate * options.seconds // options.batch
    began, memory = time.perf_counter(), []
    for number in range(1, messages + 1):
        time.sleep(max(0, began + number * options.batch / options.rate - time.perf_counter()))
        batch = list(islice(events, options.batch))
        site.sender.publish("events/bench", batch if options.batch > 1 else batch[0])
        if number % (messages // 6) == 0:
            memory.append(round(megabytes(site.service)))
    return messages * options.batch, memory


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=int, default=2_000, help="events a second")
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--batch", type=int, default=10, help="events in a message")
    parser.add_argument("--orders", type=int, default=200, help="open orders")
    parser.add_argument(
        "--save-each-second", action="store_true", help="set Mosquitto's autosave_on_changes false"
    )
    options = parser.parse_args()

    plant = plant_data()
    orders = order_events(plant, options.orders, datetime.now(UTC))
    overrides = {"autosave_on_changes": "false"} if options.save_each_second else {}
    with running_site(plant, **overrides) as site:
        site.sender.send(orders)
        site.sender.plan_with(len(orders))
        began = time.perf_counter()
        sent, memory = flood(site, quantity_changes(orders), options)
        seconds = site.sender.plan_with(len(orders) + sent) - began
        arrivals = [began, *(moment for moment, _ in site.sender.plans if moment > began)]
        busy = [processor_seconds(each.process) for each in (site.service, site.broker)]
        commits = site.service.metric("commit_seconds_count")
    print(f"events sent and planned   {sent:,} in {seconds:.1f} s ({sent / seconds:,.0f} a second)")
    print(f"durable commits           {commits:,.0f}")
    print(f"plans                     {len(arrivals) - 1}")
    print(f"longest gap between them  {max(b - a for a, b in pairwise(arrivals)):.2f} s")
    print(f"processor seconds         service {busy[0]:.0f}, broker {busy[1]:.0f}")
    print(f"memory at each sixth, MB  {memory}")


if __name__ == "__main__":
    main()
