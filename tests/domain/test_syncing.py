import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.builders import after, effect, event, hours, order, plant
from linewise.domain import orderbook
from linewise.domain.errors import RejectedEventError
from linewise.domain.events import parse_event

PLANT = plant()


def synced(*orders, **fields):
    return event("orders.synced", orders=list(orders), **fields)


def built(name, completed):
    return event("order.progress", order=name, line="L1", completed=completed)


def test_a_list_creates_updates_and_cancels_and_keeps_progress_and_pins():
    state = after(PLANT, order("A", due=hours(5)), order("B"), built("A", 30))
    state = after(state, event("order.pinned", order="A", line="L1"))
    state = after(state, synced(order("A", quantity=200), order("C", splittable=False)))
    kept = state.orders["A"]
    assert (kept.remaining, kept.due, kept.pinned_line) == (170, None, "L1")
    assert (state.closed, state.orders["C"].splittable) == ({"B": "cancelled"}, False)


def test_what_the_floor_has_ended_comes_back_only_with_a_raised_quantity():
    export = synced(order("A"), order("B"))
    state = after(PLANT, export, built("A", 100), built("B", 90), event("order.closed", order="B"))
    assert not after(state, export).orders
    raised = after(state, synced(order("A", quantity=120), order("B", quantity=120)))
    assert [each.remaining for each in raised.orders.values()] == [20, 30]


@pytest.mark.parametrize("states_total", [True, False])
@pytest.mark.parametrize(("counted_by_sender", "left"), [(30, 70), (10, 70), (45, 55)])
def test_boards_that_both_the_list_and_the_floor_count_are_taken_off_once(
    states_total, counted_by_sender, left
):
    remaining = 100 - counted_by_sender
    export = synced(order("A", quantity=100 if states_total else remaining, remaining=remaining))
    state = after(PLANT, order("A"), built("A", 30), export, export)
    assert state.orders["A"].remaining == left
    assert not after(state, built("A", 30 + left), export).orders


def test_a_finished_order_is_remembered_for_as_long_as_the_list_names_it(monkeypatch):
    monkeypatch.setattr(orderbook, "CLOSED_ORDERS_KEPT", 3)
    state = after(PLANT, order("A"), built("A", 100))
    for batch in range(5):
        state = after(state, synced(order("A"), *(order(f"{batch}-{n}") for n in range(4))))
        assert "A" not in state.orders


def test_an_order_that_one_list_missed_comes_back_with_its_progress():
    state = after(PLANT, order("A"), built("A", 30), synced(), synced(order("A")))
    assert state.orders["A"].remaining == 70


@pytest.mark.parametrize(
    ("held", "kept", "refused"), [(5, 0, False), (6, 0, True), (12, 6, False), (11, 5, True)]
)
def test_cancelling_more_than_five_and_more_than_half_needs_force(held, kept, refused):
    orders = [order(f"O{number}") for number in range(held)]
    state = after(PLANT, *orders)
    if refused:
        with pytest.raises(RejectedEventError, match=f"cancel {held - kept} of the {held}"):
            after(state, synced(*orders[:kept]))
    assert len(after(state, synced(*orders[:kept], force=refused)).orders) == kept


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ([order("B", "nope")], "order 'B': unknown board 'nope'"),
        ([order("B"), order("B")], "listed 2 times"),
        ([order("A", "b")], "has begun as board 'a'"),
        ([order("B", quantity=0)], "orders.0.quantity"),
        ([order("B", dueDate="2027-01-05")], "did you mean 'due'"),
    ],
)
def test_one_bad_entry_refuses_the_whole_list(entries, cause):
    with pytest.raises(RejectedEventError, match=cause):
        after(PLANT, order("A"), built("A", 1), synced(*entries))


def test_an_old_list_undoes_nothing_that_later_events_have_said():
    state = after(
        PLANT,
        synced(order("A"), order("GONE"), time=hours(-3)),
        order("NEW", time=hours(-1)),
        event("order.cancelled", order="GONE", time=hours(-1)),
        event("order.updated", order="A", quantity=700, time=hours(-1)),
        synced(order("A", priority="high"), order("GONE"), time=hours(-2)),
    )
    assert list(state.orders) == ["A", "NEW"]
    assert (state.orders["A"].quantity, state.orders["A"].priority) == (700, "high")
    assert effect(state, synced(time=hours(-2.5))).ignored
    assert effect(state, event("order.updated", order="A", due=None, time=hours(-2.5))).ignored


LISTS = st.dictionaries(st.sampled_from("ABCDEFGH"), st.integers(1, 200)).map(
    lambda quantities: [order(name, quantity=n, due="2027-02-01") for name, n in quantities.items()]
)


@given(LISTS, LISTS)
def test_a_list_gives_exactly_its_orders_and_a_stored_repeat_changes_nothing(first, second):
    export = synced(*second, force=True)
    state = after(PLANT, synced(*first), export)
    wanted = {each["order"]: each["quantity"] for each in second}
    assert {name: each.quantity for name, each in state.orders.items()} == wanted
    stored = json.loads(parse_event(export, PLANT.zone).to_json())
    assert after(state, stored).orders == state.orders


def test_a_list_holds_orders_and_lifts_only_the_holds_that_a_list_has_set():
    state = after(PLANT, order("A"), order("B"), built("A", 30), event("order.held", order="B"))
    state = after(state, synced(*(order(name, held=True) for name in "ABC")))
    assert [each.held for each in state.orders.values()] == [True, True, True]
    state = after(state, synced(*map(order, "ABC")))
    assert [each.held for each in state.orders.values()] == [False, True, False]
    assert state.orders["A"].completed == 30
