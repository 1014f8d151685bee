"""The `ga` engine for line assignment."""

from linewise.solvers.lines.search import solve, warm_up

__all__ = ["solve", "warm_up"]
