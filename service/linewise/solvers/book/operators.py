"""The published selection and crossover, which are the same for both problems."""

import numpy as np
from numpy.random import Generator

from linewise.solvers.problems import Counts, Floats


def selection_probabilities(fitness: Floats) -> Floats:
    """The roulette wheel for a minimum: p[h] = (F − f[h]) / (F × (population − 1)), F = Σ f."""
    fitness = fitness - min(fitness.min(), 0.0)  # The formula assumes that no cost is negative.
    total = fitness.sum()
    if not total:
        return np.full(len(fitness), 1 / len(fitness))
    probabilities: Floats = (total - fitness) / (total * (len(fitness) - 1))
    return probabilities


def crossover(mother: Counts, father: Counts, rng: Generator) -> tuple[Counts, Counts]:
    """Both children are the parents' average, with the halves rounded in opposite ways."""
    average, halves = np.divmod(mother + father, 2)
    first = _half_of(halves, rng)
    return average + first, average + halves - first


def _half_of(ones: Counts, rng: Generator) -> Counts:
    """Half of the ones of each row and each column, to the nearest where their count is odd.

    The ones are the edges of a graph of rows and columns. A walk that takes every other edge takes
    one of each two by which it enters and leaves a row or a column.
    """
    rows = len(ones)
    neighbours: dict[int, list[int]] = {}
    for i, j in rng.permutation(np.argwhere(ones)).tolist():
        neighbours.setdefault(i, []).append(rows + j)
        neighbours.setdefault(rows + j, []).append(i)
    half = np.zeros_like(ones)
    # A walk from an odd node ends at another. After those, every walk ends at its start.
    for node in neighbours:
        if len(neighbours[node]) % 2:
            _walk(node, neighbours, half)
    for node in neighbours:
        _walk(node, neighbours, half)
    return half


def _walk(node: int, neighbours: dict[int, list[int]], half: Counts) -> None:
    """Use up edges until stuck, and take those that lead from a row to a column."""
    rows = len(half)
    while neighbours[node]:
        onward = neighbours[node].pop()
        neighbours[onward].remove(node)
        if node < rows:
            half[node, onward - rows] = 1
        node = onward
