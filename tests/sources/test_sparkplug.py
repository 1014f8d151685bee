import gzip
import json
import zlib

import pytest

from harness.builders import order
from linewise.runtime.sources.sparkplug.payload import decode
from tests.sources import spb
from tests.sources.floor import Floor
from tests.sources.spb import metric, payload

SOURCE = {
    "kind": "sparkplug",
    "host_id": "planner",
    "stations": {"g/n/placer": "L1-PAP"},
    "metrics": {"state": "State", "total": ["Boards", "Count"], "order": "Job"},
    "down_after_seconds": 0,
}
STATE, COUNT, JOB = 1, 2, 3
TIME = 1_799_000_000_000


def born(floor, count=10, state="run", bd_seq=0, first_seq=0):
    floor.hear("spBv1.0/g/NBIRTH/n", payload(first_seq, metric("bdSeq", bd_seq, spb.UINT64)))
    metrics = (
        metric("State", state, spb.STRING, alias=STATE),
        metric("Count", count, spb.UINT32, alias=COUNT),
        metric("Job", "A", spb.STRING, alias=JOB),
    )
    floor.hear("spBv1.0/g/DBIRTH/n/placer", payload((first_seq + 1) % 256, *metrics))


def data(floor, seq, *metrics, device="placer"):
    return floor.hear(f"spBv1.0/g/DDATA/n/{device}", payload(seq, *metrics))


def rebirths(floor):
    return sum(each.is_rebirth_request for each in floor.outgoing)


def state(floor):
    return floor.station("g/n/placer").state


@pytest.fixture
def floor():
    started = Floor(SOURCE, order("A", quantity=1000), order("B"))
    born(started)
    return started


def test_on_connecting_the_host_is_born_as_its_will_says_and_asks_for_births(floor):
    floor.connect(stamp=77)
    birth, request = floor.outgoing
    will = floor.translator.dialect.will(77)
    assert (
        (birth.topic, birth.retain) == (will.topic, will.retain) == ("spBv1.0/STATE/planner", True)
    )
    assert [json.loads(each.payload) for each in (birth, will)] == [
        {"online": online, "timestamp": 77} for online in (True, False)
    ]
    asked = decode(request.payload)
    assert (request.topic, asked.seq) == ("spBv1.0/g/NCMD/n", None)
    assert [(m.name, m.datatype, m.raw) for m in asked.metrics] == [
        ("Node Control/Rebirth", 11, True)
    ]
    assert state(floor) == "unknown"


def test_the_host_contradicts_word_that_it_is_offline(floor):
    floor.connect()
    birth = floor.outgoing[0]
    floor.outgoing.clear()
    floor.hear(birth.topic, birth.payload)
    floor.hear(birth.topic, {"online": False, "timestamp": 0})
    assert floor.outgoing == [birth]


def test_data_needs_neither_names_nor_types_and_the_order_is_remembered(floor):
    data(floor, 2, metric(COUNT, 13), metric(STATE, "down"))
    data(floor, 3, metric(JOB, "B"))
    data(floor, 4, metric("Count", 14))
    assert (floor.built("A"), floor.built("B"), floor.is_down("L1-PAP")) == (3, 1, True)


def test_readings_in_one_message_are_taken_in_the_order_of_their_times(floor):
    readings = (COUNT, 15, 3), (JOB, "B", 2), (COUNT, 12, 1)
    data(floor, 2, *(metric(name, value, time=TIME + ms) for name, value, ms in readings))
    assert (floor.built("A"), floor.built("B")) == (2, 3)
    assert floor.events[-1].time.timestamp() == pytest.approx(TIME / 1000, abs=0.01)


def test_the_sequence_wraps_covers_other_devices_and_may_start_anywhere(floor):
    born(floor, first_seq=253)
    data(floor, 255, metric(99, 1), device="conveyor")
    data(floor, 0, metric(COUNT, 11))
    floor.wait(60)
    assert (floor.built("A"), rebirths(floor)) == (1, 0)


def test_messages_that_overtake_each_other_are_put_in_order(floor):
    data(floor, 3, metric(STATE, "run"))
    data(floor, 2, metric(STATE, "down"))
    floor.wait(60)
    assert [each.type for each in floor.events] == ["machine.down", "machine.up"]
    assert rebirths(floor) == 0


def test_a_gap_that_lasts_brings_a_rebirth_which_makes_up_for_it(floor):
    data(floor, 5, metric(COUNT, 20))
    floor.wait(1)
    assert (rebirths(floor), state(floor)) == (0, "running")
    floor.wait(2)
    assert (rebirths(floor), state(floor), floor.built("A")) == (1, "unknown", 0)
    floor.hear("spBv1.0/g/NDEATH/n", payload(None, metric("bdSeq", 0)))  # As Node-RED does.
    born(floor, count=25)
    assert (state(floor), floor.built("A"), floor.is_down("L1-PAP")) == ("running", 15, False)


