import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.builders import MODELS, NOW, after, board, event, hours, line, order, plant
from linewise.analysis import validate
from linewise.domain.plan import Plan
from linewise.planning import replan
from tests.analysis.plants import lossy_plant


def planned(factory, *events):
    return replan(after(factory, *events), None, NOW)


def faults_after(tamper, *events, factory=None):
    """The faults found in a one-order plan whose JSON `tamper` has changed."""
    factory = factory or plant(lines=[line("L1")])
    data = planned(factory, order("A"), *events).model_dump(mode="json")
    tamper(data)
    validation = validate(factory, Plan.model_validate(data))
    assert not validation.ok
    assert not validation.runs[0].ok
    return " | ".join(validation.runs[0].faults)


def parts_of(data, machine):
    loads = data["allocations"][0]["machines"]
    return next(load["parts"] for load in loads if load["machine"] == machine)


def test_a_sound_plan_is_confirmed_run_by_run():
    factory = plant()
    plan = planned(factory, order("A"), order("B", "double"))
    validation = validate(factory, plan)
    assert validation.ok
    assert validation.revision == plan.revision
    assert {run.order: run.simulated_cycle_seconds for run in validation.runs} == {"A": 36, "B": 72}


@pytest.mark.parametrize("factor", [1.0011, 0.9989, 2])
def test_a_cycle_time_that_is_wrong_by_over_a_thousandth_fails(factor):
    fault = faults_after(lambda data: data["runs"][0].update(cycle_seconds=36 * factor))
    assert "the cycle is 36.000 s" in fault


def test_a_wrong_cycle_time_fails_even_where_the_whole_plan_agrees_with_it():
    def tamper(data):
        data["runs"][0]["cycle_seconds"] = data["allocations"][0]["cycle_seconds"] = 30
        for load in data["allocations"][0]["machines"]:
            load["seconds"] = 30

    assert "the cycle is 36.000 s, not 30.000 s" in faults_after(tamper)


def test_a_plan_made_with_other_machine_times_fails():
    slower = MODELS | {"shooter": MODELS["shooter"] | {"setup_seconds": 5}}
    assert not validate(plant(machine_models=slower), planned(plant(), order("A"))).ok


def test_an_allocation_that_omits_parts_fails():
    fault = faults_after(lambda data: parts_of(data, "L1-PAP").update(MCU=15))
    assert "15 of MCU are placed, where 16 are needed" in fault


def test_an_allocation_that_gives_a_machine_a_class_it_cannot_place_fails():
    def tamper(data):
        parts_of(data, "L1-PAP")["MCU"] = 15
        parts_of(data, "L1-CS")["MCU"] = 1

    assert "L1-CS cannot place MCU" in faults_after(tamper)


def test_an_allocation_that_needs_more_feeder_slots_than_there_are_fails():
    def tamper(data):
        parts_of(data, "L1-CS")["100n 0402"] -= 1
        parts_of(data, "L1-PAP")["100n 0402"] = 1

    narrow = MODELS | {"placer": MODELS["placer"] | {"feeder_slots": 3}}
    factory = plant(lines=[line("L1")], machine_models=narrow)
    assert "L1-PAP would need 4 feeder slots and has 3" in faults_after(tamper, factory=factory)


def test_an_allocation_that_uses_a_machine_it_claims_to_do_without_fails():
    def tamper(data):
        data["runs"][0]["stopped"] = data["allocations"][0]["stopped"] = ["L1-CS"]

    assert "L1-CS is stopped" in faults_after(tamper)


def test_a_run_on_a_machine_that_is_down_fails():
    fault = faults_after(lambda data: data["lines"][0]["machines"][0].update(up=False))
    assert "L1-CS is stopped" in fault


def test_a_run_through_its_machines_maintenance_fails():
    stop = {"start": hours(1), "end": hours(3), "cause": "maintenance", "machine": "L1-PAP"}
    assert "L1-PAP is stopped" in faults_after(
        lambda data: data["lines"][0].update(downtime=[stop])
    )


