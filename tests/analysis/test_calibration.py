"""A `board()` takes 36 s on a `line()`, and a changeover 30 minutes."""

from datetime import timedelta

import numpy as np
import pytest

from benchmarks.calibration import finish_error_hours, learn, slower
from harness.builders import NOW, after, board, event, hours, line, order, plant
from linewise.analysis import validate
from linewise.analysis.adherence import Commitment
from linewise.analysis.calibration import calibrate, with_changes
from linewise.domain.events import parse_event
from linewise.domain.state import State
from linewise.planning import replan
from tests.analysis.plants import lossy_plant

DAY_SHIFT = [{"start": "06:00", "end": "14:00"}]


def measured(history, factory=None, days=10):
    """From pairs of minutes and an event."""
    factory = factory or plant()
    timed = [
        (NOW + timedelta(minutes=minutes), parse_event(data, factory.zone))
        for minutes, data in sorted(history, key=lambda pair: pair[0])
    ]
    return calibrate(State(factory), timed, NOW, NOW + timedelta(days=days))


def count(name, total, **fields):
    return event("order.progress", order=name, line="L1", completed=total, **fields)


def run(name, board="a", start=0, reports=12, each=20, minutes=15, first=0, **fields):
    """By default, 45 s a board."""
    counts = (
        (start + minutes * k, count(name, first + each * k, **fields))
        for k in range(1, reports + 1)
    )
    return [(0, order(name, board, 10_000)), *counts]


def stop(start, end, machine="L1-CS"):
    return [
        (start, event("machine.down", machine=machine)),
        (end, event("machine.up", machine=machine)),
    ]


def suggested(calibration):
    return {each.path: each.new for each in calibration.suggestions}


def test_a_rate_stands_beside_the_planned_one_with_its_evidence():
    [rate] = measured(run("A")).rates
    figure = rate.seconds_per_board
    assert (figure.planned, figure.actual, figure.samples, figure.enough) == (36, 45, 11, True)


def test_a_few_counts_suggest_nothing():
    found = measured(run("A", reports=4))
    assert (found.rates[0].seconds_per_board.actual, found.suggestions) == (45, ())


def test_a_floor_that_keeps_to_the_plant_file_suggests_nothing():
    found = measured(run("A", each=25) + run("B", "b", start=210, each=25))
    assert (found.suggestions, found.lines[0].drift) == ((), 0)
    assert found.lines[0].changeover_minutes.actual == pytest.approx(30)


def test_one_slow_board_is_not_held_against_its_line():
    assert suggested(measured(run("A"))) == {"boards.a.efficiency.L1": 0.8}


def test_panels_counted_for_boards_are_shown_and_not_learned():
    found = measured(run("A", each=5))
    assert (found.rates[0].efficiency.actual, found.suggestions) == (0.2, ())


def test_boards_that_are_all_slow_change_their_line():
    found = measured(run("A") + run("B", "b", start=300))
    assert suggested(found) == {"lines.L1.efficiency": 0.8}
    assert found.lines[0].drift == pytest.approx(-0.2)


def test_a_line_may_be_faster_than_its_figures_and_the_simulator_agrees():
    factory = with_changes(plant(), measured(run("A", each=30)).suggestions)
    state = after(factory, order("A", quantity=120))
    plan = replan(state, None, NOW)
    assert plan.runs[0].end == hours(1.5)
    assert validate(factory, plan, state=state, replications=0).ok


def test_the_night_is_left_out():
    history = run("A", reports=32) + run("A", start=24 * 60, first=640)[1:]
    [rate] = measured(history, plant(shifts=DAY_SHIFT)).rates
    assert (rate.seconds_per_board.actual, rate.seconds_per_board.samples) == (45, 43)


@pytest.mark.parametrize("minutes", [10, 40])
def test_a_known_stop_lowers_the_efficiency_and_not_the_rate(minutes):
    history = run("A") + stop(185, 185 + minutes) + run("A", start=180 + minutes, first=240)[1:]
    [rate] = measured(history).rates
    assert rate.seconds_per_board.actual == 45
    running = 15 * 23
    assert rate.efficiency.actual == pytest.approx(0.8 * running / (running + minutes), abs=1e-4)


