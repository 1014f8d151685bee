from dataclasses import replace

import pytest

from harness.builders import NOW, after, event, hours, line, order, plant
from linewise.analysis import validate
from linewise.analysis.remedies import remedies
from linewise.domain.errors import InputError
from linewise.planning import Effort, replan

ONE_LINE = plant(lines=[line("L1")])
DAYS = [{"start": "06:00", "end": "14:00"}]


def tried(state, name):
    """By kind. Whatever is said to work must do so when it is carried out."""
    live = replan(state, None, NOW)
    found = remedies(state, live, NOW, name).remedies
    for remedy in found:
        lines = [
            dict(each) | {"extra_shifts": remedy.extra_shifts.get(each.id, ())}
            for each in state.plant.lines
        ]
        mended = after(replace(state, plant=state.plant.changed(lines=lines)), *remedy.events)
        plan = replan(mended, live, NOW, effort=Effort.QUICK)
        assert (name not in plan.missed_orders) == remedy.works
        assert validate(mended.plant, plan, state=mended).ok
    return {remedy.kind: remedy for remedy in found}


def test_one_extra_shift_rescues_an_order_that_a_priority_cannot():
    state = after(plant(lines=[line("L1")], shifts=DAYS), order("A", "a", 2000, due=hours(32)))
    found = tried(state, "A")
    (shift,) = found["shift"].extra_shifts["L1"]
    assert (shift.start, shift.end, found["shift"].works) == (hours(8), hours(16), True)
    assert not found["priority"].works
    assert list(found) == ["shift", "priority"]


def test_a_higher_priority_names_the_order_that_it_hurts():
    state = after(ONE_LINE, order("A", due=hours(2), priority="low"), order("B", "b", due=hours(2)))
    remedy = tried(state, "A")["priority"]
    assert remedy.works
    assert [(each.order, each.after.late) for each in remedy.hurt] == [("B", True)]


@pytest.mark.parametrize("arrivals", [[], [{"time": hours(90), "quantity": 5000}]])
def test_the_short_part_is_asked_for_no_sooner_than_it_is_needed(arrivals):
    stock = event("material.updated", part="MCU", quantity=0, arrivals=arrivals)
    remedy = tried(after(ONE_LINE, stock, order("A", due=hours(40))), "A")["material"]
    assert (remedy.works, remedy.action) == (True, "Get 1,600 × MCU by Tue 05 Jan 12:00")
    assert sum(each["quantity"] for each in remedy.events[0]["arrivals"]) == (
        5000 if arrivals else 1600
    )


def test_a_pin_or_a_hold_is_itself_questioned():
    pinned = event("order.pinned", order="A", line="L1")
    state = after(plant(), order("A", "a", 1000, due=hours(7)), pinned)
    assert tried(state, "A")["unpin"].works
    held = after(plant(), order("A"), event("order.held", order="A"))
    assert tried(held, "A")["resume"].works


@pytest.mark.parametrize(("due", "reason"), [(50, "on time"), (-1, "already overdue")])
def test_there_is_nothing_to_try_for_an_order_that_is_on_time_or_overdue(due, reason):
    with pytest.raises(InputError, match=reason):
        remedies(after(ONE_LINE, order("A", due=hours(due))), None, NOW, "A")
