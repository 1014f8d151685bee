from dataclasses import replace

import pytest

from harness.builders import board, hours, line, order, plant
from tests.planning.invariants import Floor


@pytest.mark.parametrize("station", ["printer", "oven"])
def test_a_printer_or_oven_is_a_floor_on_the_cycle(station):
    floor = Floor(plant(lines=[line("L1", **{f"{station}_seconds": 50})]), order("A"))
    assert (floor.run("A").cycle_seconds, floor.plan.lines[0].bottleneck) == (50, station)


def test_efficiency_stretches_the_run_and_leaves_the_nominal_cycle():
    run = Floor(plant(lines=[line("L1", efficiency=0.5)]), order("A")).run("A")
    assert (run.cycle_seconds, run.end) == (36, hours(2.5))


def test_a_board_keeps_to_its_allowed_lines():
    floor = Floor(plant(boards=[board("a", allowed_lines=["L2"])]), order("A"))
    assert floor.lines("A") == {"L2": 100}


def test_a_cost_override_replaces_the_cost_of_line_time():
    run = Floor(plant(boards=[board("a", cost_per_board={"L2": 0.25})]), order("A")).run("A")
    assert (run.line, run.cost) == ("L2", 25 + 75)


def test_a_panel_shares_one_set_up_and_is_built_whole():
    run = Floor(plant(boards=[board("a", boards_per_panel=4)]), order("A", quantity=9)).run("A")
    assert run.cycle_seconds == 33
    assert (run.end - run.start).total_seconds() == 1800 + 12 * 33


def test_a_two_sided_board_passes_twice_with_a_changeover_for_each_side():
    floor = Floor(plant(lines=[line("L1")]), order("A", "double"), order("B", "double"))
    assert [(run.cycle_seconds, run.end) for run in floor.plan.runs] == [
        (72, hours(3)),
        (72, hours(6)),
    ]
    assert [allocation.side for allocation in floor.plan.allocations] == ["bottom", "top"]


def test_a_plant_with_no_costs_still_plans_on_time():
    free = [line(name, cost_per_hour=0) for name in ("L1", "L2")]
    floor = Floor(plant(lines=free), order("A", quantity=1500, due=hours(10)))
    assert (floor.unplanned(), floor.plan.late_orders) == ({}, set())


def test_orders_outlive_a_change_of_plant():
    floor = Floor(plant(), order("A"), order("B", "b"))
    floor.state = replace(floor.state, plant=plant(lines=[line("L3")], boards=[board("a")]))
    (entry,) = floor.send().unplanned
    assert floor.lines("A") == {"L3": 100}
    assert (entry.order, entry.reason) == ("B", "Board b is no longer in the plant file.")
