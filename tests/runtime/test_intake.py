import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.builders import board, event, order, plant
from harness.ledgers import intake, named
from linewise.domain.events import EVENT_TYPES
from linewise.runtime.intake.decoding import MAX_EVENTS_PER_MESSAGE, MAX_MESSAGE_BYTES, MAX_NESTING
from linewise.runtime.mqtt import receipts


@pytest.fixture
def service(tmp_path):
    with intake(tmp_path) as opened:
        yield opened


def test_a_repeated_id_has_no_effect_within_a_message_a_batch_or_after_a_restart(tmp_path):
    first = named("e1", order("A"))
    with intake(tmp_path) as service:
        assert service.outcomes([first, first], first) == ["accepted", "repeated", "repeated"]
    with intake(tmp_path) as service:
        assert service.outcomes(dict(reversed(first.items()))) == ["repeated"]
        assert service.state.events_applied == 1


def test_an_id_reused_for_other_content_is_rejected(service):
    _, reuse = service.send(named("e1", order("A")), named("e1", order("B")))
    assert reuse.reason == "the id 'e1' belongs to a different event"
    assert list(service.state.orders) == ["A"]


def test_a_sender_that_gives_every_event_one_id_never_gets_a_second_accepted(service):
    first = named("1", order("A"))
    service.send(first, [named("1", order(f"B{number}")) for number in range(200)])
    assert service.outcomes(named("1", order("C")), first) == ["rejected", "repeated"]


def test_a_rejection_stands_after_a_restart_even_if_the_event_would_now_fit(tmp_path):
    batch = named("e1", event("order.cancelled", order="A")), named("e2", order("A"))
    with intake(tmp_path) as service:
        assert service.outcomes(*batch) == ["rejected", "accepted"]
    with intake(tmp_path) as service:
        cancel, create = service.send(*batch)
        assert (cancel.outcome, create.outcome) == ("rejected", "repeated")
        assert "unknown order 'A'" in cancel.reason
        assert "A" in service.state.orders


def test_a_rejected_event_may_be_corrected_under_the_same_id(service):
    wrong, right = named("e1", order("A", "nope")), named("e1", order("A"))
    assert service.outcomes(wrong, right, right) == ["rejected", "accepted", "repeated"]


def test_a_mended_plant_lets_the_sender_but_not_the_broker_try_an_event_again(service):
    new_board = named("e1", order("A", "c"))
    service.send(new_board)
    service.ledger.replace_plant(plant(boards=[board("c")]))
    assert service.outcomes(new_board, redelivered=True) == ["rejected"]
    assert service.outcomes(new_board) == ["accepted"]


def test_one_bad_event_does_not_spoil_the_rest_of_its_array(service):
    verdicts = service.send([order("A"), named(7, order("B", quantity=-1)), 3, order("C")])
    assert [(v.outcome, v.id) for v in verdicts] == [
        ("accepted", None),
        ("rejected", "7"),
        ("rejected", None),
        ("accepted", None),
    ]
    assert "quantity" in verdicts[1].reason


@pytest.mark.parametrize("payload", [event("line.down", line="L1"), order("A", "nope"), b"{"])
def test_a_retained_message_is_judged_once_even_without_an_id(service, payload):
    assert service.outcomes(payload, retained=True) != ["repeated"]
    assert service.outcomes(payload, retained=True) == ["repeated"]


def nested(depth):
    return json.loads("[" * depth + "]" * depth)


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"", "empty"),
        (b"\xff\xfe\xfd", "not JSON"),
        (b" " * MAX_MESSAGE_BYTES + b"1", "larger than the limit"),
        (b"[" * 100_000, "nested"),
        (order("A", notes=nested(MAX_NESTING)), "nested"),
        (order("A") | dict.fromkeys(range(200)), "more than 200 fields"),
        ([0] * (MAX_EVENTS_PER_MESSAGE + 1), "the limit is 10,000"),
        (named("x" * 129, order("A")), "128 characters"),
        (named("two\nlines", order("A")), "control"),
        (named("\ud800", order("A")), "id"),
        (order("A", quantity=10**9), "quantity"),
        (order("A", quantity=float("nan")), "quantity"),
        (b'{"type": "line.up", "line": ' + b"9" * 5_000 + b"}", "not JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_message_past_a_limit_is_rejected_with_its_cause(service, payload, cause):
    (verdict,) = service.send(payload)
    assert cause in verdict.reason
    assert verdict.id is None
    assert service.state.events_applied == 0


def test_nesting_up_to_the_limit_is_accepted(service):
    assert service.outcomes(order("A", notes=nested(MAX_NESTING - 1))) == ["accepted"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_json_may_come_as_windows_tools_encode_it(service, encoding):
    service.send(json.dumps(order("Auftrag-ü"), ensure_ascii=False).encode(encoding))
    assert list(service.state.orders) == ["Auftrag-ü"]


def test_an_event_that_trips_a_bug_is_rejected_and_blocks_nothing(service, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("linewise.runtime.intake.verdicts.effect_of", lambda *_: 1 / 0)
        (verdict,) = service.send(named("e1", order("A")))
    assert "internal error" in verdict.reason
    assert service.outcomes(order("B")) == ["accepted"]


TEXT = st.text(st.characters(), max_size=12)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | TEXT,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(TEXT, inner, max_size=4),
    max_leaves=8,
)
PLAUSIBLE = st.sampled_from(
    ["A", "B", "a", "L1", "L1-CS", "top", "high", 0, 5, "2027-01-05", "9999-12-31T23:59:59-23:59"]
)
NEAR_EVENTS = st.one_of(
    st.fixed_dictionaries(
        {"type": st.just(kind)}
        | {name: PLAUSIBLE | JSON for name, f in model.model_fields.items() if f.is_required()},
        optional={
            name: PLAUSIBLE | JSON
            for name, field in model.model_fields.items()
            if name != "type" and not field.is_required()
        },
    )
    for kind, model in EVENT_TYPES.items()
)


def test_no_payload_breaks_the_intake_or_changes_the_state_unless_accepted(tmp_path):
    with intake(tmp_path) as service:
        service.send(order("A"))

        @settings(max_examples=400)
        @given(st.binary(max_size=60) | JSON | NEAR_EVENTS | st.lists(NEAR_EVENTS, max_size=3))
        def check(payload):
            before = service.state
            verdicts = service.send(payload)
            receipt = receipts.receipt(b"", verdicts)
            taken = receipt.accepted + len(receipt.ignored)
            assert service.state.events_applied == before.events_applied + taken
            assert taken or service.state is before
            assert "internal error" not in receipt.model_dump_json()

        check()
        final = service.state
        with service.store.journal() as journal:
            assert all(record.model_dump_json() for record in journal.recent_events(1_000))
    with intake(tmp_path) as reopened:
        assert reopened.state == final