def test_idle_time_that_nobody_reported_is_set_aside():
    found = measured(run("A") + run("A", start=600, first=240)[1:])
    assert (found.rates[0].seconds_per_board.actual, found.lines[0].left_out) == (45, 1)


def test_a_reel_change_between_single_boards_is_part_of_the_rate():
    seconds = np.cumsum([36 + 90 * (k % 10 == 0) for k in range(600)])
    history = [
        (0, order("A", quantity=600)),
        *((s / 60, count("A", k + 1)) for k, s in enumerate(seconds)),
    ]
    assert measured(history).rates[0].seconds_per_board.actual == pytest.approx(45, rel=0.01)


def test_counts_before_a_correction_are_no_guide():
    history = [*run("A", each=200), (190, count("A", 5, correction=True))]
    history += run("A", start=200, first=5)[1:]
    assert measured(history).rates[0].seconds_per_board.actual == 45


def test_each_side_is_timed_against_its_own_cycle():
    history = run("D", "double", side="bottom") + run("D", "double", start=230)[1:]
    found = measured(history)
    assert found.rates[0].seconds_per_board.actual == 90
    assert found.lines[0].changeover_minutes.actual == pytest.approx(50)


def test_a_wait_for_work_is_not_a_changeover():
    history = []
    for k in range(7):
        history += run(f"O{k}", "ab"[k % 2], start=k * (180 + 44) + k % 2 * 2)
    late = run("last", "b", start=7 * 224 + 40)
    found = measured([*history, (7 * 224, late[0][1]), *late[1:]])
    assert found.lines[0].changeover_minutes.samples == 6
    assert suggested(found)["lines.L1.changeover_minutes"] == 44


def test_failures_are_counted_against_the_time_that_a_machine_worked():
    history = run("A", reports=400, each=25)
    for k in range(8):
        history += stop(100 + 600 * k, 110 + 600 * k + k % 2 * 4)
    found = measured(history)
    shooter, placer = found.machines[:2]
    assert (shooter.mtbf_hours.actual, shooter.mttr_minutes.actual) == (12.5, 12)
    assert shooter.mtbf_hours.low == pytest.approx(100 / 15.76, rel=0.01)  # From a Poisson table.
    assert shooter.mtbf_hours.high == pytest.approx(100 / 3.454, rel=0.01)
    assert (placer.mtbf_hours.actual, placer.mtbf_hours.low > 20) == (None, True)
    model = with_changes(plant(), found.suggestions).machine_models["shooter"]
    assert (model.mtbf_hours, model.mttr_minutes) == (12.5, 12)


def test_nights_and_maintenance_are_no_failures():
    service = {"start": hours(4), "end": hours(5), "machine": "L1-CS"}
    factory = plant(shifts=DAY_SHIFT, lines=[line("L1", maintenance=[service])])
    found = measured(run("A") + stop(245, 290) + stop(600, 1400), factory)
    assert found.machines[0].mtbf_hours.samples == 0


def test_an_interval_holds_the_true_rate_nineteen_times_in_twenty():
    rng, held = np.random.default_rng(0), 0
    for _ in range(200):
        minutes = np.cumsum(rng.gamma(50, 15 / 50, 13)).tolist()
        counts = [(at, count("A", 20 * (k + 1))) for k, at in enumerate(minutes)]
        figure = measured([(0, order("A")), *counts], SMALL, days=1).rates[0].seconds_per_board
        held += figure.low <= 45 <= figure.high
    assert 182 <= held <= 198


SMALL = plant(lines=[line("L1")], boards=[board("a")])


@pytest.mark.slow
def test_five_days_of_a_slower_factory_teach_its_rates_and_halve_the_error_of_finish_times():
    believed = lossy_plant()
    real = slower(believed, 1.15)
    lesson = learn(believed, real, days=5, seed=1)
    assert len(lesson.rate_errors) >= 3
    assert max(lesson.rate_errors) < 0.03
    learned = with_changes(believed, lesson.calibration.suggestions)
    before, now = (
        sum(finish_error_hours(each, real, 12, seed) for seed in (2, 3, 4))
        for each in (believed, learned)
    )
    assert now < before / 2


