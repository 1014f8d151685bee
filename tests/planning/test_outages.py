from datetime import timedelta

from harness.builders import MODELS, NOW, board, event, hours, line, order, plant
from tests.planning.invariants import Floor


def three_shooters(**fields):
    """Twelve equal reels: 28 s a board on three shooters and 40 s on two."""
    machines = [{"id": f"CS{number}", "model": "shooter"} for number in (1, 2, 3)]
    reels = [{"part": f"R{number}", "class": "chip", "quantity": 60} for number in range(12)]
    lines = [line("L1", machines=machines, feeder_move_minutes=2, **fields)]
    return plant(lines=lines, boards=[board("a", components=reels)])


def down(machine, **fields):
    return event("machine.down", machine=machine, **fields)


def test_a_line_is_rebalanced_over_the_machines_that_remain():
    floor = Floor(three_shooters(), order("A"))
    assert floor.run("A").cycle_seconds == 28
    (allocation,) = floor.send(down("CS2")).allocations
    assert allocation.cycle_seconds == 40
    assert [load.machine for load in allocation.machines] == ["CS1", "CS3"]


def test_rebalancing_moves_only_the_stopped_machines_feeders_and_charges_their_time():
    floor = Floor(three_shooters(), order("A"))
    stranded = floor.plan.allocations[0].machines[1].parts.keys()
    moves = floor.send(down("CS2")).allocations[0].feeder_moves
    assert {(move.part, move.source) for move in moves} == {(part, "CS2") for part in stranded}
    assert floor.run("A").passes[0].changeover_seconds == 1800 + 4 * 120


def test_a_running_job_pays_for_the_feeder_moves_once():
    floor = Floor(three_shooters(), order("A"))
    floor.send(event("order.progress", order="A", line="L1", completed=10), down("CS2"))
    assert floor.run("A").passes[0].changeover_seconds == 4 * 120
    floor.send(event("order.progress", order="A", line="L1", completed=20))
    assert floor.run("A").passes[0].changeover_seconds == 0


def test_a_type_is_split_over_machines_only_where_that_pays():
    (even,) = Floor(three_shooters(), order("A")).plan.allocations
    assert sum(len(load.parts) for load in even.machines) == 12
    one_reel = [board("a", components=[{"part": "R", "class": "chip", "quantity": 720}])]
    (split,) = Floor(three_shooters().changed(boards=one_reel), order("A")).plan.allocations
    assert [load.parts for load in split.machines] == [{"R": 240}] * 3


def test_boards_that_a_line_can_no_longer_build_move_elsewhere():
    floor = Floor(plant(), order("A"))
    (change,) = floor.send(down("L1-PAP")).changes
    assert (change.source, change.target, change.quantity) == ("L1", "L2", 100)


def test_a_machine_is_used_again_from_the_time_it_is_expected_back():
    floor = Floor(three_shooters(), order("A", quantity=3000), down("CS2", until=hours(10)))
    reduced, full = floor.runs("A")
    assert (reduced.start, reduced.stopped, reduced.cycle_seconds) == (NOW, ("CS2",), 40)
    assert (full.start, full.stopped, full.cycle_seconds) == (hours(10), (), 28)


def test_a_badly_slowed_line_waits_for_the_repair_unless_a_due_date_presses():
    floor = Floor(plant(lines=[line("L1")]), order("A"), down("L1-CS", until=hours(10)))
    assert floor.run("A").start == hours(10)
    floor.send(event("order.updated", order="A", due=hours(9)))
    assert (floor.run("A").start, floor.run("A").late) == (NOW, False)


def test_a_five_minute_stop_moves_nothing_even_from_a_line_with_no_slack():
    floor = Floor(plant(planning={"margin_minutes": 0}), order("A", quantity=1500, due=hours(10)))
    before = floor.plan
    plan = floor.send(down("L1-CS", until=NOW + timedelta(minutes=5)))
    assert (plan.changes, plan.allocations) == ((), before.allocations)
    assert plan.runs[0].start == NOW + timedelta(minutes=5)


def assumed_back(floor):
    return next(stop.end for stop in floor.plan.lines[0].downtime if stop.cause == "outage")


def test_a_repair_that_just_overruns_moves_nothing():
    floor = Floor(plant(), order("A", quantity=900), order("B", "b", 900, due=hours(90)))
    floor.send(event("line.down", line="L1", until=NOW + timedelta(minutes=10)))
    plan = floor.send(at=NOW + timedelta(minutes=11))
    assert (plan.changes, assumed_back(floor)) == ((), NOW + timedelta(minutes=21))
    assert (plan.lines[0].up, plan.lines[0].until) == (False, None)


def test_the_longer_a_repair_drags_on_the_longer_it_is_taken_to_last_until_the_work_leaves():
    floor = Floor(plant(), order("A", due=hours(30)), down("L1-PAP", until=hours(4)))
    floor.send(at=hours(6))
    assert (assumed_back(floor), floor.lines("A")) == (hours(9), {"L1": 100})
    floor.send(at=hours(17))
    assert (assumed_back(floor), floor.lines("A")) == (hours(31), {"L2": 100})


def test_a_machines_planned_maintenance_is_worked_around():
    work = [{"machine": "CS2", "start": hours(4), "end": hours(12)}]
    floor = Floor(three_shooters(maintenance=work), order("A", quantity=3000))
    assert [run.stopped for run in floor.runs("A")] == [(), ("CS2",), ()]


def test_no_working_line_is_an_ordinary_state():
    stops = [event("line.down", line=name) for name in ("L1", "L2")]
    (entry,) = Floor(plant(), order("A"), *stops).plan.unplanned
    assert entry.reason == "No line can build a: on L1 and L2, the line is down."


def test_a_line_that_runs_out_of_feeder_slots_says_so():
    models = MODELS | {"placer": MODELS["placer"] | {"feeder_slots": 3}}
    floor = Floor(plant(lines=[line("L1")], machine_models=models), order("A"))
    (entry,) = floor.send(down("L1-CS")).unplanned
    assert "too few feeder slots for 2 reels (4 slots) (L1-CS stopped)" in entry.reason


def test_a_report_during_a_short_stop_moves_no_feeders():
    floor = Floor(three_shooters(), order("A"), down("CS2", until=NOW + timedelta(minutes=5)))
    floor.send(event("order.progress", order="A", line="L1", completed=10))
    floor.send(event("machine.up", machine="CS2"))
    assert floor.run("A").passes[0].changeover_seconds == 0


def test_a_short_stop_on_one_line_does_not_keep_a_late_order_from_another():
    floor = Floor(plant(), event("line.down", line="L2"), order("A", "a", 1000, due=hours(8)))
    floor.send(down("L1-CS", until=NOW + timedelta(minutes=5)))
    assert not floor.send(event("line.up", line="L2")).late_orders
