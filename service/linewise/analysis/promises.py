"""When a new order can be finished without making another late."""

from dataclasses import replace
from datetime import datetime, timedelta

from linewise.analysis.date_search import DateSearch, Enquiry, Limit
from linewise.analysis.impact import MOST_ORDERS_LISTED, Shift
from linewise.analysis.outcomes import Trial
from linewise.analysis.replications import DEFAULT_REPLICATIONS, Tally, require_replications
from linewise.analysis.service_plans import present_plan, replanned_at_once
from linewise.domain.errors import require
from linewise.domain.plan import Plan
from linewise.domain.state import State

__all__ = ["TIME_TO_DECIDE", "Enquiry", "Promise", "promise"]

TIME_TO_DECIDE = timedelta(minutes=15)
"""The order is taken to be released this much later, so that a promise can still be taken up."""

_FURTHER_HORIZONS = 4
_LONGEST_HORIZON_HOURS = 24 * 366


class Promise(Enquiry):
    date: datetime | None
    """Null where it cannot be built, or not within four horizons."""
    date_p90: datetime | None
    """It is finished by then in nine simulations out of ten. Never before `date`."""
    place_by: datetime
    """The order must be placed by then, with `date` or later as its due date."""
    limit: Limit
    lines: tuple[str, ...] = ()
    cost: float | None = None
    """What it adds to the plan's."""
    delayed: tuple[Shift, ...] = ()
    """Orders that are late already, and would be later."""
    interrupted: tuple[str, ...] = ()
    """Running jobs that would give way."""
    revision: int
    """Of the plan that it starts from."""


def promise(
    state: State,
    current: Plan | None,
    now: datetime,
    enquiry: Enquiry,
    *,
    time_to_decide: timedelta = TIME_TO_DECIDE,
    replications: int = DEFAULT_REPLICATIONS,
    seed: int = 0,
) -> Promise:
    """Raises InputError for a board that the plant does not have."""
    require("board", enquiry.board, state.plant.board_by_id)
    require_replications(replications)
    before = present_plan(state, current, now, seed)
    place_by = now + time_to_decide
    asked = dict(enquiry) | {"place_by": place_by, "revision": (current or before).revision}
    search = DateSearch(state, current or before, before, enquiry, place_by)
    found = search.earliest()
    if not found and (further := _with_longer_horizon(state)):
        service, before = search, replanned_at_once(further, before, now)
        search = DateSearch(further, before, before, enquiry, place_by)
        found = search.earliest(service)
    if not found:
        return Promise(**asked, date=None, date_p90=None, limit=search.obstacle())
    # Only work that is ahead of it on its own lines can hold it up, so no other is simulated.
    ends = {run.line: run.end for run in found.runs}
    own = tuple(run for run in found.plan.runs if run.line in ends and run.start < ends[run.line])
    how = replications, seed, None, Tally(replications, None), found.state.plant
    trial = Trial(found.state, found.plan.model_copy(update={"runs": own}), *how)
    safe = trial.finish_by(search.name, 0.9)
    return Promise(
        **asked,
        date=found.due,
        date_p90=safe and max(found.due, _next_minute(safe)),
        limit=search.limit(found),
        lines=tuple(ends),
        cost=round(found.plan.cost - before.cost, 2),
        interrupted=tuple(sorted(_running(before) - _running(found.plan))),
        delayed=tuple([each for each in found.shifts if each.is_hurt][:MOST_ORDERS_LISTED]),
    )


def _with_longer_horizon(state: State) -> State | None:
    hours = min(state.plant.horizon_hours * _FURTHER_HORIZONS, _LONGEST_HORIZON_HOURS)
    if hours == state.plant.horizon_hours:
        return None
    return replace(state, plant=state.plant.changed(horizon_hours=hours))


def _running(plan: Plan) -> set[str]:
    return {run.order for run in plan.runs if run.running}


def _next_minute(moment: datetime) -> datetime:
    return moment + timedelta(seconds=-moment.timestamp() % 60)
