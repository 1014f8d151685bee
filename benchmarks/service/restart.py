"""Time from starting the process to ready, with a short journal and with a long one."""

import argparse
import time
from datetime import UTC, datetime
from itertools import islice
from statistics import median

from benchmarks.factory import order_events, plant_data
from benchmarks.service.flood import quantity_changes
from benchmarks.service.rig import Sender, site_folder
from harness.ledgers import intake
from harness.servers import Mosquitto, RunningService
from linewise.files import read_plant

_BATCH = 10_000


def seconds_to_ready(service):
    began = time.perf_counter()
    with service:
        service.ready()
        return time.perf_counter() - began


def seconds_to_catch_up(service, broker, events, applied):
    with Sender(broker.settings("factory"), "bench") as sender:
        sender.send(*events)
        began = time.perf_counter()
        with service:
            return sender.plan_with(applied + len(events)) - began


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=1_000_000)
    parser.add_argument("--orders", type=int, default=200, help="open orders")
    parser.add_argument("--waiting", type=int, default=2_000, help="messages queued at the end")
    options = parser.parse_args()

    data = plant_data()
    orders = order_events(data, options.orders, datetime.now(UTC))
    changes = quantity_changes(orders)
    history = (list(islice(changes, _BATCH)) for _ in range(options.events // _BATCH))
    print("   events  store MB  median s  slowest s  (of five starts, each after SIGKILL)")
    with site_folder(data) as folder, Mosquitto(folder / "broker") as broker:
        plant_file, state = folder / "plant.yaml", folder / "state"
        service = RunningService(plant_file, state, **broker.settings("linewise"))
        for messages in ([orders], history):
            with intake(state, read_plant(plant_file)) as offline:
                for message in messages:
                    offline.send(message)
                applied = offline.state.events_applied
            with service:
                service.plan(events_applied=applied)
                size = service.metric("store_bytes") / 1e6
            times = [seconds_to_ready(service) for _ in range(5)]
            print(f"{applied:9,}{size:10.0f}{median(times):10.2f}{max(times):11.2f}", flush=True)
        seconds = seconds_to_catch_up(
            service, broker, list(islice(changes, options.waiting)), applied
        )
        print(f"With {options.waiting:,} messages queued, their plan came after {seconds:.1f} s.")


if __name__ == "__main__":
    main()
