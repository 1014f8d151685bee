"""Plans for the reference folder's plants, held to its checker, which shares no code with ours."""

import json

import pytest

from benchmarks.planning.cases import NOW, measured, script, state_of
from linewise import replan
from linewise.cli.plan import plan_from_files


def test_every_small_case_gets_its_right_plan(shared):
    load, shortfalls = (
        script(shared, "plans/case").load,
        script(shared, "plans/run_cases").shortfalls,
    )
    for folder in sorted((shared / "plans/cases").iterdir()):
        expect, case = json.loads((folder / "expect.json").read_text()), load(folder)
        if "command" not in expect:
            events = folder / "events.jsonl" if case["events"] else None
            _, plan = plan_from_files(
                folder / "plant.yaml", folder / "orders.csv", events, expect["now"], 1
            )
            assert list(shortfalls(measured(shared, case, plan), expect["right"])) == [], (
                folder.name
            )


@pytest.mark.parametrize("name", ["1002-release", "1009-highmix", "1103-twosided", "1106-shifts"])
def test_a_random_plant_is_planned_as_well_as_its_reference_and_its_gap_is_valid(shared, name):
    known = json.loads((shared / "plans/reference.json").read_text())["plants"][name]
    case = script(shared, "plans/generate").generate(int(name[:4]), name[5:], known["load"])
    plan = replan(state_of(case), None, NOW)
    assert measured(shared, case, plan)["late_orders"] == 0
    assert plan.cost <= 1.01 * known["cost"]
    assert 0.85 * known["cost"] < plan.cost * (1 - plan.gap) <= known["cost"]
