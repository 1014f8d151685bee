import pytest

from linewise.planning import Effort, is_worth_publishing, replan
from tests.builders import event, hours, line, order, plant
from tests.planning.invariants import Floor


def changes(plan):
    return [
        (change.order, change.source, change.target, change.quantity) for change in plan.changes
    ]


def plan_then_free_the_cheaper_line(cheaper_by, *orders):
    lines = [line("L1", cost_per_hour=100 * (1 - cheaper_by)), line("L2")]
    floor = Floor(plant(lines=lines), event("line.down", line="L1"), *orders)
    floor.send(event("line.up", line="L1"))
    return floor


def test_planned_work_does_not_move_for_a_small_saving():
    floor = plan_then_free_the_cheaper_line(0.01, order("A", "a", 1000), order("B", "b", 1000))
    assert floor.plan.changes == ()


def test_work_moves_for_a_large_saving_but_not_from_inside_the_frozen_window():
    floor = plan_then_free_the_cheaper_line(0.25, order("A", "a", 1000), order("B", "b", 1000))
    assert changes(floor.plan) == [("B", "L2", "L1", 1000)]


def test_replanning_with_no_news_changes_nothing():
    orders = [order(f"O{n}", "ab"[n % 2], 300 + 70 * n, due=hours(8 + 5 * n)) for n in range(12)]
    floor = Floor(plant(), *orders)
    before = floor.plan
    assert floor.send().runs == before.runs
    assert floor.plan.revision == before.revision + 1


def test_a_new_order_does_not_jump_work_that_is_about_to_start_unless_it_must():
    floor = Floor(plant(lines=[line("L1")]), order("A", due=hours(100)))
    floor.send(order("B", "b", due=hours(50)))
    assert floor.sequence("L1") == ["A", "B"]


def test_changes_list_new_cut_and_cancelled_work():
    floor = Floor(plant(), order("A", quantity=500), order("B", "b"))
    assert changes(floor.plan) == [("A", None, "L1", 500), ("B", None, "L1", 100)]
    plan = floor.send(
        event("order.updated", order="A", quantity=300), event("order.cancelled", order="B")
    )
    assert sorted(changes(plan)) == [("A", "L1", None, 200), ("B", "L1", None, 100)]


def test_a_pinned_order_goes_to_its_line_and_may_leave_once_unpinned():
    floor = Floor(plant(planning={"frozen_hours": 0}), order("A"))
    floor.send(event("order.pinned", order="A", line="L2"))
    assert (floor.run("A").line, floor.run("A").pinned) == ("L2", True)
    floor.send(event("order.unpinned", order="A"))
    assert floor.run("A").line == "L1"


def test_a_pin_that_cannot_be_honoured_is_reported_and_the_order_is_built_elsewhere():
    floor = Floor(plant(), order("A"), event("order.pinned", order="A", line="L2"))
    plan = floor.send(event("machine.down", machine="L2-PAP"))
    assert floor.lines("A") == {"L1": 100}
    (warning,) = plan.warnings
    assert "pin of A to L2 cannot be honoured: no working machine can place MCU" in warning


def test_a_pin_does_not_move_a_running_job_and_says_so():
    floor = Floor(plant(), order("A"), event("order.progress", order="A", line="L1", completed=1))
    plan = floor.send(event("order.pinned", order="A", line="L2"))
    assert floor.lines("A") == {"L1": 99}
    assert "already running on L1" in plan.warnings[0]


@pytest.mark.parametrize("quantity", [955, 1000, 1100])
def test_no_part_of_a_split_order_is_below_the_minimum_lot(quantity):
    policy = {"minimum_lot": 200, "margin_minutes": 0}
    floor = Floor(plant(planning=policy), order("A", quantity=quantity, due=hours(10)))
    assert floor.lines("A") == {"L1": quantity - 200, "L2": 200}


def test_a_second_look_is_published_only_for_a_real_gain():
    floor = Floor(plant(planning={"frozen_hours": 0}), event("line.down", line="L1"), order("A"))
    same = replan(floor.state, floor.plan, floor.now, effort=Effort.THOROUGH)
    assert not is_worth_publishing(floor.plan, same, floor.state.plant)
    before = floor.plan
    assert is_worth_publishing(before, floor.send(event("line.up", line="L1")), floor.state.plant)
