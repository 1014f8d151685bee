"""The commands on a three-line plant that builds real boards."""

import json
from datetime import timedelta

import pytest

from harness.builders import NOW, event, order
from harness.servers import linewise
from linewise import Plan, read_orders, read_plant
from tests.planning.invariants import Floor


@pytest.fixture(scope="module")
def folder(shared):
    return shared / "plant"


@pytest.fixture
def floor(folder):
    plant = read_plant(folder / "plant.yaml")
    orders = read_orders(folder / "orders.csv", plant)
    return Floor(plant, *(json.loads(each.to_json()) for each in orders))


def command(name, folder, *more):
    files = folder / "plant.yaml", "--orders", folder / "orders.csv"
    return linewise(name, *files, "--now", NOW.isoformat(), *more)


def test_a_ten_board_order_moves_at_most_two_percent_of_the_planned_units(floor):
    planned = sum(run.quantity for run in floor.plan.runs)
    for board in floor.state.plant.board_by_id:
        plan = floor.send(order(f"ten {board}", board, 10, due="2027-01-05"))
        assert plan.units_moved <= 0.02 * planned


def test_a_five_minute_stop_of_any_machine_moves_nothing(floor):
    for machine in floor.state.plant.line_by_machine:
        back = floor.now + timedelta(minutes=5)
        assert floor.send(event("machine.down", machine=machine, until=back)).changes == ()
        assert floor.send(event("machine.up", machine=machine), at=back).changes == ()


def test_a_day_of_events_replays_to_a_sensible_plan_and_a_seed_fixes_it(folder):
    arguments = "--events", folder / "events.jsonl", "--seed", 3, "--json"
    first, second = (command("plan", folder, *arguments).stdout for _ in range(2))
    assert first == second
    plan = Plan.model_validate_json(first)
    assert (plan.revision, plan.events_applied, plan.last_event) == (8, 7, "e7")
    assert sum(run.quantity for run in plan.runs) == 65_200 + 1_500 + 5_200 - 800
    assert (plan.late_orders, plan.unplanned) == (set(), ())
    starts = {line: min(r.start for r in plan.runs if r.line == line) for line in ("L1", "L3")}
    assert [f"{start:%d %H:%M}" for start in starts.values()] == ["04 22:00", "05 10:00"]


def test_plan_and_explain_print_tables(folder):
    assert "65,200 boards planned, 0 unplanned" in command("plan", folder).stdout
    assert "Chosen" in command("explain", folder, "WO-1013").stdout


def test_a_bad_event_is_named_with_its_file_and_cause(folder, tmp_path):
    events = tmp_path / "events.jsonl"
    events.write_text(json.dumps(event("machine.down", id="e9", machine="L1-CS9")))
    result = command("plan", folder, "--events", events, "--json")
    assert (result.returncode, result.stdout) == (2, "")
    assert "events.jsonl: event e9: unknown machine 'L1-CS9'" in result.stderr
