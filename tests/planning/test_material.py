"""A `board()` takes 16 MCUs. `Floor.send` checks that no plan uses a part before it is there."""

import pytest

from harness.builders import NOW, after, board, event, hours, line, mix_plant, order, plant
from linewise import InputError
from linewise.analysis import parse_scenario, what_if
from linewise.runtime.monitoring.gauges import _plan
from linewise.runtime.workers.planner import PackedPlan
from tests.planning.invariants import Floor

ONE_LINE = plant(lines=[line("L1")])


def stock(boards, *arrivals):
    """Enough MCUs for so many boards, and (hours, boards) more."""
    listed = [{"time": hours(after), "quantity": 16 * more} for after, more in arrivals]
    return event("material.updated", part="MCU", quantity=16 * boards, arrivals=listed)


def progress(order, completed, **fields):
    return event("order.progress", order=order, line="L1", completed=completed, **fields)


def test_a_short_order_builds_what_it_can_and_its_reason_names_the_shortage():
    floor = Floor(ONE_LINE, stock(300, (500, 50)), order("A", quantity=1000, due=hours(9)))
    (entry,) = floor.plan.unplanned
    assert (floor.run("A").quantity, floor.run("A").late, entry.quantity) == (300, False, 700)
    assert entry.reason == "It is short of 11,200 × MCU, and the next arrival is Mon 25 Jan 02:00."


def test_the_rest_is_built_when_its_parts_arrive():
    floor = Floor(ONE_LINE, stock(300, (20, 700)), order("A", quantity=1000, due=hours(26)))
    first, second = floor.runs("A")
    assert (first.quantity, second.start, second.material_at) == (300, hours(20), hours(20))
    assert "waits for parts until Tue 05 Jan 02:00. It is short of 11,200 × MCU" in second.reason


def test_a_line_does_not_stand_idle_for_parts_while_other_work_is_ready():
    chips = board("chips", components=[{"part": "100n 0402", "class": "chip", "quantity": 320}])
    floor = Floor(
        plant(lines=[line("L1")], boards=[board("a"), chips]),
        order("A", quantity=600),
        order("B", "chips"),
        progress("A", 0),
    )
    floor.send(stock(200, (48, 400)))
    assert floor.sequence("L1") == ["A", "B", "A"]


@pytest.mark.parametrize(
    ("winner", "loser"),
    [
        ({"priority": "high", "due": hours(90)}, {"due": hours(9)}),
        ({"due": hours(9)}, {"due": hours(90)}),
    ],
)
def test_scarce_parts_go_by_priority_and_then_by_due_date(winner, loser):
    floor = Floor(ONE_LINE, stock(100), order("loser", "b", **loser), order("winner", **winner))
    assert floor.unplanned() == {"loser": 100}


def test_an_order_that_lacks_one_part_hoards_no_other():
    chips = board("chips", components=[{"part": "100n 0402", "class": "chip", "quantity": 320}])
    floor = Floor(
        plant(boards=[board("a"), chips]),
        stock(0),
        event("material.updated", part="100n 0402", quantity=32_000),
        order("A", priority="high"),
        order("B", "chips"),
    )
    assert floor.unplanned() == {"A": 100}


def test_what_can_be_built_is_in_whole_panels():
    factory = plant(boards=[board("a", boards_per_panel=6)])
    assert Floor(factory, stock(100), order("A", quantity=200)).run("A").quantity == 96


def test_progress_draws_stock_down_side_by_side_and_a_correction_gives_it_back():
    state = after(ONE_LINE, stock(1000), order("A", "double", 300))
    left = []
    for report in (
        progress("A", 300, side="bottom"),
        progress("A", 200),
        progress("A", 20, correction=True),
    ):
        state = after(state, report)
        left.append(state.stock["MCU"].quantity // 16)
    assert left == [700, 500, 680]


def test_stock_never_goes_below_zero_and_an_arrival_counts_once_its_time_has_passed():
    state = after(ONE_LINE, stock(10, (2, 100)), order("A", quantity=500), progress("A", 50))
    assert state.stock["MCU"].quantity == 0
    assert after(state, progress("A", 80), now=hours(3)).stock["MCU"].quantity == 70 * 16


def test_building_on_plan_with_scarce_parts_is_no_news():
    floor = Floor(ONE_LINE, stock(300, (20, 700)), order("A", quantity=1000, due=hours(40)))
    assert floor.send(progress("A", 100), at=hours(1.5)).settled
    assert floor.send(progress("A", 300), at=hours(20)).settled


def test_new_stock_and_lifting_the_limit_bring_an_order_into_the_plan():
    floor = Floor(ONE_LINE, stock(0), order("long", "b", 1), order("A", due=hours(2)))
    assert not floor.send(stock(100)).late_orders
    assert floor.send(event("material.updated", part="MCU", quantity=None)).unplanned == ()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"part": "MCV", "quantity": 5}, "unknown part 'MCV'"),
        ({"part": "MCU", "quantity": -5}, "quantity"),
        ({"part": "MCU"}, "quantity: Field required"),
        (
            {"part": "MCU", "quantity": 5, "arrivals": [{"time": "soon", "quantity": 1}]},
            "arrivals.0.time",
        ),
    ],
)
def test_bad_stock_is_rejected_with_its_cause(fields, cause):
    with pytest.raises(InputError, match=cause):
        after(ONE_LINE, event("material.updated", **fields))


def test_a_held_order_leaves_the_plan_and_its_parts_to_others_until_it_is_resumed():
    floor = Floor(ONE_LINE, stock(100), order("A", due=hours(5)), order("B", "b"), progress("A", 0))
    (entry,) = floor.send(event("order.held", order="A")).unplanned
    assert (entry.order, entry.reason, entry.held) == ("A", "It is on hold.", True)
    floor.send(event("order.resumed", order="A"))
    assert (floor.unplanned(), floor.plan.late_orders) == ({"B": 100}, set())


def test_a_what_if_can_delay_an_arrival_and_the_simulator_waits_for_it():
    state = after(ONE_LINE, stock(0, (2, 100)), order("A", due=hours(5)))
    result = what_if(state, None, NOW, parse_scenario({"events": [stock(0, (30, 100))]}, ONE_LINE))
    finishes = [side.orders["A"].finish_p50 for side in (result.baseline, result.scenario)]
    assert (finishes, result.difference.late_orders) == ([hours(3.5), hours(31.5)], 1)


def test_a_two_sided_order_waits_to_be_built_in_one_run_where_it_has_the_time():
    floor = Floor(ONE_LINE, order("A", "double", 300, due=hours(20)))
    plan = floor.send(stock(400, (2, 200)))
    assert (floor.run("A").start, len(floor.run("A").passes)) == (hours(2), 2)
    assert floor.send().runs == plan.runs
    floor.send(event("order.updated", order="A", due=hours(8.2)))
    assert (floor.plan.late_orders, floor.runs("A")[0].start) == (set(), NOW)


def test_the_metrics_give_mounts_the_changeover_share_and_the_orders_that_are_short():
    short = event("material.updated", part="e", quantity=0)
    plan = Floor(mix_plant("abcd", "e"), short, order("1", "abcd", 120), order("2", "e")).plan
    values = {
        each.name: each.samples[0].value for each in _plan(PackedPlan.of(plan, None, "start"))
    }
    assert values["linewise_planned_reel_mounts"] == 4
    assert values["linewise_changeover_ratio"] == pytest.approx(18 / 90)
    assert values["linewise_orders_short_of_material"] == 1