def test_adherence_is_the_share_of_planned_time_that_was_built():
    factory = plant(lines=[line("L1")])
    state = after(factory, order("A", due=hours(2)), order("B", "b"), order("C", "double"))
    state = after(state, event("order.held", order="C"))
    commitment = Commitment(state, replan(state, None, NOW), hours(24))

    def adherence(at, *events):
        return commitment.adherence(after(state, *events), hours(at)).get("L1")

    assert adherence(0.4) is None
    assert adherence(1, count("A", 50)) == 1
    assert adherence(1, count("A", 25), count("B", 100)) == 0.5
    assert adherence(3, count("A", 100), count("B", 50)) == 0.75
    assert adherence(3, count("A", 100), event("order.cancelled", order="B")) == 1


def board_by_board(name, minutes):
    return [(0, order(name, quantity=10_000))] + [
        (at, count(name, k)) for k, at in enumerate(minutes, 1)
    ]


def test_machines_that_stop_together_cost_their_line_that_time_once():
    history = run("A") + stop(185, 195) + run("A", start=190, first=240)[1:]
    alone, together = measured(history), measured(history + stop(185, 195, "L1-PAP"))
    assert together.lines[0].availability == alone.lines[0].availability


def test_rare_counts_do_not_make_stops_weigh_more():
    history = []
    for k in range(1, 21):  # Three counts in four have a stop of 40 minutes before them.
        end = 240 * k + 40 * (k - k // 4)
        history += [(end, count("A", 400 * k)), *(stop(end - 100, end - 60) if k % 4 else [])]
    found = measured([(0, order("A", quantity=10_000)), *history])
    assert found.lines[0].availability == pytest.approx(19 * 240 / (19 * 240 + 14 * 40), abs=0.01)


def test_boards_built_in_overtime_do_not_make_a_line_faster():
    minutes = [day * 1440 + 0.6 * k for day in range(5) for k in range(1, 821)]
    [rate] = measured(board_by_board("A", minutes), plant(shifts=DAY_SHIFT)).rates
    assert rate.seconds_per_board.actual == pytest.approx(36, rel=0.003)


def test_counts_that_arrive_in_a_lump_after_lost_contact_keep_the_rate():
    minutes = [0.6 * k if 0.6 * k % 61 < 49 else (0.6 * k // 61 + 1) * 61 for k in range(1, 2000)]
    found = measured(board_by_board("A", minutes))
    assert found.rates[0].seconds_per_board.actual == pytest.approx(36, rel=0.005)
    assert found.lines[0].left_out == 0


def test_a_machine_that_is_switched_off_a_little_before_the_night_has_not_failed():
    history = [(0, order("A", quantity=10_000))]
    for day in range(9):
        start = day * 1440
        history += [(start + 470, count("A", 700 * (day + 1))), *stop(start + 475, start + 1444)]
    found = measured(history, plant(shifts=DAY_SHIFT))
    assert (found.machines[0].mtbf_hours.samples, found.lines[0].availability) == (0, 1)
    assert found.rates[0].seconds_per_board.samples == 8


def test_maintenance_is_no_failure_though_it_starts_early_or_only_the_machine_tells_of_it():
    service = {"start": hours(4), "end": hours(5), "machine": "L1-CS"}
    told = [(100, event("machine.down", machine="L1-CS", scheduled=True)), stop(100, 110)[1]]
    history = run("A", reports=40) + stop(235, 305) + told
    found = measured(history, plant(lines=[line("L1", maintenance=[service])]))
    assert (found.machines[0].mtbf_hours.samples, found.lines[0].availability) == (0, 1)


def test_a_glimpse_of_a_sound_board_does_not_turn_a_slow_one_against_its_line():
    found = measured(run("A", reports=40) + run("B", "b", start=700, reports=3, each=25))
    assert suggested(found) == {"boards.a.efficiency.L1": 0.8}


def test_counts_that_run_on_into_the_next_order_do_not_abolish_changeovers():
    history = [each for k in range(8) for each in run(f"O{k}", "ab"[k % 2], start=k * 180, each=25)]
    assert measured(history).suggestions == ()
