"""Component allocation: the book's example, what each part of the GA adds, and `settle`.

python -m benchmarks.allocation book PROBLEM
python -m benchmarks.allocation ablation [--seconds S]
python -m benchmarks.allocation settle [--boards N] [--seconds S]
"""

import argparse
import time
from collections import defaultdict
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.solvers.generator import component_allocation
from linewise.files.problems import read_problem
from linewise.solvers import Budget, InfeasibleError, evaluate, settle, solve, warm_up
from linewise.solvers.components import operators, search
from linewise.solvers.components.model import Prices
from linewise.solvers.components.packing import first_fit
from linewise.solvers.mip import Model

REPLAN_BUDGET = Budget(generations=3, gap=0.002)
SETTLE_TOLERANCE = 0.01
ABLATION_SIZES = (6, 20), (4, 40), (4, 100), (6, 200)
ABLATION_SEEDS = range(6)


def print_table(headings, rows):
    for cells in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(map(str, cells)) + " |")


def book_example(arguments):
    problem, rows = read_problem(arguments.problem), []
    runs = [
        ("ga", "0.1 s", Budget(seconds=0.1), 10),
        ("exact", "none", Budget(seconds=60, gap=0), 1),
        ("book", "1,000 iterations", Budget(generations=1000), 100),
    ]
    for engine, limit, budget, seeds in runs:
        answers = [solve(problem, engine=engine, budget=budget, seed=s) for s in range(seeds)]
        cycles = np.percentile([a.objective for a in answers], [0, 10, 50, 100], method="lower")
        seconds = np.median([answer.seconds for answer in answers])
        rows.append([f"`{engine}`", limit, seeds, *(f"{c:,g}" for c in cycles), f"{seconds:.2f}"])
    print_table(
        ["Engine", "Limit", "Seeds", "Best", "10th percentile", "Median", "Worst", "Seconds"], rows
    )


def unpriced_search(line, prices):
    machines = len(prices.time)
    return operators.LocalSearch(line, Prices(np.ones(machines) / machines, np.zeros(machines)))


ABLATIONS = {
    "The whole GA": nullcontext,
    "No crossover": lambda: patch.object(search, "crossover", lambda mother, *_: mother),
    "No population": lambda: patch.object(search, "_POPULATION", 1),
    "No breeding": lambda: patch.object(search, "evolve", lambda first, **_: first[-1]),
    "No LP seed": lambda: patch.object(search, "rounded", lambda line, _: first_fit(line)),
    "No LP prices": lambda: patch.object(search, "LocalSearch", unpriced_search),
    "No local search": lambda: patch.multiple(operators, _STEPS_PER_SECOND=0, _FEWEST_STEPS=0),
}


def mean_gap(problems, budget, starts=None):
    starts = starts or [None] * len(problems)
    answers = [solve(p, budget=budget, warm_start=x) for p, x in zip(problems, starts, strict=True)]
    return f"{np.mean([answer.gap for answer in answers]):.3%}"


def revised(problem):
    """A new revision of the board: every tenth type has two more parts."""
    return replace(
        problem, quantity=problem.quantity + 2 * (np.arange(len(problem.quantity)) % 10 == 0)
    )


def ablation(arguments):
    groups = [[component_allocation(*size, s) for s in ABLATION_SEEDS] for size in ABLATION_SIZES]
    budget, brief, rows = Budget(seconds=arguments.seconds), Budget(generations=0), []
    for name, without in ABLATIONS.items():
        with without():
            rows.append([name, *(mean_gap(group, budget) for group in groups)])
    cold, warm = ["Revised board, no breeding"], ["The same, with a warm start"]
    for group in groups:
        starts = [solve(problem, budget=budget).x for problem in group]
        revisions = [revised(problem) for problem in group]
        cold.append(mean_gap(revisions, brief))
        warm.append(mean_gap(revisions, brief, starts))
    print_table(["", *(f"{m}×{n}" for m, n in ABLATION_SIZES)], [*rows, cold, warm])


def planners_board(seed):
    """4 machines of two models and 60 types, with times by class and slots to spare."""
    problem = component_allocation(4, 60, seed)
    on_placers = problem.unit_time[2:].mean(axis=0)
    classes = np.digitize(on_placers / np.percentile(on_placers, 20), [1.15, 1.7, 3.2])
    seconds = np.array([[0.09, 0.13, 0.22, np.inf]] * 2 + [[0.26, 0.32, 0.52, 1.4]] * 2)
    return replace(
        problem,
        unit_time=seconds[:, classes],
        setup_time=np.array([3.5, 3.5, 4, 4]),
        feeder_slots=problem.feeder_slots * 3 // 2,
    )


