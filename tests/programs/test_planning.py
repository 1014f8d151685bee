"""Plans on the times of placement programs."""

import random
from itertools import pairwise

import pytest

from harness import builders
from harness.builders import NOW, after, event, hours, line, order
from linewise.analysis import parse_scenario, validate, what_if
from linewise.domain.plan import passes_in_order
from linewise.domain.state import State
from linewise.planning import Effort, replan
from linewise.planning.programming import Backlog, program_board, replan_with_programs
from tests.programs.plants import MODELS, PARTS, board, loads, models, passes, plant

ONE_LINE = [line("L1")]
TWINS = [line("L1", machines=[{"id": name, "model": "shooter"} for name in ("M1", "M2")])]


def planned(site, *events):
    return replan_with_programs(after(site, *events), None, NOW)


def only_pass(site, name="a", stopped=()):
    (found,) = program_board(site, site.board_by_id[name], site.lines[0], stopped)
    return found


def standards(state):
    backlog = Backlog(state)
    for each in backlog.ahead():
        backlog.make(each)
    return state.with_programs(backlog.made)


def test_a_replan_makes_no_program_and_says_that_its_times_are_estimates():
    plan = replan(after(plant(), order("A")), None, NOW)
    assert {load.timed_by for load in loads(plan)} == {"estimate"}
    assert all(each.estimated for each in passes(plan))
    plain = builders.plant(boards=[board("a")])
    assert plan.cost == pytest.approx(replan(after(plain, order("A")), None, NOW).cost)


def test_with_programs_a_machine_takes_its_set_up_and_its_programs_time():
    _, plan = planned(plant(), order("A"), order("B", "b"))
    assert not any(each.estimated for each in passes(plan))
    for load in loads(plan):
        program = plan.programs[load.program]
        assert load.seconds == pytest.approx(4 + program.seconds)
        assert load.slots.keys() == load.parts.keys()
    assert (plan.revision, {change.source for change in plan.changes}) == (1, {None})


def test_a_seed_gives_the_same_plan_and_programs_every_time():
    first, second = (planned(plant(), order("A"), order("B", "b"))[1] for _ in range(2))
    assert first.model_dump_json() == second.model_dump_json()


def test_a_board_without_coordinates_keeps_its_seconds_per_part_and_says_so():
    state, plan = planned(plant(boards=[builders.board("a")]), order("A"))
    assert {load.timed_by for load in loads(plan)} == {"no coordinates"}
    assert (plan.runs[0].cycle_seconds, passes(plan)[0].estimated) == (36, False)
    assert not state.programs


def test_a_machine_without_motion_figures_keeps_its_seconds_per_part_beside_one_with():
    site = plant(machine_models=models({"turret": None}), lines=ONE_LINE)
    state, plan = planned(site, order("A"))
    shooter, placer = loads(plan)
    assert (shooter.timed_by, placer.timed_by) == ("seconds_per_part", "program")
    assert shooter.seconds == pytest.approx(4 + 0.1 * sum(shooter.parts.values()))
    assert validate(site, plan, state=state).ok


def test_the_line_is_rebalanced_where_seconds_per_part_is_far_out():
    hopeful = models({"seconds_per_part": {"chip": 0.01}})
    shooter, placer = only_pass(plant(machine_models=hopeful)).allocation.machines
    assert sum(placer.parts.values()) > PARTS["MCU"] + PARTS["JACK"]
    assert shooter.seconds == pytest.approx(placer.seconds, rel=0.1)


def test_machines_that_split_a_part_each_get_one_stretch_of_the_board():
    site = plant(lines=TWINS, boards=[board("a", {"LED": 60})])
    panel = site.boards[0].panel("top")
    left, right = (
        [panel[index].x_mm for index in own.order]
        for own in only_pass(site).program.machines.values()
    )
    assert max(left) <= min(right)


def test_every_placement_of_a_panel_is_made_once():
    site = plant(boards=[board("a", boards_per_panel=3, panel_pitch=[0, 100], panel_columns=1)])
    state, plan = planned(site, order("A"))
    made = sorted(index for program in plan.programs.values() for index in program.order)
    assert made == list(range(3 * sum(PARTS.values())))
    assert validate(site, plan, state=state).ok


def test_low_parts_go_first_where_the_plant_asks():
    site = plant(
        lines=[line("L1", machines=[{"id": "M", "model": "placer"}])],
        classes={"chip": {"height_mm": 9}},
        planning={"low_parts_first": True},
    )
    panel = site.boards[0].panel("top")
    parts = [panel[index].part for index in only_pass(site).program.machines["M"].order]
    assert sorted(parts[:3]) == ["JACK", "MCU", "MCU"]


def test_programs_that_arrive_change_times_and_move_no_work():
    orders = [order(f"O{n}", "ab"[n % 2], 900, due=hours(100).isoformat()) for n in range(8)]
    state = after(plant(), *orders)
    before = replan(state, None, NOW)
    plan = replan(standards(state), before, NOW, effort=Effort.QUICK)
    assert [(r.line, r.order) for r in plan.runs] == [(r.line, r.order) for r in before.runs]
    assert (plan.changes, plan.settled) == ((), True)
    assert plan.cost != before.cost
    assert not any(each.estimated for each in passes(plan))


