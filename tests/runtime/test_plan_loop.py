"""The replanning loop, with the planner in this process so that its answers can be spoilt."""

from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace
from threading import Event

import pytest

from harness.builders import NOW, after, event, hours, line, order, plant
from harness.ledgers import intake
from harness.servers import PATIENCE_SECONDS, eventually
from linewise.domain.plan import Plan
from linewise.runtime.clock import Clock
from linewise.runtime.monitoring.metrics import Metrics
from linewise.runtime.mqtt.payloads import ClockTick
from linewise.runtime.settings import Settings
from linewise.runtime.threads import Threads
from linewise.runtime.workers import plan_loop, planner
from linewise.runtime.workers.flap_damping import Damper
from linewise.runtime.workers.plan_loop import PlanLoop
from linewise.runtime.workers.process import WorkerError
from linewise.runtime.workers.programs import ProgramShop
from linewise.runtime.workers.spare_time import SpareTime

LATER = order("A", quantity=1_000, release=hours(48).isoformat())


class LocalPlanner(planner.Planner):
    broken = False
    overlooks_cheap_line = False

    def call(self, method, *arguments):
        if self.broken:
            raise WorkerError("the solver fell over")
        return getattr(self, method.__name__)(*arguments)

    def replan(self, state, *arguments):
        if self.overlooks_cheap_line:
            state = replace(state, lines=after(state, event("line.down", line="L1")).lines)
        return super().replan(state, *arguments)


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setattr(plan_loop, "_IDLE_SECONDS", 0)
    with intake(tmp_path) as opened, running_plan_loop(opened):
        yield opened


@contextmanager
def running_plan_loop(site, **settings):
    clock, site.planner, site.plans = Clock(), LocalPlanner(), []
    clock.follow(ClockTick(now=NOW, speed=0))
    site.clock = clock
    site.plan_loop = PlanLoop(
        site.planner,
        site.ledger,
        site.store,
        clock,
        Metrics(),
        Settings(roll_minutes=60, **settings),
        ProgramShop(site.store, Metrics()),
    )

    def publish(packed, _plant):
        site.plans.append((packed.summary.cause, Plan.model_validate_json(packed.text)))

    stop = Threads().start("planning", lambda stopping: site.plan_loop.run(publish, stopping))
    eventually(lambda: site.plans)
    yield
    stop()


def watch_searches(monkeypatch, before=lambda: None):
    """The results of the idle-time searches so far."""
    results, search = [], planner._improved

    def watched(*arguments):
        before()
        results.append(search(*arguments))
        return results[-1]

    monkeypatch.setattr(planner, "_improved", watched)
    return results


def test_a_poor_plan_is_improved_while_idle_and_a_good_one_left_alone(site, monkeypatch):
    searches = watch_searches(monkeypatch)
    site.planner.overlooks_cheap_line = True
    site.send(LATER)
    eventually(lambda: len(searches) == 2)
    lines = [(cause, [run.line for run in plan.runs]) for cause, plan in site.plans]
    assert lines == [("start", []), ("events", ["L2"]), ("improvement", ["L1"])]
    assert searches[1] is None


def test_an_event_does_not_wait_for_an_improvement_and_makes_it_void(site, monkeypatch):
    began, may_end = Event(), Event()
    searches = watch_searches(monkeypatch, lambda: began.set() or may_end.wait(PATIENCE_SECONDS))
    site.planner.overlooks_cheap_line = True
    site.send(LATER)
    assert began.wait(PATIENCE_SECONDS)
    site.planner.overlooks_cheap_line = False
    site.send(event("order.updated", order="A", quantity=900))
    eventually(lambda: site.plans[-1][1].events_applied == 2)
    may_end.set()
    assert eventually(lambda: searches) == [None]
    assert [cause for cause, _ in site.plans] == ["start", "events", "events"]


