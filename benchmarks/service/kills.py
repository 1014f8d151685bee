"""SIGKILL the service again and again mid-stream, and compare the end with a fault-free run's."""

import argparse
import random
import time
from dataclasses import replace
from itertools import pairwise

from benchmarks.factory import plant_data
from benchmarks.service.rig import running_site
from harness.servers import Peer, eventually
from harness.streams import event_stream, fault_free
from linewise.files import read_plant
from linewise.runtime.storage.store import open_journal


def stored(service):
    return service.http.get("/api/status").json()["sequence"]


def in_messages(events, rng):
    while events:
        size = rng.choice([1, 5, 25])
        yield events[0] if size == 1 else events[:size]
        events = events[size:]


def run(event_count, shares, seed, with_kills):
    """Each kill comes at a random point of its share of the stream, while the rest is arriving."""
    rng = random.Random(seed)
    with (
        running_site(plant_data(lines=3, boards=6)) as site,
        Peer(site.broker.settings("factory"), "bench", ["rejected"]) as listener,
    ):
        service, plant = site.service, read_plant(site.service.plant_file)
        events = list(event_stream(plant, event_count, seed))
        redelivered = 0
        for start, end in pairwise(event_count * share // shares for share in range(shares + 1)):
            if rng.random() < 0.25:  # Let some kills find the planner at work.
                service.ready()
            for message in in_messages(events[start:end], rng):
                site.sender.publish("events/bench", message)
            point = rng.randrange(start, end)
            eventually(lambda point=point: stored(service) > point)
            if with_kills:
                service.kill()
                redelivered += sum("Event repeated" in line for line in service.log)
                service.start()
        expected, rejected = fault_free(plant, events)
        eventually(lambda: stored(service) >= event_count)
        site.sender.plan_with(expected.events_applied)
        eventually(lambda: {each["event"] for each in listener.heard("rejected")} == rejected)
        with open_journal(service.state) as journal:
            state, entries = journal.state(plant), journal.recent_events(2 * event_count)
    assert [entry.id for entry in reversed(entries)] == [event["id"] for event in events]
    assert state == expected
    return replace(state, plant=None), len(rejected), redelivered


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=20_000)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    states = []
    print("kills  accepted  rejected  redelivered  open orders  seconds")
    for kills in (0, options.kills):
        began = time.perf_counter()
        state, rejected, redelivered = run(options.events, options.kills, options.seed, kills > 0)
        states.append(state)
        counts = f"{state.events_applied:10}{rejected:10}{redelivered:13}{len(state.orders):13}"
        print(f"{kills:5}{counts}{time.perf_counter() - began:9.0f}", flush=True)
    assert states[0] == states[1]
    print("The final states are equal, and each event is in the journal once and in order.")


if __name__ == "__main__":
    main()
