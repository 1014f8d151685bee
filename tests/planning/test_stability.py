import random
from collections import Counter
from datetime import timedelta
from itertools import product

import pytest

from harness.builders import event, hours, line, order, plant
from linewise.domain.plan import passes_in_order
from linewise.planning import Effort, is_worth_publishing, replan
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


def test_a_pin_moves_even_a_running_job():
    floor = Floor(plant(), order("A"), event("order.progress", order="A", line="L1", completed=1))
    plan = floor.send(event("order.pinned", order="A", line="L2"))
    assert (floor.lines("A"), plan.warnings) == ({"L2": 99}, ())


def test_work_that_is_overtaken_inside_the_frozen_window_is_listed_and_priced():
    floor = Floor(plant(lines=[line("L1")]), order("A", due=hours(100)))
    plan = floor.send(order("rush", "b", due=hours(2)))
    (overtaken,) = (change for change in plan.changes if change.overtaken_by)
    assert (overtaken.order, overtaken.overtaken_by, overtaken.quantity) == ("A", "rush", 0)
    assert (plan.penalties.moves, plan.units_moved) == (50, 0)


@pytest.mark.parametrize(
    ("load", "batch_sides", "seed"),
    [
        *product([0.7, 1.6], [False, True], [3]),
        *product([0.7], [True], [6, 12, 21]),  # These share an order between two batches.
    ],
)
def test_with_the_floor_on_plan_nothing_moves(load, batch_sides, seed):
    rng, size = random.Random(seed), int(load * 260)
    orders = [
        order(
            f"O{n}",
            rng.choice(["a", "b", "double"]),
            rng.randint(size // 4, size),
            due=hours(rng.randint(4, 40)),
            priority=rng.choice(["low", "normal", "high"]),
        )
        for n in range(30)
    ]
    floor = Floor(plant(horizon_hours=40, planning={"batch_sides": batch_sides}), *orders)
    assert bool(floor.plan.unplanned) == (load > 1)
    for _ in range(12):
        before, now = floor.plan, a_time_with_every_line_building(floor.plan)
        plan = floor.send(*reports(floor, now), at=now)
        assert [change for change in plan.changes if change.source and change.target] == []
        for name in ("L1", "L2"):
            kept = order_of_work(before, name, now)
            assert order_of_work(plan, name, now)[: len(kept)] == kept


def order_of_work(plan, line, now):
    runs = (run for run in plan.runs if run.line == line and run.end > now)
    return [run.order for run in sorted(runs, key=lambda run: run.end)]


def building(each):
    return each.start + timedelta(seconds=each.changeover_seconds)


def a_time_with_every_line_building(plan):
    """Linewise counts a changeover as done once it is reported, and not before."""
    passes = [each for run in plan.runs for each in run.passes]
    moment = plan.planned_at + timedelta(minutes=50)
    while any(
        each.start - timedelta(minutes=1) <= moment <= building(each) + timedelta(minutes=1)
        for each in passes
    ):
        moment += timedelta(minutes=1)
    return moment


def reports(floor, now):
    totals = Counter()
    for run, each in passes_in_order(floor.plan.runs):
        if each.start < now:
            key, before = (
                (run.order, run.line, each.side),
                floor.state.orders[run.order].progress.get(run.line),
            )
            totals[key] += min(each.quantity, (now - building(each)) // timedelta(seconds=36))
            total = totals[key] + (before.passes.get(each.side, 0) if before else 0)
            yield event(
                "order.progress", order=run.order, line=run.line, side=each.side, completed=total
            )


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


def test_a_seed_gives_the_same_plan_whichever_thread_does_the_work():
    rng = random.Random(5)
    orders = [
        order(f"O{n}", rng.choice(["a", "b", "double"]), rng.randint(45, 180), due=hours(n + 4))
        for n in range(30)
    ]
    floor = Floor(plant(horizon_hours=40, planning={"batch_sides": True}), *orders)
    for _ in range(3):
        assert replan(floor.state, None, floor.now).runs == floor.plan.runs
