"""Brokers that allow less than the shipped Mosquitto does."""

import json
from contextlib import contextmanager
from hashlib import sha256
from threading import Event
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.builders import event, line, order, plant_data
from harness.servers import (
    PATIENCE_SECONDS,
    SHIPPED,
    Mosquitto,
    Peer,
    RunningService,
    eventually,
    linewise,
)
from linewise.demo.link import Link
from linewise.runtime.intake.decoding import MAX_EVENTS_PER_MESSAGE
from linewise.runtime.intake.ledger import Ledger
from linewise.runtime.mqtt import connection
from linewise.runtime.mqtt.connection import Publication, payload_room
from linewise.runtime.mqtt.parts import Assembly, fitted
from linewise.runtime.service import Service
from linewise.runtime.settings import BrokerSettings, Settings
from tests.runtime.cable import Cable

pytestmark = pytest.mark.slow

ORDERS = [order(f"WO-{number}", quantity=20) for number in range(120)]


@contextmanager
def site_on(plant_file, *, mqtt_5=True, acl=None, **limits):
    folder = plant_file.parent
    broker = Mosquitto(folder / "broker", **limits)
    if acl is not None:
        broker.set_acl(acl)
    with broker, Cable(broker.port) as cable, Peer(broker.settings("factory")) as factory:
        cable.speaks_mqtt_5 = mqtt_5
        settings = broker.settings("linewise") | {"broker": cable.url}
        with RunningService(plant_file, folder / "state", **settings) as service:
            yield SimpleNamespace(broker=broker, cable=cable, factory=factory, service=service)


def losses(service):
    return sum("Lost the broker" in each for each in service.log)


def put_together(peer, summary):
    """As docs/events.md tells a consumer to."""
    count, digest = summary["parts"]["count"], summary["parts"]["sha256"]
    parts = [peer.latest(f"plan/parts/{n}", sha256=digest) for n in range(1, count + 1)]
    text = "".join(part["text"] for part in parts)
    assert sha256(text.encode()).hexdigest() == digest
    return json.loads(text)


def test_no_more_is_in_flight_than_the_broker_allows(plant_file):
    plant_file.write_text(json.dumps(plant_data(lines=[line(f"L{n}") for n in range(12)])))
    with site_on(plant_file, max_inflight_messages=5) as site:
        site.service.ready()
        site.factory.send([order(f"X{number}", "nope") for number in range(50)])
        eventually(lambda: len(site.factory.heard("rejected")) == 50)
        site.factory.latest("lines/L11/plan")
        assert (site.cable.most_in_flight, losses(site.service)) == (5, 0)


def test_a_plan_over_the_packet_limit_goes_in_parts_and_none_outlives_its_use(plant_file, tmp_path):
    export = tmp_path / "orders.csv"
    export.write_text("order,board,quantity\n" + "".join(f"WO-{n},a,20\n" for n in range(120)))
    with site_on(plant_file, max_packet_size=4096, autosave_on_changes="false") as site:
        service, factory = site.service.ready(), site.factory
        env = site.broker.settings("factory")
        assert linewise("send", plant_file, "--orders", export, env=env).returncode == 0
        whole = put_together(factory, factory.latest("plan", events_applied=120))
        assert len(whole["runs"]) == 120
        assert "limit of 4,096 bytes" in service.problem("packet_limit")
        with Link(BrokerSettings(**site.broker.settings("twin")), "test") as twin:
            assert len(eventually(twin.latest_plan).runs) == 120
        too_long = linewise("send", plant_file, "--orders", export, "--sync", env=env)
        assert (too_long.returncode, "nothing was sent" in too_long.stderr) == (2, True)

        factory.publish("events/confirm/erp", [0] * 200)
        receipt = factory.latest("receipts/erp")
        assert len(receipt["rejected"]) + receipt["omitted"] == 200 > len(receipt["rejected"])
        assert (service.is_ready(), losses(service)) == (True, 0)

        service.stop()
        factory.send(event("orders.synced", orders=[], force=True))
        service.start()
        factory.latest("plan", events_applied=121)  # Its changes are still too many.
        factory.send(event("line.up", line="L1"))
        assert factory.latest("plan", events_applied=122)["runs"] == []
        eventually(lambda: factory.heard("plan/parts/1")[-1] is None)
        eventually(lambda: factory.heard("lines/L1/plan/parts/1")[-1] is None)
        eventually(lambda: not service.problems())


