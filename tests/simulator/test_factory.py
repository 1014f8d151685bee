from math import inf

import pytest

from linewise_sim.board_by_board import board_by_board
from linewise_sim.factory import replicate
from linewise_sim.model import Failures, Feeder, Job, Losses, Reels, Schedule, Setup, Span, Station

ALWAYS = (Span(0, 1e9),)
LOSSES = Losses(Failures(3000, 200), Reels(2000, 45), retry_rate=0.01)


def setup(losses=Losses(), buffer=1):  # noqa: B008
    """Nominally 10 s a panel, set by "b"."""
    stations = (
        Station("a", 2, (Feeder("chip", 60, 0.1),), losses),
        Station("b", 2, (Feeder("chip", 20, 0.2), Feeder("ic", 4, 1)), losses),
        Station("oven", 7),
    )
    return Setup(stations, buffer)


def run(*jobs, working=ALWAYS, replication=0):
    return replicate([Schedule(jobs, working)], 0, replication)[0]


def test_a_job_takes_its_changeover_and_a_cycle_for_each_panel():
    record = run(Job("1", setup(), 100, 600), Job("2", setup(), 50, 300))
    assert record.finished_at == pytest.approx([1600, 2400])


def test_stations_before_the_bottleneck_are_blocked_and_those_after_it_starve():
    stations = run(Job("1", setup(), 10_000)).stations
    assert stations["a"].blocked == pytest.approx(20_000, rel=0.01)
    assert stations["b"].busy == pytest.approx(100_000)
    assert stations["oven"].starved == pytest.approx(30_000, rel=0.01)


def test_work_pauses_between_shifts():
    shifts = (Span(0, 400), Span(1000, 1400), Span(2000, 2400))
    assert run(Job("1", setup(), 90), working=shifts).finished_at == pytest.approx([2100])


def test_a_job_that_just_fits_its_shift_ends_in_it():
    shifts = (Span(0, 400), Span(1000, 1400))
    record = run(Job("1", setup(), 40), Job("2", setup(), 1), working=shifts)
    assert record.finished_at == pytest.approx([400, 1010])


def test_work_beyond_the_last_shift_is_never_finished():
    jobs = (Job(name, setup(), 30) for name in "123")
    assert run(*jobs, working=(Span(0, 400),)).finished_at == pytest.approx([300, inf, inf])


def test_a_job_waits_for_its_release():
    assert run(Job("1", setup(), 10, release=500)).finished_at == pytest.approx([600])


def test_every_second_of_running_is_booked_to_one_state_of_each_station():
    record = run(Job("1", setup(LOSSES), 3000), Job("2", setup(LOSSES), 3))
    for times in record.stations.values():
        booked = times.busy + times.blocked + times.starved + times.stopped
        assert booked == pytest.approx(sum(record.running_seconds))


def test_a_whole_schedule_with_losses_ends_as_it_does_board_by_board():
    jobs = (Job("1", setup(LOSSES), 1500, 600), Job("2", setup(LOSSES, 3), 900, 600))
    schedules = [Schedule(jobs, (Span(0, 9000), Span(20_000, 1e6)))]
    quick, slow = replicate(schedules, 4, 2)[0], replicate(schedules, 4, 2, board_by_board)[0]
    assert quick.finished_at == pytest.approx(slow.finished_at, rel=1e-9)
    assert quick.stations["a"].blocked == pytest.approx(slow.stations["a"].blocked)


def test_a_machine_meets_the_same_breakdowns_however_its_work_is_cut_up():
    failing = setup(Losses(Failures(3000, 200)))
    whole = run(Job("1", failing, 5000))
    cut_up = run(Job("2", failing, 1234), Job("3", failing, 3766))
    other_luck = run(Job("1", failing, 5000), replication=1)
    assert cut_up.stations["b"].stopped == pytest.approx(whole.stations["b"].stopped)
    assert other_luck.stations["b"].stopped != pytest.approx(whole.stations["b"].stopped)


def test_longer_conveyors_soak_up_short_stops():
    short, long = (run(Job("1", setup(LOSSES, buffer), 5000)) for buffer in (0, 20))
    assert long.finished_at[0] < 0.97 * short.finished_at[0]
