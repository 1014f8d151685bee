"""How hard a replan searches. Work is counted in steps, so that a seed fixes the plan."""

from enum import Enum, auto

_MILLION = 1_000_000
_FOR_COUNTING_REELS = 3
_FOR_A_RESCUE = 250_000
"""Where a disruption leaves an order late, and only a rearrangement can save it."""


class Effort(Enum):
    QUICK = auto()
    """The answer to an event. It looks at the work that the event touches."""
    THOROUGH = auto()
    """A second look at the whole plan, even if nothing has happened."""
    REPRODUCIBLE = auto()
    """What the commands use: all the time that a person at a terminal will gladly give."""
    HOLD = auto()
    """No search. The current plan is kept, and whatever has no place in it is fitted in."""

    def steps(
        self, lots: int, touched: int, loose: int, counts_reels: bool, rescues: bool
    ) -> float:
        """For each of two cores. A million take about 50 ms. Loose lots have no place yet."""
        whole = min(10_000 * (lots + 3) ** 2, 40 * _MILLION + 1_000 * lots)
        whole *= _FOR_COUNTING_REELS if counts_reels else 1
        if self is Effort.QUICK:
            # A flood of changes touches every lot, and must not hold up the next plan.
            most = min(2 * _MILLION + 20_000 * loose, 6 * _MILLION) + 200 * touched
            rescue = min(_FOR_A_RESCUE, whole / 10) * rescues
            return min(whole, 25_000 + 25_000 * touched + rescue, most)
        if self is Effort.THOROUGH:
            return 0.5 * whole
        return whole * max(touched / lots, 0.25)

    @property
    def pricing_rounds(self) -> int:
        """For the lower bound."""
        return 64 if self in (Effort.QUICK, Effort.HOLD) else 240
