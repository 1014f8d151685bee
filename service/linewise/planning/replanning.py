"""The next plan: the current one held, unless the solver finds one that is worth the change."""

from datetime import datetime

from linewise.domain.plan import Plan
from linewise.domain.plant import Plant
from linewise.domain.state import State
from linewise.planning.assignment import assign_lines
from linewise.planning.draft import Draft, draft
from linewise.planning.effort import Effort
from linewise.planning.publishing import PlanWriter
from linewise.planning.schedule import Schedule
from linewise.planning.situation import Situation, survey


def replan(
    state: State,
    current: Plan | None,
    now: datetime,
    *,
    effort: Effort = Effort.REPRODUCIBLE,
    seed: int = 0,
) -> Plan:
    """Plan the open orders from `now`, keeping to `current` where there is one."""
    if now.tzinfo is None:
        now = now.replace(tzinfo=state.plant.zone)
    situation = survey(state, current, now)
    assignment, gap = assign_lines(situation, effort, seed)
    schedule = Schedule.following(situation, assignment)
    if effort is not Effort.QUICK:
        schedule.polish()
    best = draft(situation, schedule)
    if current and any(situation.incumbent.values()):
        held = draft(situation, Schedule.holding(situation))
        if not _beats(best, held, situation, current):
            best = held
    return PlanWriter(situation, best).plan(current.revision + 1 if current else 1, gap)


def is_worth_publishing(current: Plan, candidate: Plan, plant: Plant) -> bool:
    """Whether a second look at the same state found enough to justify disturbing the floor."""
    before = current.cost + current.penalties.late + current.penalties.unplanned
    after = candidate.cost + candidate.penalties.late + candidate.penalties.unplanned
    gain = before - after - candidate.penalties.moves
    return gain > max(plant.planning.minimum_gain * current.cost, 0.01)


def _is_sitting_out_a_stop(situation: Situation, current: Plan, held: Draft) -> bool:
    """During a short stop nothing moves, unless an order is in new trouble for another reason."""
    if not any(hours.waited_seconds for hours in situation.floor.hours.values()):
        return False
    return held.slipping <= current.late_orders | {entry.order for entry in current.unplanned}


def _beats(solved: Draft, held: Draft, situation: Situation, current: Plan) -> bool:
    """Rescuing an order is always worth it. Other gains count against the size of what they
    improve, or an overloaded plant would never settle."""
    if solved.slipping < held.slipping:
        return solved.score < held.score
    if _is_sitting_out_a_stop(situation, current, held):
        return False
    at_stake = held.cost + sum(
        solved.slip_penalty[priority]
        for priority, penalty in held.slip_penalty.items()
        if solved.slip_penalty[priority] < penalty
    )
    return solved.score < held.score - situation.floor.policy.minimum_gain * at_stake
