"""State + current plan → situation → schedule → plan."""

from datetime import datetime

from linewise.domain.plan import Plan
from linewise.domain.plant import Plant
from linewise.domain.state import State
from linewise.planning.effort import Effort
from linewise.planning.publishing import PlanWriter
from linewise.planning.situation import Situation


def replan(
    state: State,
    current: Plan | None,
    now: datetime,
    *,
    effort: Effort = Effort.REPRODUCIBLE,
    seed: int = 0,
    seconds: float | None = None,
) -> Plan:
    """Plan the open orders from `now`, keeping to `current` where there is one.

    With `seconds`, a search takes that long. Without, the same seed gives the same plan.
    """
    # Imported here so that a process which only reads plans never loads the kernels.
    from linewise.planning.next_schedule import choose

    if now.tzinfo is None:
        now = now.replace(tzinfo=state.plant.zone)
    situation = Situation(state, current, now)
    if not situation.work.jobs:
        return PlanWriter(situation, None).plan(lower_bound=0, settled=True)
    choice = choose(situation, effort, seed, seconds)
    return PlanWriter(situation, choice.table).plan(choice.lower_bound, choice.settled)


def is_worth_publishing(current: Plan, candidate: Plan, plant: Plant) -> bool:
    """Whether a second look at the same state found enough to justify disturbing the floor."""
    gain = current.objective - candidate.objective - candidate.penalties.moves
    rescues = candidate.missed_orders < current.missed_orders
    return gain > max(0 if rescues else plant.planning.minimum_gain * current.cost, 0.01)
