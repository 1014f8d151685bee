"""The course of one solve: price the lines, found a population, breed, and check the winner."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from linewise.solvers.evaluation import certify
from linewise.solvers.genetic import evolve
from linewise.solvers.lines.cooling import stages
from linewise.solvers.lines.diagnosis import check_each_product, check_line_time
from linewise.solvers.lines.model import Terms, model_of, terms_of, wanted_products
from linewise.solvers.lines.operators import Individual, Operators
from linewise.solvers.lines.prices import find_prices
from linewise.solvers.problems import Counts, Floats, LineAssignment
from linewise.solvers.results import Budget, NotFoundError, Solution
from linewise.solvers.stopping import Limits

POPULATION = 4
PRICING_ROUNDS = 240
PRICING_SHARE = 0.25  # of the time, at most
CELLS_WORTH_A_THREAD = 60


def solve(
    problem: LineAssignment, budget: Budget, seed: int, warm_start: Counts | None
) -> Solution:
    cells = problem.unit_time.size
    if budget.seconds is not None:
        seconds_to_finish = 5e-4 + 1e-7 * cells
        budget = replace(budget, seconds=max(0.0, budget.seconds - seconds_to_finish))
    # A small problem is soon searched through, though its bound can seldom prove it.
    limits = Limits(budget, patience=10 + 2 * cells)
    x = np.zeros(problem.unit_time.shape, np.int64)
    products = wanted_products(problem)
    if len(products):
        x[:, products] = _search(problem, products, limits, seed, warm_start).units.T[:-1]
    solution = certify(problem, x, limits.lower_bound if len(products) else 0.0, 0.0)
    return replace(solution, seconds=limits.elapsed_seconds)


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, on a problem that needs them all."""
    cost = np.array([[1.0, 1.0], [9.0, 9.0]])
    problem = LineAssignment(np.full((2, 2), 2.0), cost, np.array([3.0, 9.0]), np.array([1, 1]))
    solve(problem, Budget(generations=0, gap=0), 0, None)


def _search(
    problem: LineAssignment, products: Counts, limits: Limits, seed: int, warm_start: Counts | None
) -> Individual:
    terms, must_meet_demand = terms_of(problem, products), problem.shortfall_cost is None
    if must_meet_demand:
        check_each_product(terms, products)
    prices = find_prices(terms, _pricing_stages(terms, limits))
    limits.lower_bound = prices.lower_bound
    operators, rng = Operators(model_of(terms, prices), limits), np.random.default_rng(seed)

    starts = []
    if warm_start is not None:
        starts.append(operators.repaired(operators.adopt(warm_start.T[products]), rng))
    if not starts or not (limits.close_enough(starts[0].cost) or limits.seconds_left <= 0):
        starts.append(operators.repaired(operators.adopt(prices.rounded.T[:, :-1]), rng))
    if must_meet_demand and all(start.units[:, -1].any() for start in starts):
        check_line_time(terms, products, _pricing_stages(terms, limits))

    best = _breed(operators, limits, starts, rng, problem.unit_time.size >= CELLS_WORTH_A_THREAD)
    if warm_start is not None:
        best = operators.kept_close(best, starts[0], rng)
    if must_meet_demand and best.units[:, -1].any():
        raise NotFoundError(
            "no answer that meets all demand was found within the limit (product "
            f"{products[best.units[:, -1].argmax()]} was left short); one may still exist"
        )
    return best


def _pricing_stages(terms: Terms, limits: Limits) -> Iterator[Floats]:
    seconds = PRICING_SHARE * limits.seconds_left
    return stages(PRICING_ROUNDS, seconds, first_stage=1 + 20_000 // terms.due.size)


def _breed(
    operators: Operators, limits: Limits, starts: list[Individual], rng: Generator, parallel: bool
) -> Individual:
    best = min(starts, key=lambda start: start.cost)
    if limits.close_enough(best.cost) or limits.seconds_left <= 0:
        return best
    if limits.budget.generations == 0:
        return operators.descend(best, rng)
    with ThreadPoolExecutor(max_workers=2, thread_name_prefix="linewise-ga") as cores:
        run = cores.map if parallel else map
        founders = list(run(operators.found, (starts[0], starts[-1]), rng.spawn(2)))
    return evolve(
        founders,
        rng=rng,
        crossover=operators.crossover,
        improve=operators.improve,
        stop=limits,
        size=POPULATION,
        parallel=parallel,
    )
