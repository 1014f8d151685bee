"""Plans as the running service would make them, which is what a planner will go on to see."""

from datetime import datetime

from linewise.domain.plan import Plan
from linewise.domain.state import State
from linewise.planning import Effort, replan


def present_plan(state: State, current: Plan | None, now: datetime, seed: int = 0) -> Plan:
    """The live plan, brought up to `now`. With none, the one that `linewise plan` makes."""
    return (
        replanned_at_once(state, current, now) if current else replan(state, None, now, seed=seed)
    )


def replanned_at_once(state: State, current: Plan, now: datetime) -> Plan:
    """The plan that the service publishes at once, when events lead to this state."""
    return replan(state, current, now, effort=Effort.QUICK)
