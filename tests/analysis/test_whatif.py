from copy import deepcopy
from html.parser import HTMLParser

import pytest

from harness.availability import unavailable
from harness.builders import MODELS, NOW, after, board, event, hours, line, order, plant
from harness.servers import free_port
from linewise.analysis import html_report, open_executor, parse_scenario, sweep_failures, what_if
from linewise.domain.errors import InputError
from linewise.planning import Effort, replan
from tests.analysis.plants import lossy_plant

DAYS = [{"start": "06:00", "end": "14:00"}]


def ask(state, *events, changes=(), plan=None, **options):
    scenario = parse_scenario({"events": list(events), "changes": list(changes)}, state.plant)
    return what_if(state, plan, NOW, scenario, **options)


@pytest.fixture(scope="module")
def risky():
    """With losses, A needs about 12.3 hours and has 12.5."""
    factory = lossy_plant(lines=[line("L1", efficiency=0.85)])
    return after(factory, order("A", quantity=1000, due=hours(12.5)), order("B", "b", 500))


def test_an_empty_scenario_equals_its_baseline(risky):
    result = ask(risky, plan=replan(risky, None, NOW))
    assert result.scenario == result.baseline
    assert result.difference.simulated_cost.high == result.difference.simulated_cost.low == 0


def test_a_what_if_changes_neither_the_state_nor_the_plan(risky):
    plan = replan(risky, None, NOW)
    before = deepcopy(risky), plan.model_dump_json()
    ask(risky, order("C"), event("line.down", line="L1", time=hours(2)), plan=plan, replications=2)
    assert (risky, plan.model_dump_json()) == before


def test_with_nothing_left_to_chance_the_simulation_ends_each_order_when_the_plan_does():
    service = [{"start": hours(26), "end": hours(29), "machine": "L1-PAP"}]
    factory = plant(
        shifts=DAYS,
        lines=[line("L1", efficiency=0.8, maintenance=service), line("L2", printer_seconds=50)],
        boards=[board("a", boards_per_panel=4, cost_per_board={"L1": 0.5}), *plant().boards[1:]],
    )
    state = after(
        factory,
        order("A", "a", 1001),
        order("B", "double", 450),
        order("C", "b", 300, release=hours(50)),
        event("machine.down", machine="L2-CS", until=hours(3)),
    )
    plan, result = replan(state, None, NOW), ask(state)
    assert result.replications == 0
    assert result.baseline.simulated_cost.mean == pytest.approx(plan.cost, abs=0.1)
    for name, outlook in result.baseline.orders.items():
        planned_end = max(run.end for run in plan.runs if run.order == name)
        assert abs((outlook.finish_p50 - planned_end).total_seconds()) <= 1


def test_a_tight_order_gets_odds_between_none_and_certain(risky):
    outcome = ask(risky, replications=60).baseline
    assert outcome.late_orders == 0
    assert 0.2 < outcome.on_time_probability["A"] < 0.9
    assert outcome.on_time_probability["B"] == 1
    assert outcome.orders["A"].finish_p50 < outcome.orders["A"].finish_p90
    assert outcome.missed_orders.mean == pytest.approx(1 - outcome.on_time_probability["A"])


def test_a_line_down_tomorrow_harms_only_what_is_not_done_today():
    state = after(
        plant(lines=[line("L1")]),
        order("today", quantity=1000, due=hours(12)),
        order("tomorrow", "b", 2500, due=hours(40)),
    )
    result = ask(state, event("line.down", line="L1", time=hours(24), until=hours(48)))
    assert result.baseline.on_time_probability == {"today": 1, "tomorrow": 1}
    assert result.scenario.on_time_probability == {"today": 1, "tomorrow": 0}
    assert result.difference.late_orders == 1
    assert result.difference.orders["tomorrow"].finish_hours.mean == pytest.approx(24)


def test_a_run_that_overruns_into_an_endless_machine_stop_does_not_strand_the_line():
    state = after(lossy_plant(lines=[line("L1")]), order("A", quantity=1500), order("B", "b"))
    result = ask(state, event("machine.down", machine="L1-CS", time=hours(10)))
    assert result.scenario.on_time_probability == {"A": 1, "B": 1}


def test_an_order_with_unplanned_units_is_not_on_time_even_with_no_due_date():
    result = ask(after(plant()), order("huge", quantity=10**6))
    assert result.scenario.unplanned_units > 0
    assert result.scenario.on_time_probability == {"huge": 0}
    assert result.scenario.orders["huge"].finish_p50 is None
    assert result.baseline.on_time_probability == {}


def test_common_random_numbers_show_a_gain_far_smaller_than_the_noise(risky):
    result = ask(risky, changes=[event("buffer.set", line="L1", boards=3)])
    gain, cost = result.difference.simulated_cost, result.baseline.simulated_cost
    assert gain.high < 0
    assert gain.high - gain.low < (cost.high - cost.low) / 10


def test_another_machine_or_another_shift_brings_the_finish_forward():
    state = after(plant(lines=[line("L1")], shifts=DAYS), order("A", quantity=1000))
    third_machine = event("machine.add", line="L1", machine="L1-PAP2", model="placer")
    for change in (third_machine, event("shifts.set", shifts=[])):
        assert ask(state, changes=[change]).difference.orders["A"].finish_hours.mean < -1


