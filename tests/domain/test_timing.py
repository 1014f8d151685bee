from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.builders import NOW, after, effect, event, hours, order, plant

OPEN = after(plant(), order("A"))


def machine(word, **fields):
    return event(f"machine.{word}", machine="L1-CS", **fields)


def update(time, **fields):
    return event("order.updated", order="A", time=hours(time), **fields)


@pytest.mark.parametrize("wrong", ["2036-01-01T00:00", hours(1), hours(9)])
def test_a_clock_that_runs_ahead_is_warned_of_and_cannot_silence_later_events(wrong):
    state, ignored, warning = effect(OPEN, machine("up", time=wrong))
    assert (ignored, "check the sender's clock" in warning) == (None, True)
    assert after(state, machine("down", time=NOW)).machine_outage("L1-CS").as_of == NOW


def test_a_time_far_ahead_does_not_overrule_even_another_such_time():
    state = after(OPEN, machine("up", time="2036-01-01"), machine("down", time="2035-01-01"))
    assert state.machine_outage("L1-CS").as_of == NOW


def test_a_slow_clock_is_not_compared_with_a_time_of_arrival():
    state = after(OPEN, machine("down"), machine("up", time=NOW - timedelta(seconds=3)))
    assert state.machine_outage("L1-CS") is None


def test_stale_news_is_ignored_with_a_reason_even_after_an_event_with_no_time():
    state = after(OPEN, machine("down", time=hours(-1)), machine("up"))
    later, ignored, _ = effect(state, machine("down", time=hours(-2)))
    assert later.machines == state.machines
    assert "before that of the latest word on machine L1-CS" in ignored


def test_a_stop_began_when_it_was_first_reported():
    state = after(OPEN, machine("down", time=hours(-2)), machine("down", until=hours(3)))
    outage = state.machine_outage("L1-CS")
    assert (outage.as_of, outage.until) == (hours(-2), hours(3))


@given(
    st.permutations(
        [
            update(-4, quantity=400, priority="low"),
            update(-3, due=hours(9), quantity=300),
            update(-2, quantity=200),
            update(-1, due=None),
            event("order.pinned", order="A", line="L1", time=hours(-2)),
            event("order.pinned", order="A", line="L2", time=hours(-1)),
            event("order.unpinned", order="A", time=hours(-3)),
        ]
    )
)
def test_changes_to_an_order_give_one_result_in_any_order_of_arrival(events):
    got = after(OPEN, *events).orders["A"]
    assert (got.quantity, got.priority, got.due, got.pinned_line) == (200, "low", None, "L2")


def test_an_overtaken_update_is_ignored_and_a_partly_overtaken_one_warned_of():
    state = after(OPEN, update(-1, quantity=200))
    assert "already set quantity" in effect(state, update(-2, quantity=5)).ignored
    _, ignored, warning = effect(state, update(-2, quantity=5, priority="high"))
    assert (ignored, "already set quantity" in warning) == (None, True)