def test_while_the_solver_fails_the_last_good_plan_stands_and_events_are_kept(site):
    good = site.plan_loop.current
    site.planner.broken = True
    assert site.outcomes(order("A")) == ["accepted"]
    eventually(lambda: site.plan_loop.planner_failed)
    assert site.plan_loop.current is good
    site.planner.broken = False
    eventually(lambda: not site.plan_loop.planner_failed)
    assert site.plans[-1][1].runs[0].order == "A"


def test_abandoned_work_ends_midway_and_later_work_is_done():
    spare_time, began = SpareTime(), Event()

    def endless():
        while after(plant(), order("A")):
            began.set()

    job = spare_time.start(endless)
    assert began.wait(PATIENCE_SECONDS)
    spare_time.abandon()
    with pytest.raises(CancelledError):
        job.result(PATIENCE_SECONDS)
    assert spare_time.start(lambda: plant().site).result(PATIENCE_SECONDS) == "test"


def line_of_each_run(plan):
    return [run.line for run in plan.runs]


def planned(site, data):
    site.send(data)
    eventually(lambda: site.plans[-1][1].events_applied == site.state.events_applied)
    return site.plans[-1][1]


def test_work_that_a_brief_stop_moved_comes_back_and_the_changes_say_so(tmp_path):
    alike = plant(lines=[line("L1"), line("L2", cost_per_hour=101)])
    with intake(tmp_path, alike) as site, running_plan_loop(site):
        assert line_of_each_run(planned(site, order("A"))) == ["L1"]
        during = planned(site, event("line.down", line="L1"))
        back = planned(site, event("line.up", line="L1"))
    assert (line_of_each_run(during), line_of_each_run(back)) == (["L2"], ["L1"])
    assert back.revision == during.revision + 1
    assert [(each.source, each.target, each.quantity) for each in back.changes] == [
        ("L2", "L1", 100)
    ]


def test_a_flapping_machine_gives_few_plans_holds_up_no_order_and_counts_once_it_stays_down(
    tmp_path,
):
    down, up = (event(f"machine.{word}", machine="L1-CS") for word in ("down", "up"))
    with intake(tmp_path) as site, running_plan_loop(site, flap_seconds=3600):
        before = planned(site, order("A"))
        for data in (down, up, down, up):
            steady = planned(site, data)
        for data in [down, up] * 10:
            site.send(data)
            eventually(lambda: not site.ledger.changed.is_set())
        site.send(down)
        with_order = planned(site, order("B", quantity=1))
        assert steady.runs == before.runs
        assert with_order.revision == steady.revision + 1
        assert with_order.lines[0].machines[0].up
        assert [each.kind for each in site.plan_loop.problems()] == ["flapping"]
        site.clock.follow(ClockTick(now=NOW, speed=1e6))  # The quiet time passes at once.
        eventually(lambda: not site.plans[-1][1].lines[0].machines[0].up)
        assert not list(site.plan_loop.problems())


def toggled(times, gap_seconds, quiet_seconds=5):
    """A damper, the state after that many changes, and whether each was shown as a stop."""
    damper, state, shown = Damper(), plant(), []
    for number in range(times):
        state = after(state, event("line.up" if number % 2 else "line.down", line="L1"))
        view = damper.view(state, number * gap_seconds, quiet_seconds)
        shown.append(bool(view.line_outage("L1")))
    return damper, state, shown


@pytest.mark.parametrize(("gap_seconds", "quiet_seconds"), [(30, 5), (1, 0)])
def test_stops_are_not_damped_when_far_apart_or_when_that_is_turned_off(gap_seconds, quiet_seconds):
    assert toggled(20, gap_seconds, quiet_seconds)[2] == [True, False] * 10


@pytest.mark.parametrize(("gap_seconds", "believed_after"), [(1, 5), (10, 20)])
def test_in_a_flap_a_stop_counts_once_it_clearly_outlasts_the_last(gap_seconds, believed_after):
    damper, state, shown = toggled(21, gap_seconds)
    assert shown == [True, False, True] + [False] * 18
    moment = 20 * gap_seconds + believed_after
    assert not damper.view(state, moment - 1, 5).line_outage("L1")
    assert damper.view(state, moment, 5).line_outage("L1")
