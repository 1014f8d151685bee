"""Planning for those who would rather wait for the programs than be given estimates."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime

from linewise.domain.errors import InputError
from linewise.domain.plan import Plan
from linewise.domain.plant import Line
from linewise.domain.programs import Programs
from linewise.domain.state import State
from linewise.planning.carryover import carry_over
from linewise.planning.changes import list_changes
from linewise.planning.effort import Effort
from linewise.planning.programming.backlog import Backlog
from linewise.planning.replanning import replan

_MOST_REPLANS = 4
_THREADS = 2


def replan_with_programs(
    state: State,
    current: Plan | None,
    now: datetime,
    *,
    seed: int = 0,
    seconds: float | None = None,
) -> tuple[State, Plan]:
    """As `replan`, and then make the programs that the plan lacks and give it their times."""
    if current is None:
        state = drafted(state, None, now, state.plant.lines)
    plan = searched = replan(state, current, now, seed=seed, seconds=seconds)
    for _ in range(_MOST_REPLANS):
        if (richer := _with_programs(state, plan, state.plant.lines)) is state:
            break
        state, plan = richer, replan(richer, plan, now, effort=Effort.QUICK, seed=seed)
    if plan is searched:
        return state, plan
    # To its readers it is one plan, which follows `current`.
    overtakings = (each for each in searched.changes if each.overtaken_by)
    told = {
        "revision": searched.revision,
        "settled": searched.settled,
        "changes": (
            *list_changes(carry_over(state, current, now).planned, plan.runs),
            *overtakings,
        ),
        "penalties": plan.penalties.model_copy(update={"moves": searched.penalties.moves}),
    }
    return state, plan.model_copy(update=told)


def drafted(state: State, current: Plan | None, now: datetime, lines: Iterable[Line]) -> State:
    """With the programs of a quick plan on these lines, so that a search knows the real pace."""
    if not (lines := list(filter(state.plant.has_motion, lines))):
        return state
    return _with_programs(state, replan(state, current, now, effort=Effort.QUICK), lines)


def _with_programs(state: State, plan: Plan, lines: Iterable[Line]) -> State:
    """The same state if the plan lacks none. A set-up whose reels do not fit stays an estimate."""

    def for_line(line: Line) -> Programs:
        backlog = Backlog(state)
        for _, assignment in backlog.for_plan(plan, line):
            with suppress(InputError):
                backlog.make(assignment)
        return backlog.made

    waiting = {run.line for run in plan.runs if any(each.estimated for each in run.passes)}
    with ThreadPoolExecutor(_THREADS, thread_name_prefix="linewise-programs") as pool:
        found = list(pool.map(for_line, (line for line in lines if line.id in waiting)))
    made = {name: program for own in found for name, program in own.items()}
    return state.with_programs({**state.programs, **made}) if made else state
