"""The running service makes programs in spare time, and keeps them."""

import json
import sqlite3
from contextlib import closing

import pytest

from harness.builders import order
from harness.servers import Peer, RunningService, eventually
from linewise.domain.plan import Plan
from tests.programs.plants import loads, plant_data


def plans(peer):
    return [Plan.model_validate(each) for each in peer.heard("plan") if each["runs"]]


@pytest.mark.slow
def test_estimates_come_first_then_programs_and_a_restart_keeps_them(tmp_path):
    (tmp_path / "plant.yaml").write_text(json.dumps(plant_data()))
    with RunningService(tmp_path / "plant.yaml", tmp_path / "state") as service:
        with Peer({"broker": service.ready().started["broker"]}) as peer:
            peer.send(order("A"))
            eventually(lambda: plans(peer) and loads(plans(peer)[-1])[0].timed_by == "program")
            first, *_, last = plans(peer)
        assert {load.timed_by for load in loads(first)} == {"estimate"}
        assert (last.changes, last.runs[0].line, last.programs) == ((), first.runs[0].line, {})
        assert service.metric("plans_total", cause="programs") == 1

        def validation():
            found = service.http.get("/api/validation").json()
            return found.get("revision", 0) >= last.revision and found

        (check,) = eventually(validation)["runs"]
        assert (check["ok"], check["on_trust"]) == (True, [])
        whole = service.http.get("/api/plan", params={"programs": True}).json()
        assert whole["programs"].keys() == {load.program for load in loads(last)}

        service.kill()
        with closing(sqlite3.connect(service.state / "linewise.db")) as store, store:
            store.execute("INSERT INTO facts VALUES ('program damaged', '{')")
        service.start()
        with Peer({"broker": service.ready().started["broker"]}) as peer:
            peer.send(order("B"))
            peer.latest("plan", events_applied=2)
            assert all(loads(each) == loads(last) for each in plans(peer))
        assert service.metric("failures_total") == 0