def test_a_program_that_arrives_moves_no_reel_of_the_running_job():
    site = plant(machine_models=models({"seconds_per_part": {"chip": 0.01}}), lines=ONE_LINE)
    state = after(site, order("A"), event("order.progress", order="A", line="L1", completed=5))
    before = replan(state, None, NOW)
    state, plan = replan_with_programs(standards(state), before, NOW)
    assert only_pass(site).allocation.reels != before.allocations[0].reels
    assert plan.allocations[0].reels == before.allocations[0].reels
    assert {load.timed_by for load in loads(plan)} == {"program"}
    assert validate(site, plan, state=state).ok


def test_a_job_that_began_on_an_estimate_keeps_its_slots_and_the_next_gets_the_standard_ones():
    site = plant(lines=[line("L1", machines=[{"id": "M", "model": "placer"}])])
    state = after(site, order("A"), event("order.progress", order="A", line="L1", completed=5))
    state, plan = replan_with_programs(standards(state), replan(state, None, NOW), NOW)
    by_use = {"100n": 1, "10k": 2, "1u": 3, "22R": 4, "LED": 5, "MCU": 6, "JACK": 9}
    assert loads(plan)[0].slots == by_use
    other = order("B", "b"), event("order.progress", order="B", line="L1", completed=5)
    later = replan(after(state, *other), plan, NOW)
    (again,) = (each for each in later.allocations if each.board == "a")
    assert again == only_pass(site).allocation
    assert again.machines[0].slots != by_use


def test_a_breakdown_is_estimated_at_the_programs_pace_and_reels_that_stay_keep_their_slots():
    far_out = models((), {"seconds_per_part": {"chip": 0.01, "large": 0.01}})
    state, before = planned(plant(machine_models=far_out, lines=ONE_LINE), order("A"))
    state = after(state, event("machine.down", machine="L1-CS"))
    estimate = replan(state, before, NOW, effort=Effort.QUICK)
    assert passes(estimate)[0].estimated
    assert estimate.runs[0].cycle_seconds > before.runs[0].cycle_seconds
    state, plan = replan_with_programs(state, estimate, NOW)
    assert loads(plan)[0].slots.items() >= loads(before)[1].slots.items()
    assert validate(state.plant, plan, state=state).ok


def test_a_changed_board_loses_its_programs_and_a_changed_price_does_not():
    state, _ = planned(plant(lines=ONE_LINE), order("A"))

    def timed_by(**fields):
        changed = State(
            plant(**{"lines": ONE_LINE} | fields), state.orders, programs=state.programs
        )
        return {load.timed_by for load in loads(replan(changed, None, NOW))}

    assert timed_by(lines=[line("L1", cost_per_hour=7)]) == {"program"}
    assert timed_by(boards=[board("a", PARTS | {"LED": 5})]) == {"estimate"}
    assert timed_by(classes={"large": {"nozzle": "other"}, "chip": {"nozzle": "other"}}) == {
        "estimate"
    }


def test_a_what_if_programs_the_machine_that_it_brings_in():
    site = plant(lines=ONE_LINE)
    slow = MODELS["placer"] | {"gantry": MODELS["placer"]["gantry"] | {"place_seconds": 3}}
    change = {"type": "machine.swap", "machine": "L1-PAP", "model": "slow"}
    scenario = parse_scenario({"changes": [change], "machine_models": {"slow": slow}}, site)
    result = what_if(after(site, order("A", quantity=5000)), None, NOW, scenario, replications=2)
    assert result.scenario.cost > 1.3 * result.baseline.cost


@pytest.mark.parametrize("seed", range(6))
def test_reels_that_stay_mounted_keep_their_slots_from_plan_to_plan(seed):
    rng = random.Random(seed)
    stock = [f"r{n}" for n in range(14)] + ["MCU", "JACK", "COIL", "FPGA"]
    boards = [
        board(
            f"b{n}",
            {part: rng.randint(1, 6) for part in {"r0": 0, **dict.fromkeys(rng.sample(stock, 7))}},
        )
        for n in range(5)
    ]
    machines = [
        {"id": "CS", "model": "shooter", "fixed_reels": ["r0"], "fixed_slots": {"r0": 4}},
        {"id": "PAP", "model": "placer"},
    ]
    trolleys = {"trolley_swap_minutes": 3} if seed % 3 == 2 else {}
    site = plant(
        boards=boards, lines=[line("L1", feeder_mount_minutes=2, machines=machines, **trolleys)]
    )
    state, plan = planned(site, *(order(f"O{n}", f"b{n}") for n in range(5)))
    assert not any(each.estimated for each in passes(plan))
    assert validate(site, plan, state=state).ok
    setups = [plan.allocation_of(*pair) for pair in passes_in_order(plan.runs)]
    for (old, new), each in zip(pairwise(setups), passes(plan)[1:], strict=True):
        for had, has in zip(old.machines, new.machines, strict=True):
            for part in (
                had.slots.keys() & has.slots.keys() - each.slots.get(has.machine, {}).keys()
            ):
                assert had.slots[part] == has.slots[part]
    assert {load.slots["r0"] for load in loads(plan) if load.machine == "CS"} == {4}

    first = plan.runs[0].order
    state = after(state, event("order.progress", order=first, line="L1", completed=10))
    later = replan(state, plan, NOW, effort=Effort.QUICK)
    # Spare trolleys are loaded anew for the time that is left.
    assert not any(each.estimated for each in passes(later)[: 1 if trolleys else None])
    for status, load in zip(later.lines[0].machines, setups[0].machines, strict=True):
        assert status.slots.items() >= load.slots.items()
