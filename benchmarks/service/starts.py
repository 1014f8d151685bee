"""Start the service again and again with orders waiting, and look for a thread that dies."""

import argparse
import shutil
import sys
import time
from datetime import UTC, datetime

from benchmarks.factory import order_events, plant_data
from benchmarks.service.rig import site_folder
from harness.servers import Mosquitto, Peer, RunningService, eventually


def start_once(service, orders):
    """Returns what went wrong. Intake, planning and validation all meet a new plant at once."""

    def is_over():
        status = service.http.get("/api/status").json()
        has_planned = service.metric("planned_units") and status["sequence"] == len(orders)
        is_checked = has_planned and status["validation_revision"] == status["revision"]
        return is_checked or not service.http.get("/healthz").is_success

    with service:
        eventually(is_over)
        code = service.stop()
    errors = [line for line in service.log if '"level": "error"' in line or "Traceback" in line]
    return errors + [f"exit code {code}\n"] * bool(code)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=200)
    parser.add_argument("--orders", type=int, default=30, help="waiting at each start")
    options = parser.parse_args()

    plant, failed, began = plant_data(lines=3, boards=6), 0, time.perf_counter()
    with (
        site_folder(plant) as folder,
        Mosquitto(folder / "broker") as broker,
        Peer(broker.settings("factory"), plant["site"], ["status"]) as sender,
    ):
        state = folder / "state"
        service = RunningService(folder / "plant.yaml", state, **broker.settings("linewise"))
        with service:  # The broker queues only for a session that exists.
            service.ready().stop()
        for number in range(options.starts):
            shutil.rmtree(state)
            orders = order_events(plant, options.orders, datetime.now(UTC), number)
            sender.send(*orders)
            if faults := start_once(service, orders):
                failed += 1
                print(f"start {number + 1}:", *faults, flush=True)
    seconds = time.perf_counter() - began
    print(f"{failed} of {options.starts} starts had a dead thread or an error, in {seconds:.0f} s.")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
