"""The simulated factory in a loop with the real rules and planner, and no broker between."""

import json
from collections import deque

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.audit import audit
from harness.builders import NOW, after, board, event, hours, line, order, plant
from linewise.demo.closed_loop import EXAMPLE_PLANT
from linewise.demo.twin import Twin
from linewise.domain.errors import InputError
from linewise.domain.events import parse_event
from linewise.domain.rules import apply
from linewise.files import read_plant
from linewise.planning import replan
from tests.analysis.plants import lossy_plant


class Loop:
    """Plans reach the factory `lag` steps after they are made."""

    def __init__(self, factory, *opening, lag=0, load=0, seed=0):
        self.state, self.plan = after(factory), None
        self.events = []
        self.twin = Twin(factory, NOW, self.hear, load=load, seed=seed)
        self._on_their_way = deque()
        self._lag = lag
        self.tell(*opening)

    def tell(self, *events):
        for data in events:
            self.hear(parse_event(data, self.state.plant.zone))

    def hear(self, heard):
        self.events.append(json.loads(heard.to_json()))
        self.state = apply(self.state, heard, self.twin.now)

    def run(self, total_hours, step_hours=0.5):
        for _ in range(round(total_hours / step_hours)):
            self._on_their_way.append(self.replan())
            if len(self._on_their_way) > self._lag:
                self.twin.follow(self._on_their_way.popleft())
            self.twin.advance(step_hours * 3600)
        return self

    def replan(self):
        self.plan = replan(self.state, self.plan, self.twin.now)
        return self.plan

    @property
    def boards_built(self):
        return sum(crew.boards_built for crew in self.twin.crews)

    def audit(self):
        self.twin.close()
        return audit(self.events, self.replan().model_dump(), self.boards_built)

    def reports(self):
        progress = (each for each in self.events if each["type"] == "order.progress")
        return [(each.get("side"), each["completed"]) for each in progress]


def one_line(**fields):
    return plant(lines=[line("L1")], **fields)


def test_an_order_takes_as_long_as_planned_when_nothing_goes_wrong():
    loop = Loop(one_line(), order("A", quantity=300)).run(4)
    assert loop.state.closed == {"A": "finished"}
    assert loop.events[-1]["time"] in {hours(3.5).isoformat(), hours(3.5 + 1 / 60).isoformat()}


def test_a_start_is_announced_and_makes_the_job_running():
    loop = Loop(one_line(), order("A")).run(0.1, 0.1)
    assert loop.reports() == [(None, 0)]
    assert loop.replan().runs[0].running


def test_a_two_sided_board_is_reported_bottom_first_then_as_finished_boards():
    loop = Loop(one_line(), order("A", "double", 20)).run(2)
    bottom, top = [("bottom", count) for count in (0, 1, 20)], [("top", 0), (None, 1), (None, 20)]
    assert loop.reports() == bottom + top


def test_the_last_panel_yields_only_the_boards_that_are_wanted():
    loop = Loop(one_line(boards=[board("a", boards_per_panel=4)]), order("A", quantity=10)).run(1)
    assert loop.boards_built == 10


def test_nothing_is_built_off_shift_or_before_its_release():
    days = [{"start": "06:00", "end": "14:00"}]
    loop = Loop(one_line(shifts=days), order("A", quantity=2000, release=hours(3))).run(20, 2)
    assert loop.boards_built == pytest.approx(450, abs=2)


def test_a_line_waits_for_a_broken_machine_until_a_plan_does_without_it():
    loop = Loop(one_line(), order("A", quantity=1000, due=hours(19))).run(1.5)
    loop.twin.stop_machine("L1-CS", 600)
    built = loop.boards_built
    loop.twin.advance(3600)
    assert loop.boards_built == built
    assert loop.run(1).boards_built == pytest.approx(built + 3540 / 164, abs=2)


def test_a_breakdown_is_announced_with_its_end_and_followed_by_a_repair():
    loop = Loop(plant())
    loop.twin.stop_machine("L2-PAP", 58)
    with pytest.raises(InputError, match="already stopped"):
        loop.twin.stop_machine("L2-PAP", 5)
    assert loop.state.machine_outage("L2-PAP").until == hours(1)
    assert not loop.run(1).state.machine_outage("L2-PAP")


def test_a_cancelled_order_is_dropped():
    loop = Loop(one_line(), order("A", quantity=1000)).run(1)
    loop.tell(event("order.cancelled", order="A"))
    assert loop.run(2).boards_built == pytest.approx(50, abs=1)


@pytest.mark.parametrize("board_id", ["a", "double"])
def test_work_moved_by_a_plan_that_missed_the_latest_reports_is_not_built_twice(board_id):
    loop = Loop(plant(), order("A", board_id, 600)).run(2)
    moved = after(loop.state, event("line.down", line="L1"), now=loop.twin.now)
    stale = replan(moved, loop.plan, loop.twin.now)
    assert {run.line for run in stale.runs} == {"L2"}
    loop.twin.advance(2 * 3600)
    loop.twin.follow(stale)
    loop.twin.advance(30 * 3600)
    assert loop.boards_built == 600
    assert loop.audit() == (1, 0)


def test_a_new_factory_carries_on_from_what_the_plan_says_is_built():
    earlier = [
        event("order.progress", order="A", line="L1", completed=100, side="bottom"),
        event("order.progress", order="A", line="L1", completed=30),
    ]
    loop = Loop(one_line(), order("A", "double", 100), *earlier).run(1.5)
    assert loop.state.closed == {"A": "finished"}
    assert loop.boards_built == 70


@settings(max_examples=6)
@given(lag=st.integers(0, 4), seed=st.integers(0, 1000))
def test_however_plans_lag_every_order_is_built_once_or_still_open(lag, seed):
    loop = Loop(lossy_plant(), lag=lag, load=1, seed=seed).run(72, 1.5)
    finished, _ = loop.audit()
    assert finished > 3


@pytest.mark.slow
def test_thirty_days_of_the_example_plant_build_every_order_once_and_remember_only_open_ones():
    loop = Loop(read_plant(EXAMPLE_PLANT), lag=1, load=0.7).run(30 * 24, 8)
    finished, still_open = loop.audit()
    assert finished > 100 > still_open
    assert sum(loop.twin.breakdowns.values()) > 20
    loop.twin.follow(loop.plan)
    assert len(loop.twin.ledger.accounts) == still_open
