"""The replanning loop, with the planner in this process so that its answers can be spoilt."""

from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from threading import Event

import pytest

from linewise.domain.plan import Plan
from linewise.runtime.clock import Clock
from linewise.runtime.monitoring.metrics import Metrics
from linewise.runtime.mqtt.payloads import ClockTick
from linewise.runtime.threads import Threads
from linewise.runtime.workers import plan_loop, planner
from linewise.runtime.workers.plan_loop import PlanLoop
from linewise.runtime.workers.process import WorkerError
from linewise.runtime.workers.spare_time import SpareTime
from tests.builders import NOW, after, event, hours, order, plant
from tests.runtime.ledgers import intake
from tests.servers import PATIENCE_SECONDS, eventually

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
def running_plan_loop(site):
    clock, site.planner, site.plans = Clock(), LocalPlanner(), []
    clock.follow(ClockTick(now=NOW, speed=0))
    site.plan_loop = PlanLoop(
        site.planner, site.ledger, site.store, clock, Metrics(), timedelta(hours=1)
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
