"""The service with real brokers and independent senders."""

import gzip
import json
import re
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

import pika
import pytest

from harness.builders import order
from harness.servers import PASSWORD, Peer, RunningService, eventually, linewise
from linewise.runtime.mqtt.client import make_client
from linewise.runtime.settings import BrokerSettings
from linewise.runtime.storage.store import open_journal
from tests.runtime.cable import Cable
from tests.sources.floor import CFX, envelope, identifier, transaction, work_order
from tests.sources.peers import EdgeNode, RabbitMQ

pytestmark = pytest.mark.slow

MANUAL = Path(__file__).resolve().parents[2] / "docs/sources.md"


def totals(service):
    """Every total that the journal has taken, oldest first."""
    with open_journal(service.state) as journal:
        entries = journal.accepted(1, journal.last_sequence())
        return [
            json.loads(each.body)["completed"] for each in entries if each.type == "order.progress"
        ]


def unknown(service):
    return {
        each["station"]: each["reason"]
        for each in service.http.get("/api/status").json()["unknown"]
    }


def planned(service):
    return [(run["order"], run["line"], run["quantity"]) for run in service.plan()["runs"]]


def kill_and_restart(service, after):
    """Once the journal has that many totals. Gives how many it had at the kill."""
    eventually(lambda: len(totals(service)) >= after)
    service.kill()
    taken = len(totals(service))
    service.start()
    return taken


@contextmanager
def listening(settings, topic):
    """A plain client, and the messages that it hears."""
    client, heard, subscribed = make_client(BrokerSettings(**settings)), [], []
    client.on_connect = lambda *_: client.subscribe(topic, 1)
    client.on_subscribe = lambda *_: subscribed.append(True)
    client.on_message = lambda _, __, message: heard.append(message)
    client.loop_start()
    eventually(lambda: subscribed)
    try:
        yield client, heard
    finally:
        client.disconnect()
        client.loop_stop()


