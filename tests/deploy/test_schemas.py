import json
import re

import pytest
from jsonschema import Draft202012Validator
from paho.mqtt.client import topic_matches_sub

from harness.servers import Mosquitto, Peer, RunningService, eventually, linewise
from linewise.demo.closed_loop import EXAMPLE_PLANT
from linewise.domain.events import EVENT_TYPES
from linewise.runtime.mqtt.connection import Publication
from linewise.runtime.mqtt.parts import fitted
from tests.deploy.tools import ROOT, run

pytestmark = pytest.mark.slow

API = ROOT / "docs" / "api"
ORDER = {"type": "order.created", "order": "A", "board": "gateway", "quantity": 900}
EVENTS = [
    {"type": "orders.synced", "orders": [{"order": "E", "board": "gateway", "quantity": 5}]},
    {"type": "order.closed", "order": "E"},
    ORDER | {"id": "e1", "due": "2027-01-04T09:00", "priority": "high", "operator": "unread"},
    ORDER | {"order": "B", "board": "sensor-node", "due": "2027-01-08"},
    ORDER | {"order": "C", "quantity": 5_000_000},
    ORDER | {"order": "D"},
    {"type": "order.scrapped", "order": "A", "line": "L1", "scrapped": 0, "time": 1_750_000_000},
    {"type": "order.updated", "order": "B", "due": None},
    {"type": "order.cancelled", "order": "D"},
    {"type": "order.progress", "order": "A", "line": "L1", "completed": 9, "side": "bottom"},
    {"type": "order.pinned", "order": "B", "line": "L2"},
    {"type": "order.unpinned", "order": "B"},
    {"type": "order.held", "order": "B"},
    {"type": "order.resumed", "order": "B"},
    {"type": "material.updated", "part": "MCU LQFP-64", "quantity": 20, "arrivals": []},
    {"type": "machine.reels", "machine": "L2-CS1", "reels": ["100n 0402"]},
    {"type": "line.changeover", "line": "L2", "order": "B"},
    {"type": "machine.down", "machine": "L1-CS1", "until": "2027-01-04T12:00:00+01:00"},
    {"type": "machine.up", "machine": "L2-CS1"},
    {"type": "line.down", "line": "L3"},
    {"type": "line.up", "line": "L2"},
]
SCENARIO = {
    "id": "w1",
    "events": [{"type": "order.cancelled", "order": "C"}],
    "changes": [{"type": "shifts.set", "shifts": [{"start": "06:00", "end": "22:00"}]}],
}


def read(name):
    return json.loads((API / name).read_text())


def closed(schema):
    """The schemas allow for later fields. Today's service must send none that they lack."""
    if isinstance(schema, list):
        return [closed(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    shut = {"additionalProperties": False} if "properties" in schema else {}
    return shut | {key: closed(value) for key, value in schema.items()}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A service that has had every kind of message, and all that crossed its broker."""
    folder, traffic = tmp_path_factory.mktemp("site"), []
    broker = Mosquitto(folder / "broker")
    (broker.config / "acl").write_text("pattern readwrite linewise/#\n")  # To hear every topic.
    settings = broker.settings("linewise") | {"follow_clock": True}
    peer = Peer(broker.settings("planner"), "demo")
    keep = peer.client.on_message
    peer.client.on_message = lambda *given: (traffic.append(given[-1]), keep(*given))
    with broker, peer, RunningService(EXAMPLE_PLANT, folder / "state", **settings) as service:
        service.ready()
        peer.publish("clock", {"now": "2027-01-04T06:00:00+01:00", "speed": 0}, retain=True)
        peer.send(EVENTS[0], EVENTS[1:])
        peer.publish("events/confirm/erp", {"type": "order.cancelled", "order": "unknown"})
        peer.latest("validation", revision=service.plan(events_applied=len(EVENTS))["revision"])
        peer.publish("whatif/request", SCENARIO)
        peer.publish("whatif/request", {"events": [{"type": "line.up", "line": "unknown"}]})
        eventually(lambda: len(peer.heard("whatif/result")) == 2)
        whole = Publication("linewise/demo/plan", service.http.get("/api/plan").text)
        for topic, payload, _ in fitted(whole, 2048):
            peer.client.publish(topic, payload, qos=1)
        eventually(lambda: "parts" in peer.latest("plan"))
        yield service, list(traffic)


def test_the_published_files_are_current(tmp_path):
    def files(folder):
        return {file.relative_to(folder): file.read_text() for file in folder.rglob("*.json")}

    assert linewise("schemas", tmp_path).returncode == 0
    assert files(tmp_path) == files(API), "run: linewise schemas docs/api"


def test_a_folder_that_cannot_be_written_is_bad_input(tmp_path):
    (tmp_path / "file").touch()
    done = linewise("schemas", tmp_path / "file")
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)


def test_the_openapi_document_is_valid():
    run("openapi-spec-validator", API / "openapi.json")


def test_traffic_through_a_broker_matches_the_asyncapi_document(site):
    _, traffic = site
    document, described = read("asyncapi.json"), []
    assert {event["type"] for event in EVENTS} == EVENT_TYPES.keys()
    for operation in document["operations"].values():
        name = operation["channel"]["$ref"].rpartition("/")[2]
        channel = document["channels"][name]
        schema = read(channel["messages"][name]["payload"]["$ref"])
        Draft202012Validator.check_schema(schema)
        validator = Draft202012Validator(
            closed(schema) if operation["action"] == "send" and name != "summary" else schema
        )
        topics = re.sub(r"\{\w+\}", "+", channel["address"].replace("{source}", "#"))
        messages = [message for message in traffic if topic_matches_sub(topics, message.topic)]
        messages = [m for m in messages if m.payload.startswith(b'{"parts"') == (name == "summary")]
        assert messages, f"nothing was sent on {topics}"
        for message in messages:
            validator.validate(json.loads(message.payload))
        assert max(each.qos for each in messages) == operation["bindings"]["mqtt"]["qos"]
        described += messages
    assert len(described) == len(traffic)


@pytest.mark.parametrize(
    "route", ["status", "plan", "validation", "events", "plant", "past", "whatif"]
)
def test_an_http_answer_matches_the_openapi_document(site, route):
    service, _ = site
    document = read("openapi.json")
    method, operation = min(document["paths"][f"/api/{route}"].items())
    answer = service.http.request(
        method, f"/api/{route}", json=SCENARIO if method == "post" else None
    )
    schema = operation["responses"]["200"]["content"]["application/json"]["schema"]
    Draft202012Validator(schema | {"components": document["components"]}).validate(answer.json())


@pytest.mark.parametrize(
    "event",
    [
        {"line": "L1"},
        {"type": "line.exploded", "line": "L1"},
        {"type": "machine.down"},
        ORDER | {"quantity": 0},
        ORDER | {"due": "tomorrow"},
        [ORDER | {"priority": "urgent"}],
    ],
    ids=str,
)
def test_the_schema_refuses_a_malformed_event(event):
    assert not Draft202012Validator(read("schemas/events.json")).is_valid(event)
