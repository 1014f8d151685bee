"""The real boards, with Mosquitto's own client as the sender."""

import csv
import json
import subprocess
from collections import Counter

import pytest

from harness.servers import PASSWORD, Peer, RunningService, program

pytestmark = pytest.mark.slow


def test_orders_and_a_breakdown_lead_to_a_whole_and_validated_plan(shared, broker, tmp_path):
    def mosquitto_pub(payload):
        address = "-h", "127.0.0.1", "-p", str(broker.port), "-u", "factory", "-P", PASSWORD
        message = "-q", "1", "-t", "linewise/openhw/events/erp", "-m", json.dumps(payload)
        subprocess.run([program("mosquitto_pub"), *address, *message], check=True)

    with (shared / "plant" / "orders.csv").open(newline="") as file:
        demand = {row["order"]: row for row in csv.DictReader(file)}
    plant_file = shared / "plant" / "plant.yaml"
    with (
        Peer(broker.settings("planner"), site="openhw") as planner,
        RunningService(plant_file, tmp_path / "state", **broker.settings("linewise")) as service,
    ):
        planner.latest("status", state="online")
        for row in demand.values():
            mosquitto_pub({"type": "order.created"} | {k: v for k, v in row.items() if v})
        before = planner.latest("plan", events_applied=len(demand))
        stopped = before["allocations"][0]["machines"][0]["machine"]
        mosquitto_pub({"type": "machine.down", "machine": stopped})
        plan = planner.latest("plan", events_applied=len(demand) + 1)

        units = Counter()
        for entry in plan["runs"] + plan["unplanned"]:
            units[entry["order"]] += entry["quantity"]
        assert units == {name: int(row["quantity"]) for name, row in demand.items()}
        assert stopped not in {m["machine"] for a in plan["allocations"] for m in a["machines"]}

        checks = planner.latest("validation", revision=plan["revision"])["runs"]
        assert len(checks) == len(plan["runs"])
        for check in checks:
            planned = pytest.approx(check["planned_cycle_seconds"], rel=1e-3)
            assert (check["ok"], check["simulated_cycle_seconds"]) == (True, planned)
        assert service.metric("machine_up", machine=stopped) == 0
        assert service.metric("events_total", outcome="accepted") == len(demand) + 1
        assert service.metric("event_to_plan_seconds_count") == len(demand) + 1
