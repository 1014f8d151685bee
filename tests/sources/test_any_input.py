"""Whatever comes, a source answers with an outcome: `Floor` fails on an internal error."""

import gzip
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.builders import order
from tests.sources import spb
from tests.sources.floor import CFX, Floor, envelope, identifier, work_order
from tests.sources.test_sparkplug import SOURCE, born

_FIELDS = {"time": "t", "id": "i"}
JSON = {
    "kind": "json",
    "topic": "#",
    "stations": {"m": "L1"},
    "rules": [
        _FIELDS | {"station": "m", "state": "s", "total": "n", "order": "o", "side": "s"},
        _FIELDS | {"order": "o", "board": "b", "quantity": "n", "due": "t", "status": "s"},
        {"each": "list", "when": "n > `3`", "event": "e"},
    ],
}
ODD = [
    0,
    -1,
    10**30,
    1e308,
    float("nan"),
    "",
    "\ud800",
    "A",
    "m",
    "down",
    "5000",
    "9999-12-31T23:59:59-12:00",
]
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(max_size=5) | st.sampled_from(ODD),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=3,
)
WORK = identifier("A") | {
    "TransactionID": "t",
    "Lane": 1,
    "UnitCount": 1,
    "Units": [{"Status": "Pass"}],
}
SOUND_CFX = [
    envelope("WorkOrdersUpdated", {"UpdatedOrders": [work_order("A", DateRequired="2027-02-01")]}),
    envelope("WorkOrderQuantityUpdated", identifier("A") | {"NewQuantity": 5}),
    envelope("WorkOrdersDeleted", {"WorkOrderIdentifiers": [{"WorkOrderId": "A"}]}),
    envelope("StationStateChanged", {"NewState": 5000}, TimeStamp="2027-01-04T05:00:00Z"),
    envelope("FaultOccurred", {"Fault": {"FaultOccurrenceId": "f", "Severity": "Error"}}),
    envelope("RecipeActivated", WORK | {"ExpectedUnitsPerWorkTransaction": 2}),
    envelope("WorkStarted", WORK),
    envelope("WorkCompleted", WORK | {"Result": "Completed"}),
]
SOUND_JSON = {
    "m": "m",
    "s": "open",
    "n": 5,
    "o": "A",
    "b": "a",
    "t": 1799000000,
    "i": 1,
    "list": [{"n": 4, "e": {"type": "line.up", "line": "L1"}}],
}


@st.composite
def spoilt(draw, value):
    """With one part, at any depth, replaced."""
    if isinstance(value, dict | list) and value and draw(st.integers(0, 9)):
        key = draw(st.sampled_from(list(value) if isinstance(value, dict) else range(len(value))))
        copy = value.copy()
        copy[key] = draw(spoilt(value[key]))
        return copy
    return draw(VALUES)


def survives(source, topic, payloads):
    floor = Floor(source, order("A"))
    if source is SOURCE:
        born(floor)
    for payload in payloads:
        assert floor.hear(topic, payload)
        floor.wait(70)
    assert all(floor.refusals)
    assert all(json.loads(event.to_json()) for event in floor.events)


@pytest.mark.parametrize(
    ("source", "topic"),
    [
        (CFX, "cfx/x"),
        (JSON, "x"),
        (SOURCE, "spBv1.0/g/DDATA/n/placer"),
        (SOURCE, "spBv1.0/g/NBIRTH/n"),
    ],
    ids=["cfx", "json", "sparkplug data", "sparkplug birth"],
)
@given(
    data=st.binary(max_size=200),
    wrap=st.sampled_from(
        [bytes, gzip.compress, b"\x1f\x8b".__add__, b"\0\x53\x77\xa0".__add__, spb.compressed]
    ),
)
def test_any_bytes(source, topic, data, wrap):
    survives(source, topic, [wrap(data)])


@given(st.lists(st.sampled_from(SOUND_CFX).flatmap(spoilt), min_size=4, max_size=8))
def test_any_spoilt_cfx(messages):
    survives(CFX, "cfx/x", messages)


@given(st.lists(spoilt(SOUND_JSON), min_size=4, max_size=8))
def test_any_spoilt_json(messages):
    survives(JSON, "x", messages)


@given(
    st.lists(st.tuples(st.integers(0, 99), st.integers(0, 255)), max_size=3),
    st.integers(0, 2**64 - 1),
)
def test_any_spoilt_sparkplug(changes, number):
    metrics = spb.metric(1, "down", time=number), spb.metric(2, number), spb.metric("Job", "A")
    data = bytearray(spb.payload(2, *metrics))
    for place, byte in changes:
        data[place % len(data)] = byte
    survives(SOURCE, "spBv1.0/g/DDATA/n/placer", [bytes(data)])
