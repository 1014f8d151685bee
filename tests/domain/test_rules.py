import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.builders import after, event, hours, order, plant
from linewise.domain.errors import RejectedEventError

OPEN = after(plant(), order("A", quantity=100), order("D", "double", 100))


def progress(completed, line="L1", order="A", **fields):
    return event("order.progress", order=order, line=line, completed=completed, **fields)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (order("B", board="doubel"), "unknown board 'doubel' (did you mean 'double'?)"),
        (order("A"), "already exists"),
        (event("order.cancelled", order="B"), "unknown order 'B'"),
        (event("order.pinned", order="A", line="L9"), "unknown line"),
        (event("machine.down", machine="oven"), "unknown machine"),
        (event("line.up", line="L9"), "unknown line"),
        (progress(1, side="bottom"), "no parts on its bottom side"),
    ],
)
def test_an_event_that_does_not_fit_the_state_is_rejected(data, cause):
    with pytest.raises(RejectedEventError) as refusal:
        after(OPEN, data)
    assert cause in str(refusal.value)


def test_applying_an_event_leaves_the_old_state_as_it_was():
    later = after(OPEN, progress(10) | {"id": "e3"})
    assert (later.events_applied, later.last_event, later.orders["A"].remaining) == (3, "e3", 90)
    assert (OPEN.events_applied, OPEN.orders["A"].remaining, OPEN.jobs) == (2, 100, {})


@given(st.lists(st.integers(0, 99), min_size=1))
def test_a_repeated_or_stale_report_never_subtracts_twice(totals):
    assert after(OPEN, *map(progress, totals)).orders["A"].remaining == 100 - max(totals)


def test_each_line_has_its_own_running_total():
    assert after(OPEN, progress(30), progress(20, "L2")).orders["A"].remaining == 50


def test_a_stale_report_does_not_change_what_a_line_is_running():
    state = after(OPEN, progress(30), progress(5, order="D"), progress(30))
    assert state.jobs["L1"].order == "D"


def test_a_first_pass_finishes_no_board_but_both_passes_do():
    first = after(OPEN, progress(60, order="D", side="bottom"))
    assert first.orders["D"].remaining == 100
    assert after(first, progress(25, order="D", side="top")).orders["D"].remaining == 75


def test_a_finished_order_closes_and_later_reports_are_harmless():
    state = after(OPEN, progress(100), progress(100), progress(40))
    assert ("A" in state.orders, state.closed) == (False, {"A": "finished"})


def test_a_quantity_cut_below_what_is_built_closes_the_order():
    assert (
        "A" not in after(OPEN, progress(60), event("order.updated", order="A", quantity=50)).orders
    )


def test_a_finished_order_cannot_be_created_again_but_a_cancelled_one_can():
    with pytest.raises(RejectedEventError, match="already finished"):
        after(OPEN, progress(100), order("A"))
    assert "A" in after(OPEN, event("order.cancelled", order="A"), order("A")).orders


def test_an_update_changes_only_the_fields_that_it_gives():
    state = after(
        OPEN,
        event("order.updated", order="A", due=hours(5)),
        event("order.updated", order="A", priority="high"),
    )
    changed = state.orders["A"]
    assert (changed.quantity, changed.due, changed.priority) == (100, hours(5), "high")


def test_an_older_availability_event_does_not_override_a_newer_one():
    state = after(
        OPEN,
        event("machine.up", machine="L1-CS", time=hours(2)),
        event("machine.down", machine="L1-CS", time=hours(1)),
    )
    assert state.machine_outage("L1-CS") is None


def test_an_event_with_no_time_counts_even_after_one_from_a_clock_that_runs_ahead():
    state = after(OPEN, event("line.down", line="L1", time=hours(999)), event("line.up", line="L1"))
    assert state.line_outage("L1") is None