@pytest.fixture
def rabbitmq(tmp_path):
    """With the binding and the rights that the manual gives."""
    binding = json.loads(re.search(r"```json\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1])
    queues = "mqtt-subscription-.*"
    rights = {"mes": (".*", ".*"), "linewise": (queues, f"{queues}|amq.topic")}
    definitions = binding | {
        "vhosts": [{"name": "/"}],
        "users": [{"name": name, "password": PASSWORD, "tags": ""} for name in rights],
        "permissions": [
            {"user": name, "vhost": "/", "configure": configure, "write": use, "read": use}
            for name, (configure, use) in rights.items()
        ],
        "exchanges": [
            {"vhost": "/", "name": "cfx", "type": "topic", "durable": True}
            | {"auto_delete": False, "internal": False, "arguments": {}}
        ],
    }
    with RabbitMQ(tmp_path / "rabbitmq", definitions) as running:
        yield running


@pytest.fixture
def cable(rabbitmq):
    with Cable(rabbitmq.mqtt_port) as relay:
        yield relay


@pytest.mark.filterwarnings("ignore:BlockingConnection is deprecated")
def test_gzipped_cfx_goes_through_rabbitmq_to_the_plan_and_kills_lose_and_double_nothing(
    rabbitmq, cable, plant_file, sources_file, tmp_path
):
    sockets = [each for process in rabbitmq.processes for each in process.net_connections()]
    assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
    (tmp_path / "password").write_text(PASSWORD)
    login = {"username": "linewise", "password_file": "password"}
    own = {"broker": cable.url, "topic": "#"}
    file = sources_file(
        CFX | login | own | {"down_after_seconds": 1, "schedule": {"topic": "cfx/schedule"}}
    )
    address = pika.ConnectionParameters(
        "127.0.0.1",
        rabbitmq.amqp_port,
        credentials=pika.PlainCredentials("mes", PASSWORD),
        heartbeat=0,
    )
    with (
        RunningService(plant_file, tmp_path / "state", sources=file) as service,
        closing(pika.BlockingConnection(address)) as connection,
    ):
        channel = connection.channel()
        channel.confirm_delivery()
        channel.queue_declare("schedules")
        channel.queue_bind("schedules", "amq.topic", "cfx.schedule")

        def publish(name, body, source="Placer"):
            message = envelope(name, body, source, TimeStamp=datetime.now(UTC).isoformat())
            properties = pika.BasicProperties(content_encoding="gzip", delivery_mode=2)
            packed = gzip.compress(json.dumps(message).encode())
            channel.basic_publish("cfx", f"{source}.{message['MessageName']}", packed, properties)

        service.ready()
        publish("WorkOrdersCreated", {"NewOrders": [work_order("WO-7", quantity=2000)]}, "MES")
        eventually(lambda: planned(service) == [("WO-7", "L1", 2000)])
        schedule = json.loads(eventually(lambda: channel.basic_get("schedules", True)[2]))
        assert schedule["MessageBody"]["ScheduledWorkOrders"][0]["WorkArea"] == "L1"

        def build(panels):
            for _ in range(panels):
                work = transaction()
                publish("WorkStarted", work | {"Units": [{"Status": "Pass"}] * 2})
                publish("WorkCompleted", work | {"Result": "Completed", "UnitCount": 0})

        # The first kill falls between commit and acknowledgement, and the second where it may.
        cable.loses_acknowledgements = True
        publish("RecipeActivated", identifier("WO-7"))
        build(3)
        eventually(lambda: len(totals(service)) == 3)
        service.kill()
        build(397)
        publish("StationStateChanged", {"NewState": "5300"})
        service.start()
        eventually(lambda: service.metric("source_messages_total", outcome="repeated") >= 7)
        assert kill_and_restart(service, after=20) < 400

        eventually(lambda: planned(service) == [("WO-7", "L2", 1200)])
        assert totals(service) == list(range(2, 801, 2))
        assert service.metric("station_state", station="Placer", state="down") == 1
        assert service.problems() == []


def test_an_independent_edge_node_drives_counts_a_rebirth_and_a_breakdown(
    broker, plant_file, sources_file, tmp_path
):
    placer = "smt/line1/placer"
    source = {"kind": "sparkplug", "host_id": "planner", "stations": {placer: "L1-PAP"}}
    source |= {"metrics": {"state": "State", "total": "Count"}}
    file = sources_file(source | {"down_after_seconds": 1, "reorder_seconds": 0.5})
    settings = broker.settings("linewise") | {"sources": file}
    with (
        listening(broker.settings("factory"), "spBv1.0/STATE/#") as (_, host_states),
        RunningService(plant_file, tmp_path / "state", **settings) as service,
        Peer(broker.settings("factory"), topics=["status"]) as factory,
    ):
        service.ready()
        factory.send(order("A"))
        eventually(lambda: planned(service) == [("A", "L1", 100)])
        assert "no birth" in unknown(service)[placer]
        with EdgeNode(broker.url, "factory") as node:
            eventually(lambda: not unknown(service))
            node.publish(Count=2**32 - 1)
            node.publish(Count=2, compress="GZIP")
            node.publish(Count=4, compress="DEFLATE")
            eventually(lambda: totals(service) == [5, 8, 10])

            node.publish(Count=6, lost=True)
            node.publish(Count=9)
            eventually(lambda: totals(service)[-1] == 15)
            assert (node.births, service.metric("source_rebirths_total")) == (2, 2)

            service.kill()
            node.publish(Count=14)
            service.start()
            eventually(lambda: totals(service) == [5, 8, 10, 15, 20])

            node.publish(State="fault")
            eventually(lambda: planned(service) == [("A", "L2", 80)])
            node.publish(State="run")
            eventually(lambda: service.metric("machine_up", machine="L1-PAP"))
        eventually(lambda: unknown(service) == {placer: "its edge node is offline"})
        assert service.metric("station_state", state="unknown") == 1
        assert service.metric("machine_up", machine="L1-PAP") == 1
        assert service.stop() == 0

        def states():
            return list(dict.fromkeys(tuple(json.loads(m.payload).values()) for m in host_states))

        eventually(lambda: len(states()) == 4)
        (_, first), *_, (_, second) = states()
        assert states() == [(True, first), (False, first), (True, second), (False, second)]


PULSES = {
    "kind": "json",
    "topic": "cfx/pulses",
    "stations": {"placer": "L1"},
    "rules": [{"station": "'placer'", "increment": "n", "order": "'A'"}],
}


def test_identical_pulses_survive_kills_and_a_lost_broker_shows(
    broker, plant_file, sources_file, tmp_path
):
    settings = broker.settings("linewise") | {"sources": sources_file(PULSES)}
    with (
        RunningService(plant_file, tmp_path / "state", **settings) as service,
        Peer(broker.settings("factory"), topics=["rejected"]) as factory,
    ):
        service.ready()
        factory.send(order("A", quantity=9000))
        eventually(lambda: planned(service))
        service.kill()
        sent = [factory.client.publish("cfx/pulses", '{"n": 1}', qos=1) for _ in range(700)]
        factory.client.publish("cfx/pulses", "the end", qos=1)
        eventually(lambda: all(each.is_published() for each in sent))
        service.start()
        assert kill_and_restart(service, after=1) < 700
        assert (
            "source json: cfx/pulses: the message is not JSON"
            in factory.latest("rejected")["reason"]
        )
        assert totals(service) == list(range(1, 701))
        assert service.metric("source_messages_total", outcome="rejected") == 1

        broker.kill()
        assert "the source json is not connected" in service.problem("source")
        assert unknown(service) == {"placer": "its source is not connected"}
        assert service.metric("source_connected") == 0
        broker.start()
        eventually(lambda: service.http.get("/api/sources").json()["sources"][0]["connected"])


def test_a_live_look_shows_events_and_publishes_nothing(broker, plant_file, sources_file):
    node = {"kind": "sparkplug", "stations": {"g/n": "L2"}, "metrics": {"state": "State"}}
    file = sources_file(CFX | {"schedule": {"topic": "cfx/schedule"}}, node)
    with listening(broker.settings("factory"), "#") as (client, heard):
        message = envelope("WorkOrdersCreated", {"NewOrders": [work_order("A")]})
        client.publish("cfx/mes", json.dumps(message), qos=1, retain=True).wait_for_publish()
        arguments = "sources", plant_file, "--sources", file, "--seconds", 1, "--json"
        result = linewise(*arguments, env=broker.settings("linewise"))
        (found,) = json.loads(result.stdout)["messages"]
        assert found["events"][0]["event"] == order("A")
        assert [each.topic for each in heard] == ["cfx/mes"]
