"""The simulator runs programs with its own arithmetic."""

import random

import pytest

from harness.builders import NOW, after, line, order
from linewise.analysis import validate
from linewise.analysis.program_gains import compare
from linewise.planning.programming import program_board, replan_with_programs
from linewise_sim.programs import Bank, Drive, Gantry, Placement, Reel, Step, Trip, Turret
from tests.programs.plants import GANTRY, TURRET, board, loads, models, passes, plant

BANK = Bank(10, 10, [(0, Reel("a", 1)), (3, Reel("b", 1))])


def test_a_turret_step_waits_for_the_slowest_of_table_carrier_and_turret():
    spots = [("a", 0, 0), ("a", 0, 50), ("b", 3, 55), ("b", 3, 0)]
    steps = [Step(slot, Placement("", part, x, 0)) for part, slot, x in spots]
    turret = Turret(BANK, (Drive(100), Drive(100)), Drive(100), 0.1, lead=0)
    # The table takes 0, 0.5, 0.05 and 0.55 s, and the carrier 0.3 s in the first and third steps.
    assert turret.seconds_per_panel(steps) == pytest.approx(0.3 + 0.5 + 0.3 + 0.55)
    # Picking one step ahead hides the carrier behind the table.
    early = Turret(BANK, turret.table, turret.carrier, 0.1, lead=1)
    assert early.seconds_per_panel(steps) == pytest.approx(0.1 + 0.5 + 0.1 + 0.55)


def test_gantry_heads_that_stand_over_their_slots_pick_together():
    steps = [Step(0, Placement("", "a", 0, 100), 0), Step(3, Placement("", "b", 30, 100), 1)]
    gantry = Gantry(BANK, (Drive(100, 200), Drive(100, 200)), 2, 30, (0, 0), (0, 0), 0.2, 0.05, 9)
    there_and_back = 2 * (100 / 100 + 100 / 200)
    assert gantry.seconds_per_panel([Trip(steps, steps)]) == pytest.approx(there_and_back + 0.3)


@pytest.mark.parametrize("seed", range(10))
def test_the_simulator_agrees_with_the_solver_on_any_machine(seed):
    rng = random.Random(seed)
    drive = {
        "speed": [rng.uniform(50, 2000), rng.uniform(50, 2000)],
        "acceleration": rng.choice([None, [rng.uniform(500, 20000), rng.uniform(500, 20000)]]),
    }
    turret = TURRET | drive | {"lead": rng.choice([0, 1, 6, 40]), "extra_seconds": {"chip": 0.02}}
    gantry = GANTRY | drive | {"heads": rng.randint(1, 6), "board_corner": [rng.uniform(0, 99), 20]}
    own = board(
        "a",
        side=rng.choice(["top", "bottom"]),
        boards_per_panel=seed % 2 + 1,
        panel_pitch=[-140, 0],
    )
    site = plant(
        machine_models=models({"turret": turret}, {"gantry": gantry}),
        boards=[own],
        planning={"low_parts_first": seed % 3 == 0},
    )
    (found,) = program_board(site, site.boards[0], site.lines[0])
    for each in compare(site, found).figures.machines:
        if each.placements:
            assert each.simulated_seconds == pytest.approx(each.seconds, rel=1e-5)
            assert each.seconds <= each.file_order_seconds


@pytest.fixture(scope="module")
def sound():
    site = plant(lines=[line("L1", feeder_mount_minutes=1)], planning={"low_parts_first": True})
    return replan_with_programs(after(site, order("A")), None, NOW)


def faults(state, plan):
    found = validate(state.plant, plan, state=state)
    assert found.ok != bool(found.runs[0].faults)
    return "\n".join(found.runs[0].faults)


def spoilt(plan, machine, **changes):
    """With the plan's slots changed to match, so that only running the program can tell."""
    load = loads(plan)[machine]
    old = plan.programs[load.program]
    new = type(old)(**old.model_dump() | {k: how(getattr(old, k)) for k, how in changes.items()})
    machines = [
        each.model_copy(update={"slots": new.slots}) if each is load else each
        for each in loads(plan)
    ]
    data = plan.model_dump() | {"programs": plan.programs | {load.program: new}}
    data["allocations"][0]["machines"] = machines
    return type(plan).model_validate(data)


def test_a_sound_plan_is_confirmed_with_nothing_taken_on_trust(sound):
    state, plan = sound
    assert faults(state, plan) == ""
    assert validate(state.plant, plan).runs[0].on_trust == ()


@pytest.mark.parametrize(
    ("machine", "changes", "fault"),
    [
        (0, {"order": lambda order: tuple(sorted(order))}, "the program of L1-CS takes"),
        (0, {"order": lambda order: order[1:]}, "does not place the parts"),
        (0, {"order": lambda order: (*order[1:], order[1])}, "is placed 2 times"),
        (0, {"order": lambda order: (*order[1:], 9999)}, "a placement that the panel lacks"),
        (0, {"feeders": lambda feeders: feeders[1:]}, "and gets"),
        (0, {"feeders": lambda feeders: tuple((1, part) for _, part in feeders)}, "overlap"),
        (0, {"feeders": lambda feeders: tuple((s + 10, p) for s, p in feeders)}, "off the bank"),
        (1, {"heads": lambda heads: tuple(head + 3 for head in heads)}, "a head that is not there"),
        (1, {"picks": lambda picks: picks[1:]}, "trips do not cover"),
        (1, {"order": lambda order: order[::-1]}, "is placed after the taller"),
    ],
)
def test_a_spoilt_program_is_caught(sound, machine, changes, fault):
    state, plan = sound
    assert fault in faults(state, spoilt(plan, machine, **changes))


def test_a_reel_that_is_put_in_another_slot_than_its_program_has_is_caught(sound):
    state, plan = sound
    data, (first, second, *_) = plan.model_dump(), passes(plan)[0].slots["L1-CS"]
    slots = data["runs"][0]["passes"][0]["slots"]["L1-CS"]
    slots[first], slots[second] = slots[second], slots[first]
    assert f"{first} is not in slot" in faults(state, type(plan).model_validate(data))


def test_a_plan_without_its_programs_is_taken_on_trust_and_says_so(sound):
    state, plan = sound
    found = validate(state.plant, plan.with_programs({}))
    assert (found.ok, found.runs[0].on_trust) == (True, ("L1-CS", "L1-PAP"))
