import pytest

from harness.builders import event, hours, line, order, plant
from linewise.domain.errors import InputError
from linewise.planning import explain
from tests.planning.invariants import Floor

ONE_LINE = plant(lines=[line("L1")], horizon_hours=24)


def test_an_unplanned_order_names_the_part_that_no_working_machine_can_place():
    (entry,) = Floor(ONE_LINE, order("A"), event("machine.down", machine="L1-PAP")).plan.unplanned
    assert entry.reason == (
        "No line can build a: on L1, no working machine can place MCU (class large) "
        "(L1-PAP stopped)."
    )


def test_a_late_order_says_which_lines_are_full_until_when():
    floor = Floor(
        ONE_LINE,
        order("first", "a", 450, due=hours(5), priority="high"),
        order("second", "b", 200, due=hours(5)),
    )
    assert floor.run("second").reason == (
        "It cannot be finished by Mon 04 Jan 11:00: L1 is full until Mon 04 Jan 11:00."
    )


def test_an_order_that_is_too_big_says_how_much_of_it_each_line_has_time_for():
    (entry,) = Floor(ONE_LINE, order("A", quantity=5000)).plan.unplanned
    assert entry.quantity == 2650
    assert entry.reason.endswith("L1 has time for only 2,350 of its 5,000 boards.")


def test_an_overdue_order_says_so():
    run = Floor(ONE_LINE, order("A", due=hours(-1))).run("A")
    assert run.reason == "Already overdue: it was due Mon 04 Jan 05:00."


def test_a_plan_breaks_down_its_cost_and_names_each_lines_bottleneck():
    plan = Floor(
        plant(lines=[line("L1", oven_seconds=72), line("L2", cost_per_hour=900)]), order("A")
    ).plan
    assert (plan.cost_breakdown.production, plan.cost_breakdown.changeovers) == (200, 50)
    assert [status.bottleneck for status in plan.lines] == ["oven", None]


def test_explain_compares_the_chosen_line_with_the_others():
    lines = [line("L1"), line("L2", cost_per_hour=150), line("L3"), line("L4", efficiency=0.1)]
    floor = Floor(plant(lines=lines), order("A", due=hours(5)), event("line.down", line="L3"))
    assert [option.verdict for option in explain(floor.state, floor.plan, "A").lines] == [
        "Chosen.",
        "On time, but costs 75 more.",
        "Cannot build it: the line is down.",
        "It would be late here, or make other work late.",
    ]


def test_explain_suggests_the_order_that_was_meant():
    floor = Floor(ONE_LINE, order("WO-1001"))
    with pytest.raises(InputError, match="did you mean 'WO-1001'"):
        explain(floor.state, floor.plan, "WO1001")


def test_a_reason_names_the_stop_that_takes_the_time():
    work = [{"machine": "L1-PAP", "start": hours(2), "end": hours(30)}]
    floor = Floor(plant(lines=[line("L1", maintenance=work)]), order("A", "a", 1000, due=hours(24)))
    assert floor.runs("A")[-1].reason.endswith(
        "L1 has time for only 150 of its 1,000 boards "
        "(L1-PAP is in maintenance until Tue 05 Jan 12:00)."
    )


def test_explain_sees_room_on_both_sides_of_a_stop():
    work = [{"machine": "L2-PAP", "start": hours(8), "end": hours(9)}]
    lines = [line("L1"), line("L2", cost_per_hour=150, maintenance=work)]
    floor = Floor(plant(lines=lines, horizon_hours=18), order("A", quantity=1000))
    other = explain(floor.state, floor.plan, "A").lines[1]
    assert (other.verdict, other.end) == ("On time, but costs 525 more.", hours(11.5))


def test_a_reason_counts_only_the_time_that_a_running_job_leaves():
    floor = Floor(
        ONE_LINE,
        order("running", "a", 300, due=hours(2), priority="high"),
        event("order.progress", order="running", line="L1", completed=100),
        order("B", "b", 400, due=hours(5)),
    )
    assert floor.run("B").reason.endswith("L1 has time for only 250 of its 400 boards.")
