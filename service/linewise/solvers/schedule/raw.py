"""A `LineSchedule` problem, solved by the kernels that plan the factory."""

import math
import time

import numpy as np

from linewise.solvers.allowance import Allowance
from linewise.solvers.evaluation import certify
from linewise.solvers.problems import Counts, Floats, LineSchedule
from linewise.solvers.records import NONE, Records, filled
from linewise.solvers.results import Budget, InfeasibleError, Solution
from linewise.solvers.schedule import shop as tables
from linewise.solvers.schedule.search import USUAL, Tuning, search
from linewise.solvers.schedule.shop import GENE, Shop
from linewise.solvers.schedule.workbench import Workbench

_NEIGHBOURS = 6
_REELS_OF_HEAT = 0.4
_STEPS_PER_JOB_AND_GENERATION = 2_000


def solve(
    problem: LineSchedule,
    budget: Budget,
    seed: int,
    warm_start: Counts | None,
    tuning: Tuning = USUAL,
) -> Solution:
    started = time.perf_counter()
    allowed = problem.allowed
    for job in np.flatnonzero(~allowed.any(axis=0)):
        raise InfeasibleError(f"no line may build job {job}, or has the slots for its reels")
    x = np.zeros(allowed.shape, np.int64)
    if not x.size:
        return certify(problem, x, 0.0, 0.0)
    bench, bound = Workbench(shop_of(problem)), _lower_bound(problem)
    genes = genes_of(problem, x if warm_start is None else warm_start)
    loose = np.flatnonzero(genes["line"] == NONE)
    due = np.zeros(len(genes)) if problem.due is None else problem.due
    best = bench.completed(genes, loose[np.argsort(due[loose], kind="stable")])
    allowance = Allowance(math.inf)
    if budget.generations is not None:
        allowance = Allowance(_STEPS_PER_JOB_AND_GENERATION * len(genes) * budget.generations)
    if budget.seconds is not None:
        allowance = allowance._replace(
            seconds=0.99 * budget.seconds - (time.perf_counter() - started)
        )
    if min(allowance) > 0:
        enough = bound / (1 - min(budget.gap, 0.5))
        best = search(bench, [best], allowance, seed, good_enough=enough, tuning=tuning)
    for line, row in enumerate(x):
        jobs = np.flatnonzero(best.genes["line"] == line)
        row[jobs[np.argsort(best.genes["start"][jobs])]] = np.arange(len(jobs)) + 1
    return certify(problem, x, bound, time.perf_counter() - started)


def warm_up() -> None:
    """Compile the kernels, or load them from the cache."""
    problem = LineSchedule(np.ones((1, 2)), due=np.zeros(2), late_cost=np.ones(2))
    solve(problem, Budget(generations=1), 0, None)


def genes_of(problem: LineSchedule, x: Counts) -> Records:
    """A job that the warm start leaves out, or has on a line that cannot build it, is loose."""
    turns = np.where(problem.allowed, x, 0)
    genes = np.zeros(x.shape[1], GENE)
    genes["line"] = np.where(turns.any(axis=0), turns.argmax(axis=0), NONE)
    genes["start"], genes["boards"] = turns.max(axis=0), 1
    return genes


def _changeovers(problem: LineSchedule) -> Floats:
    """[before, after], with one more row for the start."""
    jobs = problem.duration.shape[1]
    seconds = np.zeros((jobs + 1, jobs + 1))
    if problem.changeover is not None:
        seconds[:-1, :-1] = problem.changeover
    if problem.first_changeover is not None:
        seconds[-1, :-1] = problem.first_changeover
    return seconds


def _lower_bound(problem: LineSchedule) -> float:
    """Each job gets its shortest changeover and a line to itself, and each reel one mount."""
    changeovers = _changeovers(problem)
    np.fill_diagonal(changeovers, np.inf)
    shortest = changeovers[:, :-1].min(axis=0)
    seconds = shortest.sum()
    if problem.reels is not None and problem.slots is not None:
        kinds = len(set().union(*problem.reels))
        seconds += max(0, kinds - problem.slots.sum()) * problem.reel_time
    bound = seconds * problem.changeover_cost
    if problem.due is not None and problem.late_cost is not None:
        ends = shortest + np.where(problem.allowed, problem.duration, np.inf).min(axis=0)
        bound += np.maximum(ends - problem.due, 0) @ problem.late_cost
    return float(bound)


