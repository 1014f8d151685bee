"""The `book` engine: the GA of W. Ho and P. Ji, Optimal Production Planning for PCB Assembly."""

from linewise.solvers.book.search import PUBLISHED_ITERATIONS, solve

__all__ = ["PUBLISHED_ITERATIONS", "solve"]
