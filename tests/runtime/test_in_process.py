"""The service as the demo runs it: in this process, on the embedded broker, following a clock."""

import json
import socket

import httpx
import pytest

from harness.builders import NOW, event, hours, order, plant_data
from harness.ledgers import named
from harness.servers import PATIENCE_SECONDS, Peer, RunningService, eventually, linewise
from linewise.domain.errors import InputError
from linewise.runtime.listening import address_of, listen
from linewise.runtime.service import DemoActions, Service
from linewise.runtime.settings import Settings
from linewise.runtime.storage.store import Store

pytestmark = pytest.mark.slow


def refuse(request):
    raise InputError(f"unknown machine {request.machine!r}")


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (folder / "plant.yaml").write_text(json.dumps(plant_data()))
    settings = Settings(
        state=folder / "state", http="127.0.0.1:0", embedded_port=0, follow_clock=True
    )
    demo = DemoActions(stop_machine=refuse, rush_order=lambda rush: f"{rush.quantity} ordered")
    with Service(folder / "plant.yaml", settings, demo=demo) as running:
        assert running.wait_until_ready(PATIENCE_SECONDS)
        yield running


@pytest.fixture
def twin(service):
    with Peer({"broker": service.broker.broker}) as peer:
        yield peer


@pytest.fixture
def http(service):
    with httpx.Client(base_url=service.http_url, trust_env=False) as client:
        yield client


def set_clock(twin, moment):
    twin.publish("clock", {"now": moment.isoformat(), "speed": 0}).wait_for_publish()


def test_the_horizon_rolls_forward_with_the_clock_and_no_event(service, twin):
    set_clock(twin, NOW)
    twin.send(named("first", order("A")))
    twin.latest("plan", last_event="first")
    set_clock(twin, hours(5))
    plan = twin.latest("plan", planned_at=hours(5).isoformat())
    assert (plan["runs"][0]["start"], plan["last_event"]) == (hours(5).isoformat(), "first")


def test_a_passed_until_brings_a_new_plan_with_the_machine_still_down(service, twin):
    set_clock(twin, hours(10))
    eventually(lambda: service.status().now == hours(10))
    twin.send(named("stop", event("machine.down", machine="L1-CS", until=hours(10.1).isoformat())))
    twin.latest("plan", last_event="stop")
    set_clock(twin, hours(10.2))
    plan = twin.latest("plan", planned_at=hours(10.2).isoformat())
    assert not plan["lines"][0]["machines"][0]["up"]


def test_a_bad_clock_message_is_ignored(service, twin):
    set_clock(twin, hours(20))
    twin.publish("clock", {"now": "soon"}).wait_for_publish()
    twin.send(named("after-bad-clock", event("line.up", line="L1")))
    twin.latest("plan", last_event="after-bad-clock")
    assert service.status().now == hours(20)


def test_demo_actions_are_offered_and_their_refusals_explained(http):
    assert http.get("/api/status").json()["demo"]
    assert http.post("/api/demo/rush-order", json={"quantity": 9}).json() == {"detail": "9 ordered"}
    refusal = http.post("/api/demo/stop-machine", json={"machine": "X"})
    assert (refusal.status_code, refusal.json()["detail"]) == (400, "unknown machine 'X'")
    assert "machine: Field required" in http.post("/api/demo/stop-machine", json={}).text


def test_every_reference_in_the_openapi_document_resolves(http):
    document = http.get("/openapi.json")
    names = {part.split('"')[0] for part in document.text.split("#/components/schemas/")[1:]}
    assert "WhatIfRequest" in names
    assert names <= document.json()["components"]["schemas"].keys()


def test_a_second_site_falls_back_to_mqtt_3_on_a_broker_that_lacks_5(service, tmp_path):
    (tmp_path / "plant.yaml").write_text(json.dumps(plant_data(site="other")))
    broker = {"broker": service.broker.broker}
    with RunningService(tmp_path / "plant.yaml", tmp_path / "state", **broker) as second:
        assert second.logged("Connected")["mqtt"] == "3.1.1"
        with Peer(broker, site="other") as peer:
            peer.send(named("elsewhere", order("A")))
            assert peer.latest("plan", last_event="elsewhere")["site"] == "other"
    assert service.plan.last_event != "elsewhere"


def test_the_embedded_broker_sends_a_client_only_what_it_asked_for_and_send_works(
    service, twin, tmp_path
):
    twin.latest("plan")
    broker = {"broker": service.broker.broker}
    with Peer(broker, topics=["status"]) as narrow:
        narrow.latest("status", state="online")
        assert not narrow.heard("plan")
    (tmp_path / "plant.yaml").write_text(json.dumps(plant_data()))
    sent = linewise("send", tmp_path / "plant.yaml", "line.up", "line=L2", env=broker)
    assert (sent.returncode, "1 accepted" in sent.stdout) == (0, True)


def test_a_port_in_use_is_an_error_if_chosen_and_avoided_if_only_the_default():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        taken = address_of(holder)
        with pytest.raises(InputError, match=f"HTTP cannot listen on {taken}: Address already"):
            listen("HTTP", taken, 0)
        with listen("HTTP", None, taken.port) as other:
            assert address_of(other) != taken


def test_a_dead_thread_fails_the_health_check_and_takes_the_service_offline(
    plant_file, tmp_path, monkeypatch
):
    settings = Settings(state=tmp_path / "state", http="127.0.0.1:0", embedded_port=0)
    with Service(plant_file, settings) as doomed, Peer({"broker": doomed.broker.broker}) as peer:
        peer.latest("status", state="online")
        monkeypatch.setattr(Store, "add_plan", lambda *_: 1 / 0)
        peer.send(order("A"))
        peer.latest("status", state="offline")
        health = httpx.get(f"{doomed.http_url}/healthz", trust_env=False)
        assert health.status_code == 503
        assert health.json()["detail"] == "the planning thread has died"
