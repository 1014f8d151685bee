"""Validation holds the whole plan to the plant and the orders."""

import json
from datetime import datetime, timedelta

import pytest

from harness.builders import (
    NOW,
    after,
    board,
    components,
    event,
    hours,
    line,
    mix_plant,
    order,
    plant_data,
)
from harness.builders import plant as make_plant
from harness.servers import linewise
from linewise.analysis import validate
from linewise.domain.plan import Plan
from linewise.planning import replan

FIELDS = {
    "shifts": [{"start": "06:00", "end": "14:00"}],
    "lines": [line("L1"), line("L2", cost_per_hour=900)],
    "boards": [
        board("a", allowed_lines=["L1"]),
        board("double", components=components("top") + components("bottom")),
    ],
}
STATE = after(
    make_plant(**FIELDS),
    order("first", "a", due=hours(1)),
    order("second", "double", due=hours(30), release=hours(1.5)),
)


@pytest.fixture(scope="module")
def sound():
    return replan(STATE, None, NOW).model_dump_json()


def shift(run, **by):
    for part in (run, *run["passes"]):
        for edge in ("start", "end"):
            part[edge] = (datetime.fromisoformat(part[edge]) + timedelta(**by)).isoformat()


def skip_the_changeover(plan):
    run = plan["runs"][0]
    run["passes"][0]["changeover_seconds"] = 0
    run["start"] = run["passes"][0]["start"] = hours(0.5).isoformat()


def skip_a_side(plan):
    run = plan["runs"][1]
    del run["passes"][0]
    run["start"] = run["passes"][0]["start"]


def hurry(plan):
    run = plan["runs"][1]
    run["end"] = run["passes"][-1]["end"] = hours(4).isoformat()


def move_to_a_forbidden_line(plan):
    plan["runs"][0]["line"] = plan["allocations"][0]["line"] = "L2"
    for load in plan["allocations"][0]["machines"]:
        load["machine"] = load["machine"].replace("L1", "L2")


SPOILERS = {
    "has 100 boards left, and the plan 0": lambda plan: plan["runs"].pop(),
    "has 100 boards left, and the plan 200": lambda plan: plan["runs"].append(plan["runs"][0]),
    "ghost is in the plan, and is not open": lambda plan: plan["runs"][0].update(order="ghost"),
    "starts before first has ended": lambda plan: shift(plan["runs"][0], minutes=20),
    "starts while the line is off": lambda plan: shift(plan["runs"][1], hours=12),
    "starts before its release": lambda plan: shift(plan["runs"][1], minutes=-5),
    "outside the horizon": lambda plan: shift(plan["runs"][1], days=7),
    "its changeover takes 1,800 s, not 0": skip_the_changeover,
    "gets 0 bottom sides for 100 boards": skip_a_side,
    "needs 5,400 s of working time and has 3,600": hurry,
    "not among the board's allowed lines": move_to_a_forbidden_line,
    "it is late, and not marked so": lambda plan: plan["runs"][0].update(late=False),
    "its due is not the order's": lambda plan: plan["runs"][0].update(late=False, due=None),
    "marked as running": lambda plan: plan["runs"][0].update(running=True),
    "it costs 150.00, not 100.00": lambda plan: plan["runs"][0].update(cost=100),
    "the cost is 1.00": lambda plan: plan.update(cost=1),
}


def faults(plan, state=STATE):
    validation = validate(state.plant, Plan.model_validate(plan), state=state)
    found = [*validation.faults, *(fault for run in validation.runs for fault in run.faults)]
    assert validation.ok == (not found)
    return " | ".join(found)


def test_the_plan_as_it_was_made_has_no_fault(sound):
    assert faults(json.loads(sound)) == ""


@pytest.mark.parametrize("fault", SPOILERS)
def test_a_spoilt_plan_fails_and_the_fault_is_named(sound, fault):
    plan = json.loads(sound)
    SPOILERS[fault](plan)
    assert fault in faults(plan)


@pytest.mark.parametrize(
    ("news", "fault"),
    [
        (event("line.down", line="L1", until=hours(1)), "starts while the line is off"),
        (event("machine.down", machine="L1-CS"), "L1-CS is stopped, yet is given parts"),
        (event("order.pinned", order="second", line="L2"), "the order is pinned to L2"),
    ],
)
def test_a_plan_that_ignores_what_the_floor_has_said_fails(sound, news, fault):
    assert fault in faults(json.loads(sound), after(STATE, news))


MIX = after(mix_plant("abcd", "abce"), order("1", "abcd", due=hours(2)), order("2", "abce"))
REEL_SPOILERS = {
    "L1-M has no reel of e": lambda plan: plan["runs"][1]["passes"][0].update(mount={}),
    "holds reels for 5 slots": lambda plan: plan["runs"][1]["passes"][0].update(unmount={}),
    "takes 840 s, not 720": lambda plan: plan["runs"][1]["passes"][0].update(
        mount={"L1-M": ["e", "a"]}
    ),
    "no spare trolleys": lambda plan: plan["runs"][1]["passes"][0].update(
        trolley={"L1-M": list("abc")}
    ),
    "nothing says that L1-M starts with": lambda plan: plan["lines"][0]["machines"][0].update(
        reels=["a"]
    ),
}


@pytest.mark.parametrize("fault", REEL_SPOILERS)
def test_a_plan_whose_reels_do_not_add_up_fails(fault):
    plan = replan(MIX, None, NOW).model_dump(mode="json")
    assert faults(plan, MIX) == ""
    REEL_SPOILERS[fault](plan)
    assert fault in faults(plan, MIX)


def test_a_plan_that_uses_a_part_before_it_arrives_fails(sound):
    arrivals = [{"time": hours(2), "quantity": 10**6}]
    short = after(STATE, event("material.updated", part="MCU", quantity=2000, arrivals=arrivals))
    assert (
        faults(json.loads(sound), short)
        == "order second lacks 1,200 × MCU at its start, Mon 04 Jan 07:30"
    )


def test_the_command_checks_a_saved_plan_as_of_its_own_time(tmp_path):
    (tmp_path / "plant.yaml").write_text(json.dumps(plant_data(**FIELDS)))
    (tmp_path / "orders.csv").write_text("order,board,quantity\nA,a,100\nB,a,200\n")
    cancelled = event("order.cancelled", order="B", time=hours(1).isoformat())
    (tmp_path / "events.jsonl").write_text(json.dumps(cancelled))
    files, saved = (
        (tmp_path / "plant.yaml", "--orders", tmp_path / "orders.csv"),
        tmp_path / "p.json",
    )
    plan = json.loads(
        linewise("plan", *files, "--now", NOW.isoformat(), "--time-limit", 0.1, "--json").stdout
    )
    checking = (
        "simulate",
        *files,
        "--events",
        tmp_path / "events.jsonl",
        "--plan",
        saved,
        "--workers",
        1,
    )
    saved.write_text(json.dumps(plan))
    assert linewise(*checking).returncode == 0
    saved.write_text(json.dumps(plan | {"runs": plan["runs"][:1]}))
    result = linewise(*checking)
    assert (result.returncode, "boards left, and the plan 0" in result.stdout) == (1, True)
