"""Does a plan hold up in the simulator?"""

from collections.abc import Sequence
from concurrent.futures import Executor
from math import fsum

from linewise.analysis.estimates import published
from linewise.analysis.replications import (
    OnProgress,
    Tally,
    require_replications,
    run_replications,
)
from linewise.analysis.results import LineCheck, RunCheck, StationShares, Validation
from linewise.analysis.schedules import LineWork, line_work
from linewise.analysis.setups import Setups, UnbuildableError, has_loss_figures
from linewise.analysis.time_audit import Audit
from linewise.domain.plan import Plan, Run
from linewise.domain.plant import Plant
from linewise.domain.state import State
from linewise_sim.board_by_board import nominal_cycle_seconds
from linewise_sim.factory import LineRecord
from linewise_sim.intervals import rate_interval
from linewise_sim.model import Schedule

CYCLE_TOLERANCE = 0.001


def validate(
    plant: Plant,
    plan: Plan,
    *,
    state: State | None = None,
    replications: int = 0,
    seed: int = 0,
    executor: Executor | None = None,
    on_progress: OnProgress | None = None,
) -> Validation:
    """Check every run's allocation, times and cost, and measure each line's throughput.

    With the `state` that the plan was made for, it is also held to the orders and the outages.
    With no replications the lines run without losses, which is quick enough to follow every plan.
    """
    if replications:
        require_replications(replications)
    setups = Setups(plant, plan)
    audit = Audit(plant, plan, setups, state)
    checks = [_check_run(plant, plan, run, setups, audit) for run in plan.runs]
    faults = tuple(audit.faults_of_the_whole())

    buildable = (
        run for run, check in zip(plan.runs, checks, strict=True) if check.simulated_cycle_seconds
    )
    work = line_work(plant, plan, buildable, setups)
    schedules = [each.schedule if replications else _nominal(each.schedule) for each in work]
    count = replications or 1
    results = run_replications(schedules, count, seed, executor, Tally(count, on_progress))
    lines = [
        _check_line(each, records, replications > 0 and has_loss_figures(plant, each.line))
        for each, records in zip(work, zip(*results, strict=True), strict=True)
        if each.runs
    ]
    return Validation(
        revision=plan.revision,
        ok=not faults and all(check.ok for check in checks),
        replications=replications,
        runs=tuple(checks),
        lines=tuple(lines),
        faults=faults,
    )


def _check_run(plant: Plant, plan: Plan, run: Run, setups: Setups, audit: Audit) -> RunCheck:
    simulated, on_trust = None, []
    try:
        sides = setups.of(run)
    except UnbuildableError as error:
        faults = list(error.args)
    else:
        panel_seconds = sum(map(nominal_cycle_seconds, sides.values()))
        simulated = round(panel_seconds / plant.board_by_id[run.board].boards_per_panel, 6)
        faults = audit.faults_of(run)
        if not abs(run.cycle_seconds - simulated) <= CYCLE_TOLERANCE * simulated:
            faults.append(f"the cycle is {simulated:.3f} s, not {run.cycle_seconds:.3f} s")
        for allocation, load, seconds in setups.loads(run):
            if load.timed_by != "program" or load.program not in plan.programs:
                on_trust.append(load.machine)
            elif not abs(load.seconds - seconds) <= CYCLE_TOLERANCE * seconds:
                faults.append(
                    f"{allocation.side} side: the program of {load.machine} takes {seconds:.3f} s,"
                    f" not {load.seconds:.3f} s"
                )
    return RunCheck(
        order=run.order,
        board=run.board,
        line=run.line,
        planned_cycle_seconds=run.cycle_seconds,
        simulated_cycle_seconds=simulated,
        ok=not faults,
        faults=tuple(faults),
        on_trust=tuple(dict.fromkeys(on_trust)),
    )


def _nominal(schedule: Schedule) -> Schedule:
    jobs = (job._replace(setup=job.setup.without_losses) for job in schedule.jobs)
    return schedule._replace(jobs=tuple(jobs))


def _check_line(work: LineWork, records: Sequence[LineRecord], with_losses: bool) -> LineCheck:
    boards = sum(run.quantity for run in work.distinct_runs)
    running_seconds = [fsum(record.running_seconds) for record in records]
    stations = _station_shares(work, records, fsum(running_seconds))
    efficiency = published(rate_interval(_seconds_without_figures(work), running_seconds))
    return LineCheck(
        line=work.line.id,
        boards=boards,
        nominal_boards_per_hour=round(boards * 3600 / work.nominal_seconds, 4),
        boards_per_hour=published(rate_interval(boards * 3600, running_seconds)),
        bottleneck=min(stations, key=lambda each: _waiting_share(each.station, records)).station,
        assumed_efficiency=work.line.efficiency,
        suggested_efficiency=efficiency if with_losses else None,
        stations=stations,
    )


def _seconds_without_figures(work: LineWork) -> float:
    """The running time with no losses but those that the loss figures do not describe."""
    return fsum(
        job.panels * nominal_cycle_seconds(job.setup) / job.setup.stations[0].losses.efficiency
        for job in work.schedule.jobs
    )


def _waiting_share(station: str, records: Sequence[LineRecord]) -> float:
    """Time for which a station is left out of a run counts as waiting: it holds nothing up."""
    times = [record.stations[station] for record in records]
    occupied = fsum(each.busy + each.stopped for each in times)
    return 1 - occupied / fsum(fsum(record.running_seconds) for record in records)


def _station_shares(
    work: LineWork, records: Sequence[LineRecord], running_seconds: float
) -> tuple[StationShares, ...]:
    line = work.line
    names = ["printer"] * bool(line.printer_seconds) + [machine.id for machine in line.machines]
    shares = []
    for name in names + ["oven"] * bool(line.oven_seconds):
        times = [record.stations[name] for record in records]
        busy = round(fsum(each.busy for each in times) / running_seconds, 6)
        blocked = round(fsum(each.blocked for each in times) / running_seconds, 6)
        starved = round(fsum(each.starved for each in times) / running_seconds, 6)
        rest = round(max(0.0, 1 - busy - blocked - starved), 5)
        shares.append(
            StationShares(station=name, busy=busy, blocked=blocked, starved=starved, stopped=rest)
        )
    return tuple(shares)
