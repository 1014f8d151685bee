"""Event to plan on one plant with and without motion figures, the two taking turns."""

import argparse
import copy
import random
import time
from contextlib import ExitStack
from datetime import UTC, datetime

from benchmarks.factory import order_events, plant_data
from benchmarks.service.latency import breakdowns, latencies, order_changes, report
from benchmarks.service.rig import (
    megabytes,
    processor_seconds,
    running_site,
    shared_once_megabytes,
)

_QUIET_SECONDS, _QUIET_SHARE = 3, 0.1


def with_motion(plant, seed):
    """Illustrative figures that come near each model's `seconds_per_part`, and random layouts."""
    plant, rng = copy.deepcopy(plant), random.Random(seed)
    for model in plant["machine_models"].values():
        times = model["seconds_per_part"]
        extra = {name: round(seconds - times["chip"], 4) for name, seconds in times.items()}
        if model["kind"] == "CS":
            model["turret"] = {
                "index_seconds": round(0.85 * times["chip"], 4),
                "lead": 6,
                "speed": [600, 600],
                "slot_pitch": 16,
                "carrier_speed": 400,
                "extra_seconds": extra,
            }
        else:
            model["gantry"] = {
                "heads": 6,
                "head_pitch": 30,
                "slot_pitch": 15,
                "first_slot": [-700, -100],
                "speed": [1400, 1200],
                "acceleration": [17000, 15000],
                "pick_seconds": 0.06,
                "place_seconds": round(0.2 * times["chip"], 4),
                "extra_seconds": extra,
            }
    for board in plant["boards"]:
        parts = [each for each in board["components"] for _ in range(each["quantity"])]
        board["placements"] = [
            [f"P{n}", each["part"], rng.randint(0, 160), rng.randint(0, 100), 0, each["side"]]
            for n, each in enumerate(parts)
        ]
    return plant


def seconds_until_quiet(service):
    started, used = time.perf_counter(), -1e9
    while (now := processor_seconds(service.process)) - used > _QUIET_SECONDS * _QUIET_SHARE:
        used = now
        time.sleep(_QUIET_SECONDS)
    return time.perf_counter() - started - _QUIET_SECONDS


def take_turns(title, sites, events, pause_seconds):
    """Each event goes to both services, which take turns at being first."""
    seconds = {name: [] for name in sites}
    for number, event in enumerate(events):
        for name in sorted(sites, reverse=number % 2):
            seconds[name] += latencies(sites[name].sender, [event], pause_seconds)
    for name, site in sites.items():
        memory = megabytes(site.service), shared_once_megabytes(site.service)
        report(f"{title}, {name}", seconds[name], *memory)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=200, help="open orders")
    parser.add_argument("--events", type=int, default=60, help="order events to time")
    parser.add_argument("--lines", type=int, default=12)
    parser.add_argument("--boards", type=int, default=60)
    parser.add_argument("--pause", type=float, default=0.2, help="seconds between events")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    rng, now, count = random.Random(options.seed), datetime.now(UTC), options.events
    plant = plant_data(options.lines, options.boards, options.seed)
    orders = order_events(plant, options.orders, now, options.seed)
    spares = order_events(plant, options.orders, now, options.seed + 1)
    changes = list(order_changes(orders, spares, 2 * count, rng))
    machines = [machine["id"] for line in plant["lines"] for machine in line["machines"]]
    stops = list(breakdowns(rng.sample(machines, min(count // 3, len(machines)))))
    print(f"{f'{options.orders} orders':28} events  p50 ms  p95 ms  max ms  RSS MB  PSS MB")
    with ExitStack() as stack:

        def started(data):
            site = stack.enter_context(running_site(data))
            site.sender.send(orders)
            site.sender.plan_with(len(orders))
            return site

        # The plain service is timed alone, so that it does not share the cores with programming.
        plain = started(plant)
        seconds_until_quiet(plain.service)
        take_turns("order", {"plain": plain}, changes[:count], options.pause)
        begun, moving = time.perf_counter(), started(with_motion(plant, options.seed))
        take_turns("order", {"programming": moving}, changes[:count], options.pause)
        seconds_until_quiet(moving.service)
        made_in = time.perf_counter() - begun
        sites = {"plain": plain, "programmed": moving}
        take_turns("order", sites, changes[count:], options.pause)
        take_turns("machine", sites, stops, options.pause)

        revisions = moving.service.metric("plans_total", cause="programs")
        print(f"All programs were made in {made_in:.0f} s, and caused {revisions:.0f} plans.")
        for name, site in sites.items():
            print(f"A {name} plan has {len(site.service.http.get('/api/plan').content):,} bytes.")
            assert site.service.metric("failures_total") == 0, site.service.log[-5:]


if __name__ == "__main__":
    main()
