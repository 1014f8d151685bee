from datetime import datetime, timedelta

import pytest

from harness.builders import NOW, hours, line, order, plant
from tests.planning.invariants import Floor

DAY_SHIFT = [{"days": ["mon", "tue", "wed", "thu", "fri"], "start": "06:00", "end": "14:00"}]


def one_line(line_fields=None, **fields):
    return plant(lines=[line("L1", **(line_fields or {}))], **fields)


def test_a_run_takes_its_changeover_and_its_cycles():
    run = Floor(one_line(), order("A", quantity=100)).run("A")
    assert (run.start, run.end, run.cycle_seconds, run.cost) == (NOW, hours(1.5), 36, 150)


def test_a_run_pauses_overnight():
    run = Floor(one_line(shifts=DAY_SHIFT), order("A", quantity=850)).run("A")
    assert run.end == hours(25)


def test_a_run_that_fills_a_shift_ends_with_it_and_the_next_starts_in_the_morning():
    floor = Floor(one_line(shifts=DAY_SHIFT), order("A", quantity=750), order("B", "b"))
    assert (floor.run("A").end, floor.run("B").start) == (hours(8), hours(24))


def test_a_run_that_would_start_in_a_shifts_last_second_starts_in_the_morning():
    half_a_second_less = one_line({"changeover_minutes": 30 - 0.5 / 60}, shifts=DAY_SHIFT)
    floor = Floor(half_a_second_less, order("A", quantity=750, due=hours(8)), order("B", "b"))
    assert (floor.run("A").end, floor.run("B").start) == (hours(8), hours(24))


def test_nothing_is_built_at_the_weekend():
    floor = Floor(one_line(shifts=DAY_SHIFT), order("A"), now=hours(4 * 24 + 9))
    assert floor.run("A").start == hours(7 * 24)


def test_no_shift_starts_on_a_holiday():
    floor = Floor(one_line(shifts=DAY_SHIFT, holidays=["2027-01-04"]), order("A"))
    assert floor.run("A").start == hours(24)


def test_a_lines_own_shifts_replace_the_plants():
    nights = {"shifts": [{"start": "22:00", "end": "02:00"}]}
    assert Floor(one_line(nights, shifts=DAY_SHIFT), order("A")).run("A").start == hours(16)


def test_a_run_pauses_for_planned_maintenance():
    work = {"maintenance": [{"start": "2027-01-04T07:00", "end": "2027-01-04T10:00"}]}
    assert Floor(one_line(work), order("A")).run("A").end == hours(4.5)


@pytest.mark.parametrize(
    ("evening", "boards_that_night"),
    [("2027-03-27T22:00+01:00", 650), ("2027-10-30T22:00+02:00", 850)],
)
def test_the_night_shift_is_an_hour_shorter_or_longer_when_the_clocks_change(
    evening, boards_that_night
):
    nights = one_line(shifts=[{"start": "22:00", "end": "06:00"}], horizon_hours=12)
    floor = Floor(nights, order("A", quantity=2000), now=datetime.fromisoformat(evening))
    assert floor.run("A").quantity == boards_that_night
    assert f"{floor.run('A').end:%H:%M}" == "06:00"


def test_the_horizon_rolls_forward_with_no_event():
    floor = Floor(one_line(horizon_hours=24), order("A", release=hours(30)))
    assert "after the horizon" in floor.plan.unplanned[0].reason
    floor.send(at=hours(10))
    assert floor.run("A").start == hours(30)


def test_back_to_back_runs_of_a_single_sided_board_need_no_changeover():
    floor = Floor(one_line(), order("A1"), order("B", "b"), order("A2"))
    assert floor.plan.cost_breakdown.changeovers == 100
    assert floor.plan.runs[-1].end == hours(4)


def test_shared_changeovers_make_room_for_more_work():
    orders = [order(f"A{number}") for number in range(8)]
    assert Floor(one_line(horizon_hours=8.5), *orders).unplanned() == {}


def test_work_does_not_start_before_its_release_nor_hold_up_other_work():
    floor = Floor(
        one_line(),
        order("later", release=hours(20), due=hours(30)),
        order("now", "b", due=hours(99)),
    )
    assert (floor.run("now").start, floor.run("later").start) == (NOW, hours(20))


def test_a_short_window_after_release_is_met_on_two_lines():
    floor = Floor(plant(), order("A", quantity=600, release=hours(20), due=hours(24)))
    assert floor.lines("A").keys() == {"L1", "L2"}
    assert not floor.plan.late_orders


def test_a_due_date_with_no_time_means_the_end_of_that_day():
    run = Floor(one_line(), order("A", quantity=1700, due="2027-01-04")).run("A")
    assert run.end > NOW + timedelta(hours=17)
    assert not run.late
