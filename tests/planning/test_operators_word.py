"""What a line says of its job, beside its counts."""

import pytest

from harness.builders import NOW, after, event, hours, line, order, plant
from linewise.domain.errors import RejectedEventError
from linewise.planning import Effort, replan
from tests.planning.test_pinned_turns import pin, replanned, sequence


def count(name, completed, **fields):
    return event("order.progress", order=name, line="L1", completed=completed, **fields)


def changeover(name, **fields):
    return event("line.changeover", order=name, line="L1", **fields)


def planned(*events):
    state = after(plant(lines=[line("L1")]), *events)
    return state, replan(state, None, NOW)


def running(plan):
    return [run.order for run in plan.runs if run.running]


@pytest.mark.parametrize("start", [False, True])
def test_only_a_start_resumes_a_job_that_the_plan_had_put_off(start):
    state, plan = planned(order("A", quantity=1000), count("A", 30))
    state, plan = replanned(state, plan, order("rush", "b", due=hours(1.6)))
    assert (sequence(plan)[0], running(plan)) == ("rush", [])
    state, plan = replanned(state, plan, event("order.cancelled", order="rush"))

    state, plan = replanned(state, plan, count("A", 30, start=start))

    assert running(plan) == ["A"] * start


def test_a_start_is_news_only_once():
    state, plan = planned(order("A", quantity=1000), count("A", 0, start=True))
    state, plan = replanned(state, plan, order("rush", "b", due=hours(1.6)))
    state, plan = replanned(state, plan, event("order.cancelled", order="rush"))
    assert running(plan) == []


def test_a_changeover_under_way_is_not_thrown_away_for_a_saving():
    terms = {"frozen_hours": 0}
    lines = [line("L1", cost_per_hour=200), line("L2")]
    state = after(plant(lines=lines, planning=terms), order("A"), event("line.down", line="L2"))
    plan, repair = replan(state, None, NOW), event("line.up", line="L2")

    assert sequence(replanned(state, plan, repair)[1]) == []
    _, held = replanned(state, plan, changeover("A"), repair, effort=Effort.THOROUGH)
    assert sequence(held) == ["A"]
    assert held.runs[0].passes[0].changeover_seconds > 0


def test_the_plan_warns_of_a_changeover_that_had_to_give_way_until_the_line_starts_a_job():
    state, plan = planned(order("A"), changeover("A"))
    assert plan.warnings == ()
    state, plan = replanned(state, plan, order("B", "b"), pin("B", first=True))
    assert plan.warnings == ("L1 is changing over to A, which is no longer next there.",)
    assert replanned(state, plan, count("B", 0))[1].warnings == ()


def test_a_last_count_of_the_job_before_does_not_end_a_changeover():
    state, _ = planned(order("A"), order("B"), count("A", 90), changeover("B"), count("A", 100))
    assert state.changeovers == {"L1": "B"}


@pytest.mark.parametrize("late", [changeover("A", time=hours(-2)), count("A", 5, time=hours(-2))])
def test_an_older_word_that_arrives_late_does_not_overrule_a_changeover(late):
    state, _ = planned(order("A"), order("B"), changeover("B", time=hours(-1)), late)
    assert state.changeovers == {"L1": "B"}


def test_a_changeover_to_an_unknown_order_is_rejected():
    with pytest.raises(RejectedEventError, match="nothing"):
        planned(changeover("nothing"))