def test_a_run_with_no_allocation_fails():
    assert "no allocation" in faults_after(lambda data: data.update(allocations=[]))


def test_a_plan_for_a_board_that_has_left_the_plant_fails():
    assert not validate(plant(boards=[board("b")]), planned(plant(), order("A"))).ok


@settings(max_examples=40)
@given(
    printer=st.sampled_from([0, 20, 200]),
    oven=st.sampled_from([0, 50]),
    buffer=st.integers(0, 3),
    panel=st.sampled_from([1, 3]),
    efficiency=st.sampled_from([1, 0.8]),
    stopped=st.sampled_from(["L1-CS", "L1-PAP", "L2-CS"]),
    stop_hours=st.sampled_from([None, 0.1, 2, 30]),
    quantity=st.integers(1, 700),
)
def test_whatever_the_planner_makes_is_confirmed(
    printer, oven, buffer, panel, efficiency, stopped, stop_hours, quantity
):
    realities = {"printer_seconds": printer, "oven_seconds": oven, "buffer_boards": buffer}
    service = [{"start": hours(3), "end": hours(6), "machine": "L1-CS"}]
    factory = plant(
        lines=[line("L1", efficiency=efficiency, maintenance=service, **realities), line("L2")],
        boards=[board("a", boards_per_panel=panel), plant().board_by_id["double"]],
    )
    down = event("machine.down", machine=stopped, until=stop_hours and hours(stop_hours))
    plan = planned(factory, order("A", "a", quantity), order("B", "double", quantity), down)
    validation = validate(factory, plan)
    assert [run.faults for run in validation.runs] == [()] * len(plan.runs)
    for each in (station for checked in validation.lines for station in checked.stations):
        assert each.busy + each.blocked + each.starved + each.stopped == pytest.approx(1, abs=1e-4)


def test_a_slow_oven_is_named_as_the_bottleneck_and_blocks_the_machines():
    factory = plant(lines=[line("L1", oven_seconds=72)])
    checked = validate(factory, planned(factory, order("A", quantity=2000))).lines[0]
    assert checked.bottleneck == "oven"
    assert checked.boards_per_hour.mean == pytest.approx(50)
    assert checked.stations[0].blocked == pytest.approx(0.5, abs=0.01)


def test_losses_lower_the_throughput_and_leave_the_nominal_cycle_alone():
    factory = lossy_plant(lines=[line("L1")])
    validation = validate(factory, planned(factory, order("A", quantity=3000)), replications=20)
    rate, efficiency = validation.lines[0].boards_per_hour, validation.lines[0].suggested_efficiency
    assert validation.runs[0].simulated_cycle_seconds == 36
    assert 70 < rate.low < rate.mean < rate.high < 90
    assert efficiency.mean == pytest.approx(rate.mean / 100, abs=1e-3)


def test_the_suggested_efficiency_of_one_unreliable_machine_is_its_availability():
    models = {"placer": MODELS["placer"] | {"mtbf_hours": 3, "mttr_minutes": 60}}
    lone = line("L1", machines=[{"id": "PAP", "model": "placer"}])
    factory = plant(machine_models=models, lines=[lone])
    plan = planned(factory, order("A", quantity=3000))
    suggested = validate(factory, plan, replications=200).lines[0].suggested_efficiency
    assert suggested.low < 0.75 < suggested.high < suggested.low + 0.02


def test_no_efficiency_is_suggested_for_a_line_without_loss_figures():
    factory = plant(lines=[line("L1", efficiency=0.8)])
    checked = validate(factory, planned(factory, order("A")), replications=5).lines[0]
    assert checked.suggested_efficiency is None
    assert checked.boards_per_hour.mean == pytest.approx(80)


def test_an_empty_plan_is_valid():
    validation = validate(plant(), planned(plant()), replications=3)
    assert (validation.ok, validation.runs, validation.lines) == (True, (), ())


def test_a_process_that_only_validates_loads_no_solver():
    probe = "import sys, linewise.analysis; print({'numba', 'highspy'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "set()"
