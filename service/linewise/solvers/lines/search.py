"""The course of one solve: price the lines, found a population, breed, and check the winner."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from linewise.solvers.evaluation import certify
from linewise.solvers.genetic import evolve
from linewise.solvers.lines import operators as tuning
from linewise.solvers.lines.diagnosis import check_each_product, check_line_time
from linewise.solvers.lines.model import model_of, terms_of, wanted_products
from linewise.solvers.lines.operators import Individual, Operators
from linewise.solvers.lines.pacing import stages
from linewise.solvers.lines.prices import find_prices
from linewise.solvers.problems import Counts, LineAssignment
from linewise.solvers.results import Budget, NotFoundError, Solution
from linewise.solvers.stopping import Limits

POPULATION = 4
FOUNDERS = 2
PRICING_ROUNDS = 240
PRICING_SHARE = 0.2
THREADS_FROM_CELLS = 60


def solve(
    problem: LineAssignment, budget: Budget, seed: int, warm_start: Counts | None
) -> Solution:
    size = problem.unit_time.size
    if budget.seconds is not None:
        budget = replace(budget, seconds=max(0.0, budget.seconds - 3e-4 - 4e-8 * size))
    limits = Limits(budget, patience=4 + size)
    order = wanted_products(problem)
    x = np.zeros(problem.unit_time.shape, np.int64)
    if not len(order):
        return certify(problem, x, 0.0, limits.elapsed_seconds)

    terms = terms_of(problem, order)
    must_meet_demand = problem.shortfall_cost is None
    if must_meet_demand:
        check_each_product(terms, order)
    rounds = stages(
        PRICING_ROUNDS, PRICING_SHARE * limits.seconds_left, 1 + 20_000 // terms.due.size
    )
    prices = find_prices(terms, rounds)
    model = model_of(terms, prices)
    limits.lower_bound = model.lower_bound

    rng = np.random.default_rng(seed)
    operators = Operators(model, limits)
    starts = [operators.start_at(prices.homes)]
    if warm_start is not None:
        starts.insert(0, operators.adopt(warm_start.T[order]))
    starts = [operators.repaired(start, rng) for start in starts]
    if must_meet_demand and all(start.units[:, -1].any() for start in starts):
        rounds = stages(PRICING_ROUNDS, PRICING_SHARE * limits.seconds_left, 1)
        check_line_time(terms, order, rounds)

    best = _breed(operators, starts, rng, parallel=size >= THREADS_FROM_CELLS)
    if must_meet_demand and best.units[:, -1].any():
        product = order[best.units[:, -1].argmax()]
        raise NotFoundError(
            f"no answer that meets all demand was found in time (product {product} was left "
            "short); one may still exist"
        )
    x[:, order] = best.units.T[:-1]
    solution = certify(problem, x, model.lower_bound, 0.0)
    return replace(solution, seconds=limits.elapsed_seconds)


def _breed(
    operators: Operators, starts: list[Individual], rng: Generator, parallel: bool
) -> Individual:
    limits = operators.limits
    best = min(starts, key=lambda start: start.cost)
    if limits.close_enough(best.cost):
        return best
    if limits.budget.generations == 0:
        return operators.annealed(best, rng, operators.chains // 8, 0.0)

    def found(index: int, stream: Generator) -> Individual:
        return operators.annealed(starts[index % len(starts)], stream, operators.chains, tuning.HOT)

    with ThreadPoolExecutor(2) as pool:
        founders = list(
            (pool.map if parallel else map)(found, range(FOUNDERS), rng.spawn(FOUNDERS))
        )
    return evolve(
        founders,
        rng=rng,
        crossover=operators.crossover,
        improve=operators.improve,
        stop=limits,
        size=POPULATION,
        parallel=parallel,
    )


def warm_up() -> None:
    """Compile or load every kernel, by solving a problem that needs them all."""
    times = np.array([[2.0, 3.0], [3.0, 2.0]])
    problem = LineAssignment(times, times, np.array([5.0, 20.0]), np.array([3, 3]), times, times)
    solve(problem, Budget(generations=0, gap=0), 0, None)