def test_a_node_without_a_birth_is_asked_for_one_but_not_at_every_message():
    floor = Floor(SOURCE)
    for seq in range(50):
        assert data(floor, seq, metric(COUNT, seq)) == ["passed_over"]
    assert rebirths(floor) == 1
    floor.wait(6)
    floor.wait(60)
    assert rebirths(floor) == 2


def test_an_alias_that_no_birth_defined_brings_a_rebirth(floor):
    data(floor, 2, metric(42, 1))
    assert (rebirths(floor), state(floor)) == (1, "unknown")


def test_only_the_death_of_the_present_session_counts_and_it_is_no_breakdown(floor):
    born(floor, bd_seq=4)
    for bd_seq, after in (3, "running"), (4, "unknown"):
        floor.hear("spBv1.0/g/NDEATH/n", payload(None, metric("bdSeq", bd_seq)))
        assert state(floor) == after
    floor.wait(600)
    assert floor.events == []


def test_a_device_is_unknown_from_its_death_or_its_nodes_birth_until_its_own(floor):
    floor.hear("spBv1.0/g/DDEATH/n/placer", payload(2))
    assert floor.station("g/n/placer").reason == "its device is offline"
    born(floor)
    floor.hear("spBv1.0/g/NBIRTH/n", payload(0))
    assert state(floor) == "unknown"


def test_historical_values_are_not_current(floor):
    old = metric(STATE, "down", more=spb.HISTORICAL), metric(COUNT, 2, more=spb.HISTORICAL)
    assert data(floor, 2, *old) == ["passed_over"]
    data(floor, 3, metric(COUNT, 11))
    assert (floor.built("A"), state(floor)) == (1, "running")


@pytest.mark.parametrize(
    ("more", "after", "boards"),
    [(spb.NULL, "unknown", 0), (spb.quality(0), "unknown", 0), (spb.quality(192), "down", 5)],
)
def test_a_null_or_a_bad_value_is_no_value(floor, more, after, boards):
    data(floor, 2, metric(STATE, "down", more=more), metric(COUNT, 15, more=more))
    assert (state(floor), floor.built("A")) == (after, boards)


@pytest.mark.parametrize("compress", [gzip.compress, zlib.compress])
def test_a_compressed_payload_is_read(floor, compress):
    floor.hear("spBv1.0/g/DDATA/n/placer", spb.compressed(compress(payload(2, metric(COUNT, 12)))))
    assert floor.built("A") == 2


def test_what_cannot_be_read_is_rejected_with_its_cause(floor):
    for bad in b"\xff\xff", payload(None), spb.compressed(zlib.compress(bytes(17 * 2**20))):
        assert floor.hear("spBv1.0/g/DDATA/n/placer", bad) == ["rejected"]
    for cause, refusal in zip(("not a Sparkplug", "seq", "unpacks"), floor.refusals, strict=True):
        assert cause in refusal


@pytest.mark.parametrize(
    "raw", [spb.field(10, 2**32 - 87), spb.field(10, 2**16 - 87), spb.field(11, 2**64 - 87)]
)
def test_a_negative_number_is_read_at_any_width(raw):
    (found,) = decode(payload(0, metric("x", None, spb.INT16, more=raw))).metrics
    assert found.value(spb.INT16) == -87


def test_a_node_may_keep_each_machine_in_a_folder_or_a_template():
    floor = Floor(SOURCE | {"stations": {"g/n//one": "L1-CS", "g/n//two": "L1-PAP", "g/n": "L2"}})

    def template(value):
        return spb.field(2, metric("State", value, spb.STRING))

    metrics = metric("one/State", "down"), metric("two", template("run"), spb.TEMPLATE, alias=5)
    floor.hear("spBv1.0/g/NBIRTH/n", payload(0, *metrics))
    assert (floor.is_down("L1-CS"), floor.is_down("L1-PAP")) == (True, False)
    floor.hear("spBv1.0/g/NDATA/n", payload(1, metric(5, template("down"))))
    assert floor.is_down("L1-PAP")
    assert floor.station("g/n").reason == "its birth has no metric 'State'"


def test_a_counting_station_whose_birth_lacks_its_counter_says_so():
    floor = Floor(SOURCE | {"metrics": {"state": "State", "total": "Cuont"}})
    born(floor)
    assert floor.station("g/n/placer").reason == "its birth has no metric 'Cuont'"


def test_a_session_recorded_from_another_implementation_is_followed(shared):
    floor = Floor(SOURCE | {"stations": {"plant/L1/M1": "L1-PAP"}}, order("A"))
    seen = []
    for record in json.loads((shared / "protocols/sparkplug-captured.json").read_text()):
        floor.hear(record["topic"], bytes.fromhex(record["hex"]))
        floor.wait(3)
        seen.append((floor.station("plant/L1/M1").state, floor.built("A")))
    states = "unknown running running running idle unknown unknown unknown running unknown"
    assert seen == list(zip(states.split(), [0, 0, 1, 1, 1, 1, 1, 1, 3, 3], strict=True))
    assert (rebirths(floor), floor.refusals) == (1, [])
