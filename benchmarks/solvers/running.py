"""Runs each solver in a process of its own, and checks what it answers."""

import json
import math
import multiprocessing
import resource
import runpy
import time
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.solvers.cases import PEERS, SEEDS, Case
from linewise.solvers import Budget, LineAssignment, NoSolutionError, evaluate, solve, warm_up
from linewise.solvers.problems import Counts

# A peer can overrun its limit by minutes on a large model.
_PATIENCE_SECONDS = 50

Answer = tuple[Counts | None, float, float]  # x, lower bound, seconds


@dataclass(frozen=True)
class Run:
    """One solver on one problem. The lists have an entry for each seed; inf is no answer."""

    group: str
    name: str
    solver: str
    limit: float
    objectives: list[float]
    seconds: list[float]
    lower_bound: float
    peak_megabytes: float
    cores: float  # CPU time over wall time; it shows whether other work was in the way


def run(case: Case, solver: str, limit: float, checker: Path | None) -> Run:
    with multiprocessing.get_context("spawn").Pool(1) as process:
        pending = process.apply_async(_work, (case, solver, limit))
        try:
            answers, megabytes, cores = pending.get(_PATIENCE_SECONDS if solver in PEERS else None)
        except multiprocessing.TimeoutError:
            answers, megabytes, cores = [(None, -math.inf, _PATIENCE_SECONDS)], math.nan, math.nan
    objectives = [math.inf if x is None else _score(case, x, checker) for x, _, _ in answers]
    seconds, bound = [each[2] for each in answers], max(each[1] for each in answers)
    return Run(case.group, case.name, solver, limit, objectives, seconds, bound, megabytes, cores)


def _work(case: Case, solver: str, limit: float) -> tuple[list[Answer], float, float]:
    """Solvers are imported only here, because CP-SAT and HiGHS cannot be loaded together."""
    if solver == "CP-SAT":
        from benchmarks.solvers import cpsat

        return _measured([partial(cpsat.solve, case.problem, limit)])
    if solver in PEERS:
        from benchmarks.solvers import highs

        return _measured([partial(highs.solve, case.problem, limit, whole=solver == "HiGHS")])

    from benchmarks.solvers.ablation import altered

    warm_up()
    options: dict[str, Any] = {"engine": "book" if solver == "book" else "ga"}
    if solver == "ga warm" and case.before is not None:
        options["warm_start"] = solve(case.before).x
    seeds = range(1 if solver == "book" else SEEDS)
    with altered(solver):
        return _measured([partial(_solve, case, limit, seed=seed, **options) for seed in seeds])


def _solve(case: Case, limit: float, **options: Any) -> Answer:
    started = time.perf_counter()
    try:
        solution = solve(case.problem, budget=Budget(seconds=limit), **options)
    except NoSolutionError:
        return None, -math.inf, time.perf_counter() - started
    return solution.x, solution.lower_bound, time.perf_counter() - started


def _measured(solves: list[Callable[[], Answer]]) -> tuple[list[Answer], float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    answers = [each() for each in solves]
    cores = (time.process_time() - cpu) / (time.perf_counter() - wall)
    return answers, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, cores


def _score(case: Case, x: Counts, checker: Path | None) -> float:
    """Raises an error if the answer is infeasible, or if an outside checker scores it otherwise."""
    objective = evaluate(case.problem, x)
    # The checker knows only one deadline for each product.
    if checker and np.ndim(getattr(case.problem, "due", None)) < 2:
        checked = runpy.run_path(str(checker))["score"](_document(case), x.tolist())
        if not math.isclose(checked, objective, rel_tol=1e-12):
            raise ValueError(f"{case.name}: the checker gives {checked}, not {objective}")
    return objective


def _document(case: Case) -> Any:
    if case.path:
        return json.loads(case.path.read_text())
    is_lines = isinstance(case.problem, LineAssignment)
    document = {"problem": "line-assignment" if is_lines else "component-allocation"}
    for field in fields(case.problem):
        if (values := getattr(case.problem, field.name)) is not None:
            document[field.name] = np.where(np.isinf(values), None, values).tolist()
    return document