@pytest.mark.parametrize(
    ("mqtt_5", "limit"), [(False, "max_packet_size"), (True, "message_size_limit")]
)
def test_a_limit_that_the_broker_does_not_state_is_found_out(plant_file, mqtt_5, limit):
    with site_on(plant_file, mqtt_5=mqtt_5, **{limit: 40_000}) as site:
        site.service.ready()
        site.factory.send(ORDERS)
        summary = site.factory.latest("plan", events_applied=120)
        assert len(put_together(site.factory, summary)["runs"]) == 120
        assert "too small for linewise/test/plan" in site.service.problem("packet_limit")


@given(st.text(max_size=40), st.integers(0, 400), st.integers(512, 3_000), st.randoms())
def test_any_document_fits_in_parts_and_is_put_together_in_any_order(word, times, limit, rng):
    text = json.dumps({"revision": 7, "runs": [word] * times}, ensure_ascii=False)
    pieces = fitted(Publication("plan", text), limit)
    assert all(len(each.payload.encode()) <= payload_room(each.topic, limit) for each in pieces)
    assert json.loads(pieces[-1].payload)["revision"] == 7
    rng.shuffle(pieces)
    assembly = Assembly("plan")
    *early, last = [assembly.hear(each.topic, each.payload.encode()) for each in pieces]
    assert (any(early), last) == (False, text.encode())


@pytest.mark.parametrize("mqtt_5", [True, False])
def test_an_acl_that_denies_everything_is_a_problem_until_it_is_mended(plant_file, mqtt_5):
    with site_on(plant_file, mqtt_5=mqtt_5, acl="") as site:
        complaint = "Not authorized" if mqtt_5 else "do not come back"
        assert complaint in site.service.problem("access_denied")
        assert not site.service.is_ready()
        site.broker.set_acl((SHIPPED / "acl").read_text())
        site.factory.latest("status", state="online")
        site.factory.latest("plan", revision=1)
        eventually(lambda: not site.service.metric("problem", kind="access_denied"))


def test_a_rejection_that_the_acl_keeps_from_its_sender_is_a_problem(plant_file):
    acl = (SHIPPED / "acl").read_text().replace("topic write linewise/+/rejected", "")
    with site_on(plant_file, acl=acl) as site:
        site.service.ready()
        site.factory.send(order("A", "nope"))
        assert "refused linewise/test/rejected" in site.service.problem("access_denied")


def test_send_fails_where_the_broker_drops_its_events_while_the_service_is_away(plant_file):
    with site_on(plant_file) as site:
        site.service.ready().stop()
        command = "send", plant_file, "line.up", "line=L1"
        denied = linewise(*command, env=site.broker.settings("planner"))
        assert (denied.returncode, "Not authorized" in denied.stderr) == (1, True)
        with Peer(site.broker.settings("linewise"), client_id="linewise-test"):
            pass  # A clean start under the service's id discards its session.
        site.factory.__exit__()
        dropped = linewise(*command, env=site.broker.settings("factory"))
        assert (dropped.returncode, "holds no session" in dropped.stderr) == (1, True)


def test_pings_go_on_while_the_largest_message_is_being_taken_in(
    plant_file, broker, tmp_path, monkeypatch
):
    pinged, record = Event(), Ledger.record

    def record_after_pings(ledger, messages):
        """Stands for a slow machine: the work outlasts several keepalive periods."""
        pings.clear()
        pinged.clear()
        assert pinged.wait(PATIENCE_SECONDS)
        return record(ledger, messages)

    def note_ping(client):
        pings.append(client)
        if len(pings) == 2:
            pinged.set()
        return send_ping(client)

    pings, send_ping = [], connection.Client._send_pingreq
    monkeypatch.setattr(connection.Client, "_send_pingreq", note_ping)
    monkeypatch.setattr(connection, "KEEPALIVE_SECONDS", 1)
    monkeypatch.setattr(Ledger, "record", record_after_pings)
    settings = Settings(state=tmp_path / "state", http="127.0.0.1:0", **broker.settings("linewise"))
    with Service(plant_file, settings) as service:
        assert service.wait_until_ready(PATIENCE_SECONDS)
        orders = [order(f"WO-{number}") for number in range(MAX_EVENTS_PER_MESSAGE)]
        with Peer(broker.settings("factory"), topics=["receipts/erp"]) as factory:
            factory.publish("events/confirm/erp", orders)
            assert factory.latest("receipts/erp")["accepted"] == MAX_EVENTS_PER_MESSAGE
        assert service.is_healthy
