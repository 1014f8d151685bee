import pytest

from harness.builders import NOW, board, event, hours, line, order, plant
from tests.planning.invariants import Floor


def one_line(**fields):
    return plant(lines=[line("L1")], **fields)


def test_no_orders_is_an_ordinary_state():
    plan = Floor(plant()).plan
    assert (plan.runs, plan.unplanned, plan.cost) == ((), (), 0)


def test_work_goes_to_the_cheapest_line():
    assert Floor(plant(), order("A")).lines("A") == {"L1": 100}


def test_on_time_on_a_dear_line_beats_late_on_a_cheap_one():
    floor = Floor(plant(), order("A", "a", 300, due=hours(4)), order("B", "b", 300, due=hours(4)))
    assert not floor.plan.late_orders
    assert {run.line for run in floor.plan.runs} == {"L1", "L2"}


def test_an_order_is_split_to_be_on_time():
    floor = Floor(plant(), order("A", quantity=1500, due=hours(10)))
    assert floor.lines("A").keys() == {"L1", "L2"}
    assert not floor.plan.late_orders


def test_the_margin_is_given_up_before_an_order_is_late():
    run = Floor(one_line(), order("A", quantity=950, due=hours(10))).run("A")
    assert (run.end, run.late) == (hours(10), False)


def test_late_beats_unplanned():
    floor = Floor(one_line(), order("A", quantity=1000, due=hours(2)))
    assert floor.unplanned() == {}
    assert floor.run("A").late


@pytest.mark.parametrize(("lower", "higher"), [("low", "normal"), ("normal", "high")])
@pytest.mark.parametrize("higher_arrives_first", [True, False])
def test_the_lower_priority_is_the_one_to_be_late(lower, higher, higher_arrives_first):
    first = order("lower", "a", 400, due=hours(5), priority=lower)
    second = order("higher", "b", 400, due=hours(5), priority=higher)
    if higher_arrives_first:
        first, second = second, first
    assert Floor(one_line(), first).send(second).late_orders == {"lower"}


@pytest.mark.parametrize("doomed_quantity", [500, 2500])
def test_an_order_that_is_late_anyway_makes_no_equal_order_late(doomed_quantity):
    doomed = order("doomed", "b", doomed_quantity, due=hours(doomed_quantity / 125))
    floor = Floor(one_line(), order("feasible", "a", 1000, due=hours(12)), doomed)
    assert floor.plan.late_orders == {"doomed"}


def test_one_large_order_slips_sooner_than_several_small_ones():
    small = [order(f"small {n}", "double", 50, due=hours(12)) for n in range(3)]
    floor = Floor(one_line(), order("large", "a", 1000, due=hours(12)), *small)
    assert floor.plan.late_orders == {"large"}


def test_an_order_too_small_to_split_still_goes_before_a_lower_priority():
    floor = Floor(
        plant(lines=[line(name, changeover_minutes=60) for name in ("L1", "L2")]),
        order("low 1", "double", 1349, due=hours(6), priority="low"),
        order("low 2", "double", 128, due=hours(6), priority="low"),
        order("small", "a", 97, due=hours(4)),
    )
    assert "small" not in floor.plan.late_orders


def test_the_lower_priority_is_the_one_left_out():
    floor = Floor(one_line(horizon_hours=10), order("low", "a", 900, priority="low"))
    floor.send(order("high", "b", 900, priority="high"))
    assert floor.unplanned().keys() == {"low"}


def test_priority_counts_line_time_and_not_boards():
    slow = board("slow", components=[{"part": "MCU", "class": "large", "quantity": 400}])
    floor = Floor(
        one_line(horizon_hours=10, boards=[board("a"), slow]),
        order("many", "a", 900),
        order("few", "slow", 40, priority="high"),
    )
    assert floor.unplanned().keys() == {"many"}


def test_late_work_of_a_high_priority_displaces_punctual_work_of_a_low_one_from_a_full_plant():
    floor = Floor(one_line(horizon_hours=10), order("low", "a", 900, priority="low"))
    floor.send(order("high", "b", 900, due=hours(-1), priority="high"))
    assert floor.unplanned().keys() == {"low"}


def test_a_huge_order_with_no_due_date_leaves_room_for_its_equals_that_have_one():
    floor = Floor(one_line(horizon_hours=10), order("huge", "a", 900_000))
    floor.send(order("punctual", "b", 300, due=hours(9)), order("overdue", "b", due=hours(-1)))
    assert floor.unplanned().keys() == {"huge"}


def test_an_order_due_after_the_horizon_yields_to_one_due_within_it():
    floor = Floor(
        one_line(horizon_hours=10),
        order("next month", "a", 900, due=hours(700), priority="high"),
        order("today", "b", 900, due=hours(10), priority="low"),
    )
    assert floor.unplanned().keys() == {"next month"}


def test_an_overdue_order_is_planned_as_soon_as_it_harms_nothing():
    floor = Floor(one_line(), order("relaxed", "a", 2000, due=hours(100)))
    floor.send(order("overdue", "b", due=hours(-24)))
    assert (floor.run("overdue").start, floor.plan.late_orders) == (NOW, {"overdue"})


def test_an_overdue_order_takes_an_idle_line_sooner_than_wait_for_a_cheap_one():
    floor = Floor(
        plant(),
        order("tight", "a", 9800, due=hours(99)),
        event("order.pinned", order="tight", line="L1"),
        order("overdue", "b", due=hours(-1), priority="high"),
    )
    assert (floor.run("overdue").line, floor.run("overdue").start) == ("L2", NOW)


@pytest.mark.parametrize(("other", "goes_first"), [("low", "urgent"), ("high", "long")])
def test_an_order_that_has_just_slipped_does_not_wait_days_for_a_lower_priority(other, goes_first):
    floor = Floor(
        one_line(),
        order("urgent", "a", 200, due=hours(3), priority="high"),
        order("long", "b", 9000, due=hours(95), priority=other),
    )
    floor.send(at=hours(3.1))
    assert floor.sequence("L1")[0] == goes_first


def test_a_late_order_does_not_wait_behind_undated_work_that_overflows_anyway():
    floor = Floor(one_line(), order("stock", "a", 30_000))
    floor.send(order("dated", "b", 300, due=hours(1)))
    assert floor.run("dated").end == hours(3.5)


def test_an_order_due_past_the_horizon_yields_only_what_it_can_build_afterwards():
    floor = Floor(
        one_line(horizon_hours=24, planning={"margin_minutes": 0}),
        order("customer", "a", 2000, due=hours(30), priority="high"),
        order("today", "b", 2000, due=hours(24)),
    )
    assert 0 <= floor.unplanned().get("customer", 0) <= 550


def test_an_order_due_just_past_the_horizon_yields_nothing_to_stock():
    stock, customer = order("stock", "a", 5000), order("customer", "b", 2000, due=hours(30))
    assert Floor(one_line(horizon_hours=24), stock, customer).unplanned().keys() == {"stock"}


def test_an_order_is_not_kept_waiting_for_weeks_so_that_its_equal_is_just_on_time():
    floor = Floor(
        one_line(horizon_hours=400),
        order("overdue", "a", 100, due=hours(-1)),
        order("long", "b", 30_000, due=hours(301)),
    )
    assert floor.run("overdue").start == NOW
