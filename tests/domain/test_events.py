import json
from zoneinfo import ZoneInfo

import pytest

from harness.builders import event, order
from linewise.domain.errors import RejectedEventError
from linewise.domain.events import parse_event, without_repeats

BERLIN = ZoneInfo("Europe/Berlin")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([1], "an event is a JSON object"),
        ({}, "needs a type"),
        (event("order.create"), "did you mean 'order.created'"),
        (event("order.created", order="A", board="a"), "quantity: Field required"),
        (order("A", quantity=-5), "quantity: Input should be greater than or equal to 1, not -5"),
        (order("A", quantity=1.5), "quantity"),
        (order("A", quantity=True), "must be a number"),
        (order("A", quantity=10**12), "less than or equal"),
        (order("A", due="tomorrow"), "not an ISO 8601 time"),
        (order("A", due="9999-12-31"), "year 9999"),
        (order("A", priority="urgent"), "'low', 'normal' or 'high'"),
        (order("A", priorty="high"), "did you mean 'priority'"),
        (order("A", due_date="2027-01-05"), "did you mean 'due'"),
        (order("A", dueDate="2027-01-05"), "did you mean 'due'"),
        (order("A", **{"Release Date": "2027-01-05"}), "did you mean 'release'"),
        (order("A", due=46_000), "neither ISO 8601 nor a Unix time"),
        (order("A", due=10**400), "neither ISO 8601 nor a Unix time"),
        (order("A\nB"), "control"),
        (order(""), "at least 1 character"),
        (event("order.updated", order="A"), "at least one of"),
    ],
)
def test_a_malformed_event_is_rejected_with_its_cause(data, cause):
    with pytest.raises(RejectedEventError) as refusal:
        parse_event(data, BERLIN)
    assert cause in str(refusal.value)


def test_a_senders_own_fields_are_ignored():
    assert parse_event(order("A", customer="X"), BERLIN) == parse_event(order("A"), BERLIN)


def test_a_field_that_only_resembles_correction_is_the_senders_own():
    report = event("order.progress", order="A", line="L1", completed=1)
    assert parse_event(report | {"connection": 2}, BERLIN) == parse_event(report, BERLIN)


def test_a_priority_may_be_in_capitals_and_a_date_empty():
    created = parse_event(order("A", priority=" HIGH", due="", release=" ", time=""), BERLIN)
    assert (created.priority, created.due, created.release) == ("high", None, None)
    assert parse_event(event("order.updated", order="A", due=""), BERLIN).changes == {"due": None}


def test_an_id_that_is_a_number_is_read_as_text():
    assert parse_event(order(1001), BERLIN).order == "1001"


@pytest.mark.parametrize(
    ("due", "meant"),
    [
        ("2027-01-05T18:00", "2027-01-05T18:00:00+01:00"),
        ("2027-07-05 18:00", "2027-07-05T18:00:00+02:00"),
        ("2027-01-05T18:00Z", "2027-01-05T18:00:00+00:00"),
        ("2027-01-05", "2027-01-05T23:59:59+01:00"),
        ("20270105", "2027-01-05T23:59:59+01:00"),
        (1_799_168_400, "2027-01-05T18:00:00+01:00"),
        (1_799_168_400_000, "2027-01-05T18:00:00+01:00"),
        ("1799168400.0", "2027-01-05T18:00:00+01:00"),
    ],
)
def test_a_time_with_no_zone_is_the_plants(due, meant):
    assert parse_event(order("A", due=due), BERLIN).due.isoformat() == meant


def test_a_null_that_removes_a_due_date_survives_being_stored():
    stored = parse_event(event("order.updated", order="A", due=None), BERLIN).to_json()
    assert parse_event(json.loads(stored), BERLIN).changes == {"due": None}


def test_a_repeated_id_is_dropped_and_a_reused_one_refused():
    first, other = (parse_event(order(name) | {"id": "e1"}, BERLIN) for name in "AB")
    assert list(without_repeats([first, first])) == [first]
    with pytest.raises(RejectedEventError, match="two different events"):
        list(without_repeats([first, other]))
