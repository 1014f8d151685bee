"""The model, held to results that it does not use."""

from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from linewise_sim.board_by_board import board_by_board, nominal_cycle_seconds
from linewise_sim.factory import replicate
from linewise_sim.flow import skip_ahead
from linewise_sim.intervals import mean_interval, rate_interval, student_t
from linewise_sim.model import Failures, Feeder, Job, Losses, Reels, Schedule, Setup, Span, Station
from linewise_sim.stops import Stop

ALWAYS = (Span(0, 1e12),)
both_models = pytest.mark.parametrize("model", [skip_ahead, board_by_board])


def run_alone(station, panels, replication=0, model=skip_ahead):
    schedule = Schedule((Job("job", Setup((station,), 0), panels),), ALWAYS)
    return replicate([schedule], 1, replication, model)[0]


@given(st.lists(st.floats(0.1, 100), min_size=1, max_size=8), st.integers(0, 5))
def test_a_deterministic_line_cycles_at_the_pace_of_its_slowest_station(seconds, buffer):
    setup = Setup(tuple(Station(str(i), each) for i, each in enumerate(seconds)), buffer)
    assert nominal_cycle_seconds(setup) == pytest.approx(max(seconds))
    early, late = (skip_ahead(setup, panels, ()).last_exit for panels in (100, 1100))
    assert (late - early) / 1000 == pytest.approx(max(seconds))


@both_models
@pytest.mark.parametrize(("mtbf", "mttr"), [(600, 60), (300, 300), (20, 5)])
def test_an_unreliable_machine_is_available_for_mtbf_over_mtbf_plus_mttr(model, mtbf, mttr):
    # About 60,000 failures, which puts the standard error under 0.3%.
    machine = Station("m", 3 * mtbf, losses=Losses(Failures(mtbf, mttr)))
    record = run_alone(machine, 20_000, model=model)
    availability = record.stations["m"].busy / record.finished_at[0]
    assert availability == pytest.approx(mtbf / (mtbf + mttr), rel=0.01)


@both_models
@pytest.mark.parametrize(("first", "second", "buffer"), [(1, 1, 0), (1, 1.25, 2), (2, 1, 1)])
def test_two_exponential_stations_match_the_closed_form(model, first, second, buffer):
    """The panels past the first station form an M/M/1 queue with room for buffer + 2."""
    panels, random = 15_000, Random(3)
    exponential_work = (
        Stop(panel, station, random.expovariate(rate))
        for panel in range(panels)
        for station, rate in enumerate((first, second))
    )
    setup = Setup((Station("a", 0), Station("b", 0)), buffer)
    throughput = panels / model(setup, panels, exponential_work).last_exit
    empty = 1 / sum((first / second) ** count for count in range(buffer + 3))
    assert throughput == pytest.approx(second * (1 - empty), rel=0.02)


def test_95_percent_intervals_cover_the_true_throughput_about_95_percent_of_the_time():
    machine = Station("m", 30, losses=Losses(Failures(3600, 600)))
    truth, experiments, covered = 1 / 30 * 3600 / (3600 + 600), 600, 0
    for experiment in range(experiments):
        replications = range(experiment * 8, experiment * 8 + 8)
        durations = [run_alone(machine, 2000, index).finished_at[0] for index in replications]
        interval = rate_interval(2000, durations)
        covered += interval.low <= truth <= interval.high
    assert 0.925 <= covered / experiments <= 0.975


@pytest.mark.parametrize(
    ("degrees", "tabulated"), [(1, 12.706), (2, 4.303), (5, 2.571), (29, 2.045), (120, 1.980)]
)
def test_critical_values_match_the_tables(degrees, tabulated):
    assert student_t(degrees) == pytest.approx(tabulated, abs=5e-4)


def test_samples_that_do_not_vary_have_an_interval_of_no_width():
    assert mean_interval([0.1] * 7) == (0.1, 0.1, 0.1)


@pytest.mark.parametrize("parts_per_reel", [1000, 15])
def test_a_reel_is_changed_once_for_every_reelful_of_parts_picked(parts_per_reel):
    losses = Losses(reels=Reels(parts_per_reel, 60), retry_rate=0.2)
    machine = Station("m", 4, (Feeder("chip", 40, 0.1),), losses)
    changes = run_alone(machine, 1000).stations["m"].stopped / 60
    assert changes == pytest.approx(1000 * 40 / 0.8 / parts_per_reel, abs=1)


def test_counting_retries_at_their_mean_is_within_a_thousandth_of_drawing_each():
    """A perfectly balanced line is where their variation costs most."""
    feeders, rate, panels, random = (Feeder("chip", 250, 0.1),), 0.01, 600, Random(5)

    def line(losses):
        return Setup(tuple(Station(name, 4, feeders, losses) for name in "abc"), 1)

    def retries(picks):
        failed = sum(random.random() < rate for _ in range(picks))
        return failed + retries(failed) if failed else 0

    drawn = (Stop(panel, at, 0.1 * retries(250)) for panel in range(panels) for at in range(3))
    exact = board_by_board(line(Losses()), panels, drawn).last_exit
    at_mean = skip_ahead(line(Losses(retry_rate=rate)), panels, ()).last_exit
    assert at_mean == pytest.approx(exact, rel=0.001)
