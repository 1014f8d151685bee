"""The memetic loop that the problems share."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, Protocol, TypeVar

from numpy.random import Generator

from linewise.solvers.stopping import StoppingRule


class Individual(Protocol):
    @property
    def cost(self) -> float:
        """Lower is better. An infeasible individual must cost more than any feasible one."""


T = TypeVar("T", bound=Individual)


class Population(Generic[T]):
    """The fittest individuals so far, best first. Of two equals, the older stays."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._members: list[T] = []

    @property
    def best(self) -> T:
        return self._members[0]

    def add(self, newcomer: T) -> None:
        # Equal cost nearly always means a clone, and clones would crowd out the variety.
        if all(member.cost != newcomer.cost for member in self._members):
            self._members.append(newcomer)
            self._members.sort(key=lambda member: member.cost)
            del self._members[self._size :]

    def parents(self, rng: Generator) -> tuple[T, T]:
        """The winner of a binary tournament, and another member if there is one."""
        count = len(self._members)
        first = min(rng.integers(count), rng.integers(count))
        second = (first + 1 + rng.integers(max(count - 1, 1))) % count
        return self._members[first], self._members[second]


def evolve(
    founders: Iterable[T],
    *,
    rng: Generator,
    crossover: Callable[[T, T, Generator], T],
    improve: Callable[[T, Generator], T],
    stop: StoppingRule,
    size: int,
    parallel: bool = True,
) -> T:
    """Breed from at least one founder until `stop` says so, and return the best individual seen.

    A generation is two children, each `improve(crossover(mother, father))`. Each has its own
    random stream, so the result is the same whether or not they are bred on two threads.
    `crossover` must return a new individual; `improve` may change the one that it is given.
    """
    population = Population[T](size)
    for founder in founders:
        population.add(founder)

    def breed(stream: Generator) -> T:
        return improve(crossover(*population.parents(stream), stream), stream)

    left, right = rng.spawn(2)
    generation = 0
    with ThreadPoolExecutor(max_workers=1, thread_name_prefix="linewise-ga") as other_core:
        while not stop(generation, population.best.cost):
            sibling = other_core.submit(breed, right) if parallel else None
            children = breed(left), sibling.result() if sibling else breed(right)
            for child in children:
                population.add(child)
            generation += 1
    return population.best
