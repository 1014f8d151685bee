import pytest

from harness.builders import NOW, event, hours, line, order, plant
from tests.planning.invariants import Floor


def progress(order, line, completed, **fields):
    return event("order.progress", order=order, line=line, completed=completed, **fields)


def test_progress_shortens_the_run_and_is_not_a_change():
    floor = Floor(plant(), order("A", quantity=500))
    plan = floor.send(progress("A", "L1", 200))
    assert (floor.lines("A"), plan.changes) == ({"L1": 300}, ())


def one_line(**fields):
    return plant(lines=[line("L1")], **fields)


def test_a_running_job_stays_first_with_no_second_changeover():
    floor = Floor(one_line(), order("A", quantity=500, due=hours(100)))
    floor.send(progress("A", "L1", 100))
    floor.send(order("urgent", "b", due=hours(6), priority="high"))
    run = floor.run("A")
    assert (run.line, run.start, run.end, run.running) == ("L1", NOW, hours(4), True)


def test_a_running_job_is_interrupted_to_rescue_another_order():
    floor = Floor(one_line(), order("A", quantity=5000), progress("A", "L1", 100))
    plan = floor.send(order("rush", "b", due=hours(2)))
    assert (plan.late_orders, floor.sequence("L1")) == (set(), ["rush", "A"])
    assert not floor.run("A").running
    assert floor.send().runs == plan.runs


def test_a_running_job_is_shared_when_its_line_alone_would_make_it_late():
    floor = Floor(plant(), order("A", quantity=1000), progress("A", "L1", 100))
    plan = floor.send(event("order.updated", order="A", due=hours(6)))
    assert (plan.late_orders, floor.lines("A").keys()) == (set(), {"L1", "L2"})


def test_a_running_job_whose_release_moves_makes_way():
    floor = Floor(one_line(), order("A", quantity=900), order("B", "b"), progress("A", "L1", 100))
    floor.send(event("order.updated", order="A", release=hours(48)))
    floor.send()
    assert (floor.run("B").start, floor.run("A").start) == (NOW, hours(48))


def test_a_job_that_the_floor_began_before_its_release_carries_on():
    floor = Floor(one_line(), order("A", quantity=900, release=hours(48)))
    floor.send(progress("A", "L1", 100))
    floor.send()
    assert (floor.run("A").start, floor.run("A").running) == (NOW, True)


def test_a_job_that_the_floor_began_on_another_line_stays_there():
    floor = Floor(plant(), order("A", quantity=500))
    floor.send(progress("A", "L2", 10))
    floor.send()
    assert floor.lines("A") == {"L2": 490}


def test_a_running_job_moves_when_its_line_can_no_longer_build_it():
    floor = Floor(plant(), order("A", quantity=500))
    floor.send(progress("A", "L1", 100), event("machine.down", machine="L1-PAP"))
    assert floor.lines("A") == {"L2": 400}


def test_a_running_job_waits_for_a_repair_that_leaves_it_on_time():
    floor = Floor(plant(), order("A", quantity=500, due=hours(100)))
    floor.send(progress("A", "L1", 100), event("line.down", line="L1", until=hours(24)))
    assert (floor.run("A").start, floor.run("A").end) == (hours(24), hours(28))


def test_a_running_job_leaves_a_line_whose_long_repair_would_make_it_late():
    floor = Floor(plant(), order("A", quantity=500, due=hours(20)))
    floor.send(progress("A", "L1", 100), event("line.down", line="L1", until=hours(24)))
    assert floor.lines("A") == {"L2": 400}


def test_a_line_that_has_built_its_share_does_not_take_over_the_rest():
    floor = Floor(plant(), order("A", quantity=1500, due=hours(10)))
    shares = floor.lines("A")
    floor.send(progress("A", "L2", shares["L2"]))
    floor.send()
    assert floor.lines("A") == {"L1": shares["L1"]}


def test_the_next_order_for_the_loaded_board_needs_no_changeover():
    floor = Floor(plant(), order("A1"), order("A2"))
    floor.send(progress("A1", "L1", 100))
    assert floor.run("A2").end == hours(1)


