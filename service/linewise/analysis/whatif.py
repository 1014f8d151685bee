"""What-ifs: a scenario is replanned, then simulated beside the baseline with the same luck."""

from concurrent.futures import Executor
from dataclasses import dataclass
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
from linewise.analysis.supposing import suppose
from linewise.domain.errors import InputError
from linewise.domain.events import MachineDown
from linewise.domain.plan import Plan
from linewise.domain.state import State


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
    supposed = suppose(state, scenario, now)
    study = _Study(now, replications, seed, executor, Tally(2 * (replications + 1), on_progress))
    baseline = study.trial(state, plan)
    if _same_floor(state, supposed):
        changed = baseline
        study.tally.add(replications + 1)
    else:
        changed = study.trial(supposed, baseline.plan)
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
    machines = [name for name in state.plant.line_by_machine if not state.machine_outage(name)]
    steps = (len(machines) + 1) * (replications + 1)
    study = _Study(now, replications, seed, executor, Tally(steps, on_progress))
    baseline = study.trial(state, plan)
    until = now + timedelta(hours=hours) if hours else None
    failures = []
    for machine in machines:
        scenario = Scenario(events=(MachineDown(machine=machine, until=until),))
        harm = difference(baseline, study.trial(suppose(state, scenario, now), baseline.plan))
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


def _harm(failure: Failure) -> tuple[int, float, float]:
    """As in planning, unplanned is worse than late, and late is worse than dear."""
    return failure.unplanned_units, failure.missed_orders.mean, failure.simulated_cost.mean


def _same_floor(one: State, other: State) -> bool:
    fields = "plant", "orders", "machines", "lines", "jobs"
    return all(getattr(one, field) == getattr(other, field) for field in fields)


@dataclass(frozen=True)
class _Study:
    """Trials that share a time and a seed, and so can be compared replication by replication."""

    now: datetime
    replications: int
    seed: int
    executor: Executor | None
    tally: Tally

    def trial(self, state: State, current: Plan | None) -> Trial:
        # Imported here so that a process which only validates never loads the solvers.
        from linewise.planning import replan

        plan = replan(state, current, self.now, seed=self.seed)
        self.tally.add()
        return Trial(state, plan, self.replications, self.seed, self.executor, self.tally)
