"""The line-assignment GA with one part taken out or exchanged."""

from contextlib import AbstractContextManager, nullcontext
from unittest.mock import patch

from numpy.random import Generator

from linewise.solvers.lines import search
from linewise.solvers.lines.operators import Individual, Operators


def _copy(_: Operators, mother: Individual, father: Individual, rng: Generator) -> Individual:
    return mother


def _average(self: Operators, mother: Individual, father: Individual, rng: Generator) -> Individual:
    """The book's crossover, with the odd units going to either child by chance."""
    total = (mother.units + father.units)[:, :-1]
    return self.adopt((total + rng.integers(2, size=total.shape)) // 2)


def _unimproved(_: Operators, start: Individual, *ignored: object) -> Individual:
    return start


def altered(variant: str) -> AbstractContextManager[object]:
    return {
        "no population": patch.object(search, "POPULATION", 1),
        "no crossover": patch.object(Operators, "crossover", _copy),
        "averaging crossover": patch.object(Operators, "crossover", _average),
        "no local search": patch.object(Operators, "_annealed", _unimproved),
        "no LP prices": patch.object(search, "PRICING_ROUNDS", 0),
    }.get(variant, nullcontext())