def test_a_few_more_boards_extend_the_running_job():
    floor = Floor(plant(), order("A", "double", 500))
    floor.send(progress("A", "L1", 0))
    floor.send(event("order.updated", order="A", quantity=510))
    assert (floor.run("A").quantity, floor.run("A").running) == (510, True)


def test_a_first_pass_that_is_under_way_is_not_planned_again():
    floor = Floor(plant(), order("A", "double", 300))
    floor.send(progress("A", "L1", 200, side="bottom"))
    passes = [(each.side, each.quantity, each.changeover_seconds) for each in floor.run("A").passes]
    assert passes == [("bottom", 100, 0), ("top", 300, 1800)]


def test_a_job_in_its_second_pass_has_only_that_pass_left():
    floor = Floor(plant(), order("A", "double", 300))
    floor.send(progress("A", "L1", 300, side="bottom"), progress("A", "L1", 100))
    assert (floor.run("A").quantity, floor.run("A").end) == (200, hours(2))


def test_a_finished_order_leaves_the_plan_without_a_change():
    floor = Floor(plant(), order("A"))
    plan = floor.send(progress("A", "L1", 100))
    assert (plan.runs, plan.changes) == ((), ())


def test_a_job_that_resumes_after_its_work_was_moved_away_is_running_again():
    floor = Floor(plant(), order("A", quantity=1000), progress("A", "L1", 100))
    floor.send(event("line.down", line="L1"), progress("A", "L1", 101))
    floor.send(event("line.up", line="L1"))
    floor.send(progress("A", "L1", 150))
    assert (floor.lines("A"), floor.run("A").running) == ({"L1": 850}, True)


def test_a_few_boards_beyond_a_lines_share_do_not_move_the_rest():
    floor = Floor(plant(), order("A", quantity=1500, due=hours(10)))
    shares = floor.lines("A")
    floor.send(progress("A", "L2", shares["L2"]))
    floor.send(progress("A", "L2", shares["L2"] + 2))
    assert floor.lines("A") == {"L1": shares["L1"] - 2}


def test_a_delayed_report_counts_its_boards_but_does_not_change_the_running_job():
    floor = Floor(plant(), order("A", quantity=500), order("B", "b", 500))
    floor.send(progress("B", "L1", 50, time=hours(3)), progress("A", "L1", 120, time=hours(1)))
    assert (floor.run("B").running, floor.run("A").running, floor.run("A").quantity) == (
        True,
        False,
        380,
    )


@pytest.mark.parametrize("side", ["top", "bottom"])
def test_a_running_two_sided_job_changes_over_only_between_its_passes(side):
    floor = Floor(plant(), order("A", "double", 300), progress("A", "L1", 100, side=side))
    assert [each.changeover_seconds for each in floor.run("A").passes] == [0, 1800]


def passes_of(run):
    return [(each.side, each.quantity) for each in run.passes]


def test_finished_boards_with_no_word_of_sides_mean_that_the_first_pass_is_done():
    floor = Floor(plant(), order("A", "double", 300))
    floor.send(progress("A", "L1", 100))
    assert (passes_of(floor.run("A")), floor.run("A").end) == ([("top", 200)], hours(2))
    floor.send(event("line.down", line="L1"), event("line.down", line="L2"))
    floor.send(event("line.up", line="L2"))
    assert passes_of(floor.run("A")) == [("top", 200)]


def test_a_finished_first_side_is_not_planned_again_on_another_line_which_can_finish_the_order():
    floor = Floor(plant(), order("A", "double", 1000), progress("A", "L1", 1000, side="bottom"))
    floor.send(event("line.down", line="L1"))
    assert (floor.run("A").line, passes_of(floor.run("A"))) == ("L2", [("top", 1000)])
    floor.send(progress("A", "L2", 400, side="top"))
    assert passes_of(floor.run("A")) == [("top", 600)]
    floor.send(progress("A", "L2", 1000, side="top"))
    assert floor.state.closed == {"A": "finished"}