def shop_of(problem: LineSchedule) -> Shop:
    """Each job is an order of one board with a recipe, a setup and a kind of its own."""
    count_lines, count_jobs = problem.duration.shape
    each_job, each_line = np.arange(count_jobs), np.arange(count_lines)
    due = np.full(count_jobs, np.inf) if problem.due is None else problem.due
    late_cost = np.zeros(count_jobs) if problem.late_cost is None else problem.late_cost
    duration = np.where(problem.allowed, problem.duration, 0).T
    step = each_job[:, None] * count_lines + each_line
    changeovers, (loads, reels) = _changeovers(problem), _reels(problem)
    passes = filled(
        tables.PASS,
        step.size + 1,
        setup=np.append(each_job.repeat(count_lines), count_jobs),
        panel_seconds=np.append(duration, 0),
        first_load=np.append(step, 0),
        reels=np.append(loads["end_reel"] - loads["first_reel"], 0),
    )
    passes["kind"] = passes["setup"]
    apart = changeovers[:-1, :-1] + _reel_distances(problem) * problem.reel_time
    usual_seconds = changeovers[:-1, :-1].mean() or duration.mean() / 10
    per_second = late_cost.mean() + problem.changeover_cost * changeovers.any() / 8
    per_reel = problem.reel_time * problem.changeover_cost * _REELS_OF_HEAT
    return Shop(
        orders=filled(
            tables.ORDER,
            count_jobs,
            first_lot=each_job,
            end_lot=each_job + 1,
            due=due,
            price_per_second=late_cost,
        ),
        jobs=filled(
            tables.JOB,
            count_jobs,
            order=each_job,
            first_lot=each_job,
            end_lot=each_job + 1,
            recipe=each_job,
            boards=1,
            panel=1,
            least=1,
        ),
        lots=filled(tables.LOT, count_jobs, job=each_job, home=NONE),
        windows=filled(
            tables.WINDOW,
            step.shape,
            release=np.where(problem.allowed.T, 0, np.inf),
            due=due[:, None],
        ),
        neighbours=_neighbours(apart),
        lines=filled(
            tables.LINE,
            count_lines,
            first_period=each_line,
            end_period=each_line + 1,
            end_span=1,
            capacity=np.inf,
            cost_per_second=problem.changeover_cost,
            loaded=step.size,
            mount_seconds=problem.reel_time * (problem.reels is not None),
            machines=1,
            swap_seconds=np.inf,
        ),
        periods=filled(tables.PERIOD, count_lines, end=np.inf),
        spans=filled(tables.SPAN, 1),
        rates=filled(
            tables.RATE, step.shape, first_pass=step, end_pass=step + 1, panel_seconds=duration
        ),
        passes=passes,
        extra_seconds=changeovers,
        refit_seconds=np.zeros((len(passes), 1)),
        loads=loads,
        reels=reels,
        terms=filled(
            tables.TERMS,
            1,
            temperature=float(per_second * usual_seconds + per_reel) or 1.0,
            second_price=1.0,
        ),
    )


def _reels(problem: LineSchedule) -> tuple[Records, Records]:
    """Every reel counts as mounted at the start, which makes the first filling free."""
    lines, jobs = problem.duration.shape
    needs = problem.reels or ((),) * jobs
    cells = np.unique([reel for need in needs for reel in need], return_inverse=True)[1]
    sizes = np.array([len(need) for need in needs])[:, None]
    ends = sizes.cumsum(axis=0)
    slots = np.zeros(lines) if problem.slots is None else problem.slots
    loads = filled(
        tables.LOAD, (jobs, lines), first_reel=ends - sizes, end_reel=ends, free_slots=slots - sizes
    )
    return loads.ravel(), filled(tables.REEL, len(cells), cell=cells, width=1, mounted=True)


def _reel_distances(problem: LineSchedule) -> Floats | float:
    """For two jobs, half the reels that only one of them needs."""
    if problem.reels is None:
        return 0.0
    number = {reel: index for index, reel in enumerate(set().union(*problem.reels))}
    needs = np.zeros((len(problem.reels), len(number)))
    for row, need in zip(needs, problem.reels, strict=True):
        row[[number[reel] for reel in need]] = 1
    sizes = needs.sum(axis=1)
    return np.asarray((sizes[:, None] + sizes) / 2 - needs @ needs.T)


def _neighbours(apart: Floats) -> Counts:
    """The jobs that it is quickest to come from, and those that it is quickest to go to."""
    apart = apart + np.diag(np.full(len(apart), np.inf))
    closest = (np.argsort(each, axis=1)[:, :_NEIGHBOURS] for each in (apart.T, apart))
    return np.ascontiguousarray(np.hstack(tuple(closest)))