def situations(seed):
    """A board's first set-up, then a machine stops, then it comes back with no feeders on it."""
    whole, stopped = planners_board(seed), seed % 4
    fields = "unit_time", "setup_time", "feeder_slots"
    reduced = replace(whole, **{f: np.delete(getattr(whole, f), stopped, axis=0) for f in fields})
    try:
        bests = [solve(problem, budget=REPLAN_BUDGET).x for problem in (whole, reduced)]
    except InfeasibleError:
        return
    left = np.delete(settle(whole, bests[0], None, SETTLE_TOLERANCE), stopped, axis=0)
    makeshift = settle(reduced, bests[1], left, SETTLE_TOLERANCE)
    yield "First set-up", whole, None
    yield "A machine stops", reduced, left
    yield "It comes back empty", whole, np.insert(makeshift, stopped, 0, axis=0)


def settle_by_highs(problem, longest_cycle, new, seconds):
    """The same question as a MIP. Returns its answer, or None, and whether that is proven."""
    model, allowed = Model(), np.isfinite(problem.unit_time)
    most = allowed * problem.quantity
    x = model.variables(most, whole=True)
    used = model.variables(allowed, cost=new * new.size + 1, whole=True)
    model.constrain([(x.T, 1)], lower=problem.quantity, upper=problem.quantity)
    model.constrain([(x.ravel(), 1), (used.ravel(), -most.ravel())], upper=0)
    model.constrain([(used, problem.feeder_width)], upper=problem.feeder_slots)
    work = x, np.where(allowed, problem.unit_time, 0)
    model.constrain([work], upper=longest_cycle - problem.setup_time)
    outcome = model.minimise(seconds=seconds)
    if outcome.values is None:
        return None, False
    return outcome.counts(x), outcome.objective - outcome.lower_bound < 0.5


def timed(work, *arguments, **options):
    started = time.perf_counter()
    return work(*arguments, **options), 1000 * (time.perf_counter() - started)


def compare_settling(problem, current, seconds):
    """Each method's new feeders, splits and milliseconds; the GA's gap; whether HiGHS finished."""
    new = np.zeros(problem.unit_time.shape, int) if current is None else current == 0
    best, solve_ms = timed(solve, problem, budget=REPLAN_BUDGET)
    settled, settle_ms = timed(settle, problem, best.x, current, SETTLE_TOLERANCE)
    longest = evaluate(problem, best.x) * (1 + SETTLE_TOLERANCE)
    (peer, proven), peer_ms = timed(settle_by_highs, problem, longest, new, seconds)
    methods = {
        "`ga` alone": (best.x, solve_ms),
        "then `settle`": (settled, settle_ms),
        "then HiGHS": (best.x if peer is None else peer, peer_ms),
    }
    types = len(problem.quantity)
    figures = {
        name: (new[x > 0].sum(), (x > 0).sum() - types, ms) for name, (x, ms) in methods.items()
    }
    return figures, best.gap, proven


def settling(arguments):
    figures, gaps, proofs = defaultdict(lambda: defaultdict(list)), [], []
    for seed in range(arguments.boards):
        for situation, problem, current in situations(seed):
            by_method, gap, proven = compare_settling(problem, current, arguments.seconds)
            gaps.append(gap)
            proofs.append(proven)
            for method, values in by_method.items():
                figures[situation][method].append(values)
    rows = [
        [
            situation,
            method,
            *(f"{mean:.2f}" for mean in np.mean(values, axis=0)[:2]),
            f"{np.median(values, axis=0)[2]:.1f}",
        ]
        for situation, by_method in figures.items()
        for method, values in by_method.items()
    ]
    print_table(["Situation", "Method", "New feeders", "Splits", "Milliseconds"], rows)
    print(f"\n`ga` is {np.mean(gaps):.2%} from its bound on average, and {max(gaps):.2%} at most.")
    print(f"HiGHS proved {sum(proofs)} of its {len(proofs)} answers.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parts = parser.add_subparsers(required=True)
    part = parts.add_parser("book")
    part.add_argument("problem", type=Path, help="Table 5.3 of the book, as a raw problem")
    part.set_defaults(run=book_example)
    part = parts.add_parser("ablation")
    part.add_argument("--seconds", type=float, default=0.5, help="for each run")
    part.set_defaults(run=ablation)
    part = parts.add_parser("settle")
    part.add_argument("--boards", type=int, default=40)
    part.add_argument("--seconds", type=float, default=2, help="for each run of HiGHS")
    part.set_defaults(run=settling)
    arguments = parser.parse_args()
    warm_up()
    arguments.run(arguments)


if __name__ == "__main__":
    main()
