import pytest

from harness.builders import NOW, board, event, hours, line, order, plant
from tests.planning.invariants import Floor


def equal_lines(count, **fields):
    return plant(lines=[line(f"L{number + 1}") for number in range(count)], **fields)


def changeovers(plan):
    return sum(each.changeover_seconds > 0 for run in plan.runs for each in run.passes)


def test_each_board_gets_a_line_where_mixing_them_would_be_late():
    orders = [order(f"O{n}", "ab"[n % 2], 50, due=hours(3.5)) for n in range(12)]
    plan = Floor(equal_lines(2), *orders).plan
    assert (plan.late_orders, changeovers(plan)) == (set(), 2)


def test_overdue_work_is_batched_too():
    orders = [order(f"O{n}", "ab"[n % 2], 70, due=hours(-20)) for n in range(6)]
    assert changeovers(Floor(equal_lines(1), *orders).plan) == 2


def test_a_long_overdue_order_is_shared_over_idle_lines():
    floor = Floor(equal_lines(3), order("A", quantity=4500, due=hours(-1), priority="high"))
    assert floor.lines("A") == {"L1": 1500, "L2": 1500, "L3": 1500}


def test_a_short_overdue_order_is_not_chopped_up():
    assert len(Floor(equal_lines(4), order("A", quantity=200, due=hours(-1))).runs("A")) == 1


def test_an_order_that_is_late_anyway_stays_whole_though_a_part_could_be_on_time():
    doomed, other = order("A", "a", 900, due=hours(4)), order("B", "b", 300, due=hours(8))
    floor = Floor(equal_lines(1), doomed, other)
    assert (floor.plan.late_orders, len(floor.runs("A"))) == ({"A"}, 1)


def test_orders_that_share_a_release_window_use_the_line_that_only_one_of_them_can():
    factory = plant(boards=[board("a"), board("b", allowed_lines=["L1"])])
    window = {"release": hours(30), "due": hours(35)}
    floor = Floor(factory, order("A", "a", 350, **window), order("B", "b", 350, **window))
    assert (floor.plan.late_orders, floor.lines("A")) == (set(), {"L2": 350})


def test_an_order_is_not_split_to_keep_the_margin():
    assert Floor(equal_lines(2), order("A", quantity=900, due=hours(9.6))).lines("A").keys() in (
        {"L1"},
        {"L2"},
    )


def test_the_margin_is_kept_where_that_is_cheap():
    factory = plant(lines=[line("L1"), line("L2", cost_per_hour=101)])
    floor = Floor(factory, order("A", "a", 400, due=hours(9)), order("B", "b", 400, due=hours(9)))
    assert max(run.end for run in floor.plan.runs) == hours(4.5)


def test_a_split_is_in_whole_panels():
    factory = plant(boards=[board("a", boards_per_panel=8)])
    shares = Floor(factory, order("A", quantity=1603, due=hours(10))).lines("A")
    assert sorted(boards % 8 for boards in shares.values()) == [0, 3]


def test_more_boards_for_a_split_order_extend_its_runs():
    floor = Floor(equal_lines(2), order("A", quantity=1600, due=hours(10)))
    floor.send(*(event("order.progress", order="A", line=n, completed=5) for n in ("L1", "L2")))
    plan = floor.send(event("order.updated", order="A", quantity=1950))
    assert (len(plan.runs), plan.late_orders) == (2, set())


@pytest.mark.parametrize("forbidder", ["order", "board"])
def test_an_order_or_its_board_can_forbid_splits(forbidder):
    factory = plant(boards=[board("a", splittable=forbidder != "board")])
    floor = Floor(
        factory, order("A", quantity=1500, due=hours(10), splittable=forbidder != "order")
    )
    assert floor.run("A").late


def test_a_split_order_is_joined_once_splits_are_forbidden():
    floor = Floor(plant(), order("A", quantity=1500, due=hours(10)))
    floor.send(event("order.updated", order="A", splittable=False))
    assert floor.run("A").quantity == 1500


def test_orders_of_one_board_share_their_side_changeovers_where_the_plant_allows():
    orders = [order(f"O{n}", "double", 60, due=hours(6)) for n in range(3)]
    assert changeovers(Floor(equal_lines(1), *orders).plan) == 6
    plan = Floor(equal_lines(1, planning={"batch_sides": True}), *orders).plan
    assert (changeovers(plan), plan.late_orders) == (2, set())


def test_an_urgent_order_stays_out_of_a_batch_that_would_make_it_late():
    floor = Floor(
        equal_lines(1, planning={"batch_sides": True}),
        order("urgent", "double", 50, due=hours(2)),
        order("A", "double", 300),
        order("B", "double", 300),
    )
    assert (floor.run("urgent").end, changeovers(floor.plan)) == (hours(2), 4)


def test_equal_plans_are_in_due_order_with_undated_work_last():
    dues = {"stock": None, "third": hours(90), "first": hours(30), "second": hours(60)}
    sizes = [50, 100, 700, 300]
    orders = [
        order(name, "a", size, due=dues[name]) for name, size in zip(dues, sizes, strict=True)
    ]
    floor = Floor(equal_lines(1), *orders)
    assert floor.sequence("L1") == ["first", "second", "third", "stock"]
    assert floor.run("first").start == NOW
