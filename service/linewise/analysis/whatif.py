"""What-ifs: a scenario is replanned, then simulated beside the baseline with the same luck."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from linewise.analysis.outcomes import Trial, difference
from linewise.analysis.replications import (
    DEFAULT_REPLICATIONS,
    OnProgress,
    Tally,
    require_replications,
)
from linewise.analysis.results import Failure, Sweep, WhatIf
from linewise.analysis.scenario import Scenario
from linewise.analysis.scenario_state import state_under
from linewise.analysis.service_plans import present_plan
from linewise.domain.errors import InputError
from linewise.domain.events import MachineDown
from linewise.domain.plan import Plan
from linewise.domain.plant import Machine, MachineModel, Plant
from linewise.domain.state import State
from linewise.planning import Effort, replan
from linewise.planning.programming import drafted, replan_with_programs


def what_if(
    state: State,
    plan: Plan | None,
    now: datetime,
    scenario: Scenario,
    *,
    replications: int = DEFAULT_REPLICATIONS,
    seed: int = 0,
    executor: Executor | None = None,
    on_progress: OnProgress | None = None,
) -> WhatIf:
    """Answer a scenario, starting from `plan` if there is one. Nothing that is given changes.

    Raises InputError where the scenario does not fit the state.
    """
    require_replications(replications)
    supposed = state_under(state, scenario, now)
    state, plan = _with_first_programs(state, plan, now, seed)
    supposed = _with_new_machines_programmed(supposed, state, plan, now)
    tally = Tally(2 * (replications + 1), on_progress)
    study = _Study(state, now, replications, seed, executor, tally)
    if _same_floor(state, supposed):
        changed = baseline = study.trial(state, study.plans(plan, [])[0])
        tally.add(replications + 1)
    else:
        baseline, changed = map(study.trial, (state, supposed), study.plans(plan, [supposed]))
    return WhatIf(
        site=state.plant.site,
        now=now,
        replications=replications if baseline.is_random or changed.is_random else 0,
        seed=seed,
        baseline=baseline.outcome(),
        scenario=changed.outcome(),
        difference=difference(baseline, changed),
    )


def sweep_failures(
    state: State,
    plan: Plan | None,
    now: datetime,
    *,
    hours: float | None = None,
    replications: int = DEFAULT_REPLICATIONS,
    seed: int = 0,
    executor: Executor | None = None,
    on_progress: OnProgress | None = None,
) -> Sweep:
    """Stop each working machine in turn, for `hours` or for good, and rank the harm done."""
    require_replications(replications)
    if hours is not None and not 0 < hours <= state.plant.horizon_hours:
        raise InputError(
            f"a failure must last more than 0 hours and at most the horizon, not {hours:g}"
        )
    state, plan = _with_first_programs(state, plan, now, seed)
    machines = [name for name in state.plant.line_by_machine if not state.machine_outage(name)]
    steps = (len(machines) + 1) * (replications + 1)
    study = _Study(state, now, replications, seed, executor, Tally(steps, on_progress))
    until = now + timedelta(hours=hours) if hours else None
    stops = (Scenario(events=(MachineDown(machine=name, until=until),)) for name in machines)
    supposed = [state_under(state, scenario, now) for scenario in stops]
    best, *plans = study.plans(plan, supposed)
    baseline, failures = study.trial(state, best), []
    for machine, trial in zip(machines, map(study.trial, supposed, plans), strict=True):
        harm = difference(baseline, trial)
        line = state.plant.line_by_machine[machine].id
        figures = {name: value for name, value in harm if name in Failure.model_fields}
        failures.append(Failure(machine=machine, line=line, **figures))
    return Sweep(
        site=state.plant.site,
        now=now,
        hours=hours,
        replications=replications if baseline.is_random else 0,
        seed=seed,
        baseline=baseline.outcome(),
        failures=tuple(sorted(failures, key=_harm, reverse=True)),
    )


def _with_first_programs(
    state: State, plan: Plan | None, now: datetime, seed: int
) -> tuple[State, Plan | None]:
    if plan or not state.plant.motion_by_machine:
        return state, plan
    return replan_with_programs(state, None, now, seed=seed)


def _with_new_machines_programmed(
    supposed: State, state: State, plan: Plan | None, now: datetime
) -> State:
    """Otherwise a changed line would be compared on estimates with one that has programs."""

    def machines(plant: Plant, line: str) -> list[tuple[Machine, MachineModel]]:
        return [(m, plant.machine_models[m.model]) for m in plant.line_by_id[line].machines]

    old, new = state.plant, supposed.plant
    changed = (line for line in new.lines if machines(old, line.id) != machines(new, line.id))
    return drafted(supposed.with_programs(state.programs), plan, now, changed)


def _harm(failure: Failure) -> tuple[int, float, float]:
    """As in planning, unplanned is worse than late, and late is worse than dear."""
    return failure.unplanned_units, failure.missed_orders.mean, failure.simulated_cost.mean


def _same_floor(one: State, other: State) -> bool:
    tallies = "events_applied", "last_event", "sent_times"
    return replace(one, **{name: getattr(other, name) for name in tallies}) == other


@dataclass(frozen=True)
class _Study:
    """Trials that share a time and a seed, and so can be compared replication by replication."""

    state: State
    now: datetime
    replications: int
    seed: int
    executor: Executor | None
    tally: Tally

    def plans(self, current: Plan | None, scenarios: list[State]) -> list[Plan]:
        """The plan that the planner sees, then each scenario's."""
        baseline = present_plan(self.state, current, self.now, self.seed)
        self.tally.add()
        return [baseline, *(self._plan_for(state, baseline) for state in scenarios)]

    def _plan_for(self, state: State, baseline: Plan) -> Plan:
        """A scenario is not credited with what a search would have gained without it too.

        So where the searched plan would also beat the baseline on the floor as it is, the
        baseline's own sequences stand, unless they miss more orders.
        """
        searched = replan(state, baseline, self.now, effort=Effort.THOROUGH, seed=self.seed)
        self.tally.add()
        carried_back = replan(self.state, searched, self.now, effort=Effort.HOLD)
        if carried_back.objective > baseline.objective - 0.005:
            return searched
        held = replan(state, baseline, self.now, effort=Effort.HOLD)
        is_worse = (
            len(held.missed_orders) > len(searched.missed_orders)
            or held.unplanned_units > searched.unplanned_units
        )
        return searched if is_worse else held

    def trial(self, state: State, plan: Plan) -> Trial:
        how = self.replications, self.seed, self.executor, self.tally
        return Trial(state, plan, *how, as_it_is=self.state.plant)
