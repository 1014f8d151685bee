import json

import pytest

from harness.builders import NOW, plant_data
from harness.servers import linewise
from tests.analysis.plants import LOSSY_MODELS


@pytest.fixture
def files(tmp_path):
    (tmp_path / "plant.yaml").write_text(json.dumps(plant_data(machine_models=LOSSY_MODELS)))
    (tmp_path / "orders.csv").write_text("order,board,quantity\nA,a,500\nB,double,200\n")
    return tmp_path


def run(folder, command, *arguments):
    given = "plant.yaml", "--orders", "orders.csv", "--now", NOW.isoformat()
    return linewise(command, *given, *arguments, cwd=folder)


def test_the_reference_plant_is_confirmed(shared):
    validation = json.loads(run(shared / "plant", "simulate", "--json").stdout)
    assert len(validation["runs"]) >= 24
    for each in validation["runs"]:
        assert each["ok"]
        assert each["simulated_cycle_seconds"] == pytest.approx(each["planned_cycle_seconds"])


def test_the_reference_day_of_events_works_as_a_scenario(shared):
    answer = json.loads(
        run(shared / "plant", "whatif", "--events", "events.jsonl", "--json").stdout
    )
    before, after = (answer[side]["on_time_probability"] for side in ("baseline", "scenario"))
    assert after.keys() - before.keys() == {"WO-2001"}
    assert before.keys() - after.keys() == {"WO-1010"}
    assert answer["scenario"]["cost"] > answer["baseline"]["cost"]


def test_simulate_prints_throughput_and_the_efficiency_to_plan_with(files):
    printed = run(files, "simulate", "--replications", 4).stdout
    assert "Suggested" in printed
    assert "confirms the cycle time of every run" in printed


def test_whatif_takes_plant_changes_from_yaml_and_writes_a_report(files):
    (files / "changes.yaml").write_text(
        "- {type: buffer.set, line: L1, boards: 4}\n"
        "- {type: shifts.set, line: L1, shifts: [{days: [mon, tue], start: 06:00, end: 22:00}]}\n"
    )
    done = run(files, "whatif", "--changes", "changes.yaml", "--report", "out.html")
    assert "L1 works Mon, Tue 06:00–22:00" in done.stdout, done.stderr
    assert "Each conveyor of L1 holds 4" in (files / "out.html").read_text()


def test_sweep_lists_every_machine(files):
    printed = run(files, "sweep", "--hours", 8, "--replications", 3).stdout
    assert all(name in printed for name in ("L1-CS", "L1-PAP", "L2-CS", "L2-PAP"))


def test_a_scenario_that_does_not_fit_names_its_file_and_exits_with_2(files):
    (files / "events.jsonl").write_text('{"type": "machine.down", "machine": "L9-CS"}\n')
    done = run(files, "whatif", "--events", "events.jsonl", "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "events.jsonl: event 1 (machine.down): unknown machine 'L9-CS'" in done.stderr
