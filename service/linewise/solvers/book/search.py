"""The published loop: breed by roulette wheel, and keep the best of parents and children."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from linewise.solvers.book.encodings import Allocations, Assignments, Encoding
from linewise.solvers.book.operators import crossover, selection_probabilities
from linewise.solvers.evaluation import certify, evaluate, is_feasible
from linewise.solvers.first_look import diagnose, plain_bound
from linewise.solvers.problems import CountProblem, Counts, LineAssignment
from linewise.solvers.results import Budget, NotFoundError, Solution
from linewise.solvers.stopping import Limits

PUBLISHED_ITERATIONS = 1000
_POPULATION = 25
_CROSSOVER_PAIRS = 5  # A rate of 0.4.
_MUTATIONS = 8  # A rate of 0.3.


class _Chromosome(NamedTuple):
    x: Counts
    fitness: float


def solve(problem: CountProblem, budget: Budget, seed: int, warm_start: Counts | None) -> Solution:
    """A budget's generations are the book's iterations. A warm start joins the first population."""
    limits = Limits(budget)
    diagnose(problem)
    nothing = np.zeros(problem.unit_time.shape, dtype=np.int64)
    if not nothing.size:
        return certify(problem, nothing, evaluate(problem, nothing), limits.elapsed_seconds)
    limits.lower_bound = plain_bound(problem)
    encoding = Assignments(problem) if isinstance(problem, LineAssignment) else Allocations(problem)
    rng = np.random.default_rng(seed)
    starts = [nothing] * _POPULATION
    if warm_start is not None:
        starts[0] = _trimmed(problem, warm_start, encoding.totals)
    population = _survivors([], _founders(encoding, starts, rng), encoding, limits)
    iteration = 0
    while not limits(iteration, _cost(problem, population[0].x)):
        population = _survivors(population, _children(encoding, population, rng), encoding, limits)
        iteration += 1
    # Penalties put every feasible chromosome ahead of every infeasible one.
    if not is_feasible(problem, population[0].x):
        raise NotFoundError("the published GA found no feasible answer; one may still exist")
    return certify(problem, population[0].x, limits.lower_bound, limits.elapsed_seconds)


def _founders(encoding: Encoding, starts: list[Counts], rng: Generator) -> Iterator[Counts]:
    for start in starts:
        x = start.copy()
        encoding.complete(x, rng)
        yield x


def _children(
    encoding: Encoding, population: list[_Chromosome], rng: Generator
) -> Iterator[Counts]:
    wheel = selection_probabilities(np.array([member.fitness for member in population]))
    spins = rng.choice(len(population), 2 * _CROSSOVER_PAIRS + _MUTATIONS, p=wheel)
    parents = (population[index].x for index in spins)
    for _ in range(_CROSSOVER_PAIRS):
        yield from crossover(next(parents), next(parents), rng)
    for parent in parents:
        x = parent.copy()
        encoding.refill(x, _some_of(x.shape[0], rng), _some_of(x.shape[1], rng), rng)
        yield x


def _survivors(
    population: list[_Chromosome], newcomers: Iterable[Counts], encoding: Encoding, limits: Limits
) -> list[_Chromosome]:
    everyone = list(population)
    for x in newcomers:
        everyone.append(_Chromosome(x, encoding.fitness(x)))
        if limits.seconds_left <= 0:
            break
    return sorted(everyone, key=lambda member: member.fitness)[:_POPULATION]


def _some_of(count: int, rng: Generator) -> Counts:
    """Two or more rows or columns, where there are that many."""
    return rng.permutation(count)[: rng.integers(min(2, count), count + 1)]


def _trimmed(problem: CountProblem, x: Counts, totals: Counts) -> Counts:
    """Without what is in forbidden cells or beyond a column's total."""
    running = np.minimum(np.where(np.isfinite(problem.unit_time), x, 0).cumsum(axis=0), totals)
    trimmed: Counts = np.diff(running, axis=0, prepend=0)
    return trimmed


def _cost(problem: CountProblem, x: Counts) -> float:
    return evaluate(problem, x) if is_feasible(problem, x) else math.inf
