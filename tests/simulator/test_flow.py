"""The skip-ahead model, held to the board-by-board one."""

import tracemalloc
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from linewise_sim.board_by_board import board_by_board
from linewise_sim.flow import Flow, skip_ahead
from linewise_sim.model import Setup, Station
from linewise_sim.stops import Stop


def line(seconds, buffer=1):
    return Setup(tuple(Station(f"m{i}", each) for i, each in enumerate(seconds)), buffer)


def assert_same(quick, slow):
    assert quick.last_exit == pytest.approx(slow.last_exit, abs=1e-5)
    assert quick.blocked_seconds == pytest.approx(slow.blocked_seconds, abs=1e-5)
    assert quick.stopped_seconds == pytest.approx(slow.stopped_seconds, abs=1e-5)


# Nearly balanced stations matter most: their conveyors take hundreds of panels to fill or drain.
station_seconds = st.one_of(
    st.sampled_from([0, 30, 30.1, 29.9, 29.5]), st.floats(29, 31), st.floats(0.5, 60)
)


@settings(max_examples=150)
@given(
    seconds=st.lists(station_seconds, min_size=1, max_size=6),
    buffer=st.sampled_from([0, 1, 2, 7]),
    panels=st.integers(1, 500),
    stop_count=st.integers(0, 6),
    seed=st.integers(0, 1000),
)
def test_skipping_ahead_changes_no_time(seconds, buffer, panels, stop_count, seed):
    random = Random(seed)
    stops = sorted(
        Stop(random.randrange(panels), random.randrange(len(seconds)), random.expovariate(1 / 60))
        for _ in range(stop_count)
    )
    setup = line(seconds, buffer)
    assert_same(skip_ahead(setup, panels, stops), board_by_board(setup, panels, stops))


def test_advancing_panel_by_panel_equals_advancing_at_once():
    setup, stops = line([20, 30, 29.9], 2), [Stop(3, 2, 100), Stop(3, 0, 7), Stop(150, 1, 50)]
    flow = Flow(setup, stops)
    for _ in range(400):
        flow.advance(1)
    assert_same(flow.passage(), skip_ahead(setup, 400, stops))


def test_a_steady_line_gets_through_a_billion_panels_without_visiting_them():
    passage = skip_ahead(line([12.5, 41.2, 41.19, 30]), 10**9, [Stop(10**6, 1, 600)])
    assert passage.last_exit == pytest.approx(41.2e9 + 12.5 + 41.19 + 30 + 600, rel=1e-9)


@pytest.mark.parametrize("model", [skip_ahead, board_by_board])
def test_memory_does_not_grow_with_the_panels_simulated(model):
    def peak_bytes(panels):
        tracemalloc.start()
        model(line([10, 12, 11]), panels, (Stop(at, at % 3, 20) for at in range(0, panels, 7)))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(3000) < peak_bytes(300) + 10_000