def test_utilisation_and_oee_follow_their_definitions():
    factory = plant(lines=[line("L1", efficiency=0.5), line("L2", cost_per_hour=900)], shifts=DAYS)
    lines = ask(after(factory, order("A", quantity=1000))).baseline.lines
    assert lines["L1"].utilisation.mean == pytest.approx(20.5 / 56, abs=1e-3)
    assert lines["L1"].oee.mean == pytest.approx(10 / 20.5, abs=1e-3)
    assert (lines["L2"].utilisation.mean, lines["L2"].oee) == (0, None)


def test_progress_counts_up_to_its_total(risky):
    steps = []
    ask(risky, order("C"), replications=3, on_progress=lambda *step: steps.append(step))
    assert steps == [(done, 8) for done in range(1, 9)]


def test_the_sweep_ranks_the_irreplaceable_machine_first_and_the_idle_ones_last():
    factory = plant(boards=[board("a", allowed_lines=["L1"])])
    failures = sweep_failures(after(factory, order("A", quantity=500)), None, NOW).failures
    assert [each.machine for each in failures[:2]] == ["L1-PAP", "L1-CS"]
    assert failures[0].unplanned_units == 500
    assert [each.simulated_cost.mean for each in failures[2:]] == [0, 0]


def test_local_processes_give_the_same_answer_as_one_process(risky):
    with open_executor(workers=2) as executor:
        shared_out = ask(risky, order("C"), replications=6, seed=3, executor=executor)
    assert shared_out == ask(risky, order("C"), replications=6, seed=3)
    assert shared_out.baseline != ask(risky, order("C"), replications=6, seed=4).baseline


def test_a_dask_cluster_gives_the_same_answer_as_one_process(risky):
    try:
        from distributed import LocalCluster
    except ImportError:
        unavailable("Dask is not installed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        open_executor(cluster.scheduler_address) as executor,
    ):
        on_dask = sweep_failures(risky, None, NOW, hours=4, replications=4, executor=executor)
    assert on_dask == sweep_failures(risky, None, NOW, hours=4, replications=4)


def test_a_scheduler_that_is_not_there_is_a_clear_error(monkeypatch):
    monkeypatch.setattr("linewise.analysis.replications._CONNECT_SECONDS", 0.3)
    with pytest.raises(InputError, match="Dask"), open_executor(f"tcp://127.0.0.1:{free_port()}"):
        pass


def test_the_report_is_self_contained_and_keeps_users_text_as_text(risky):
    name = "<script>alert(1)</script>"
    scenario = parse_scenario({"events": [order(name, quantity=10**6)]}, risky.plant)
    tags, attributes, text = [], set(), []

    class Reader(HTMLParser):
        def handle_starttag(self, tag, pairs):
            tags.append(tag)
            attributes.update(dict(pairs))

        def handle_data(self, data):
            text.append(data)

    page = html_report(what_if(risky, None, NOW, scenario, replications=5), scenario)
    Reader().feed(page)
    assert tags.count("svg") == 2
    assert "script" not in tags
    assert not attributes & {"src", "href"}
    assert "url(" not in page
    assert name in text


def test_neither_losing_a_line_nor_a_change_that_the_planner_ignores_saves_money():
    lines = [line(f"L{n}", cost_per_hour=100 + 7 * n, efficiency=1 - n / 20) for n in (1, 2, 3)]
    factory = plant(lines=lines, boards=[board(name) for name in "abcdef"])
    orders = [
        order(f"O{n}", "abcdef"[n * n % 6], 40 + 13 * n, due=hours(12 + n)) for n in range(20)
    ]
    state = after(factory, *orders)
    careless = replan(state, None, NOW, effort=Effort.HOLD)
    lost = ask(state, event("line.down", line="L3"), plan=careless).difference
    assert lost.cost >= 0 or lost.late_orders > 0
    buffer = {"type": "buffer.set", "line": "L1", "boards": 5}
    assert ask(state, changes=[buffer], plan=careless).difference.cost == 0


def finish_hours(factory, **scenario):
    state = after(factory, order("A", quantity=2000))
    result = what_if(state, None, NOW, parse_scenario(scenario, factory), replications=40)
    return (result.scenario.orders["A"].finish_p50 - NOW).total_seconds() / 3600


def test_a_slight_loss_figure_does_not_discard_the_lines_efficiency():
    models = {name: model | {"pick_retry_rate": 0.001} for name, model in MODELS.items()}
    factory = plant(machine_models=models, lines=[line("L1", efficiency=0.5)])
    assert finish_hours(factory) == pytest.approx(40.5, abs=0.1)


def test_losses_count_once_and_a_scenario_that_lessens_them_gains_time():
    factory = lossy_plant(lines=[line("L1", efficiency=0.5)])
    assert finish_hours(factory) == pytest.approx(40.5, rel=0.05)
    assert finish_hours(factory, machine_models=MODELS) < 34


def test_the_baseline_is_the_live_plan_even_where_a_search_could_better_it():
    state = after(plant(), order("A", quantity=900, release=hours(20)))
    on_the_dear_line = replan(after(state, event("order.pinned", order="A", line="L2")), None, NOW)
    live = replan(state, on_the_dear_line, NOW, effort=Effort.HOLD)
    assert replan(state, live, NOW, effort=Effort.THOROUGH).cost < live.cost
    assert ask(state, order("new"), plan=live).baseline.cost == live.cost
