"""From a counter's readings to the boards that were built between them.

A reading that does not carry on from the last is held in doubt, until what follows shows whether
it was a reset, a real leap or a glitch.
"""

from datetime import datetime
from typing import NamedTuple

from linewise.domain.fields import Model

DOUBT_SECONDS = 60
_SMALL_STEP = 20
_SMALL_LOT = 100
_ROLL_OVER_REACH = 100
_USUAL_LIMITS = sorted([*(2**bits for bits in range(15, 65)), *(10**n for n in range(4, 20))])
# How fast a line may have counted while nobody was listening, and for how long.
_FASTEST_CYCLE_SECONDS = 5
_LONGEST_ABSENCE_SECONDS = 24 * 3600


class Limits(NamedTuple):
    max_jump: int
    rolls_over_at: int | None = None


class Doubt(Model):
    reading: int
    since: datetime


class Counter(Model):
    trusted: int
    """Boards have been counted up to this reading."""
    read_at: datetime
    doubt: Doubt | None = None
    former: int | None = None
    """Where it stood before it fell or leapt. It may come back."""
    since_former: int = 0
    """The boards counted since then."""
    in_advance: int = 0
    """Boards that a false reading has already counted."""


class Step(NamedTuple):
    counter: Counter
    boards: int = 0
    complaint: str | None = None


def read(counter: Counter | None, reading: int, now: datetime, limits: Limits) -> Step:
    if counter is None:  # Nothing says for which order the boards before now were built.
        return Step(Counter(trusted=reading, read_at=now))
    if counter.former is not None and _has_come_back(counter, counter.former, reading, now, limits):
        counted = counter.in_advance + counter.since_former
        back = Counter(trusted=counter.former, read_at=now, in_advance=counted)
        return _moved(back, reading, now, reading - counter.former)
    if (boards := _advance(counter.trusted, reading, limits)) is not None:
        return _moved(counter, reading, now, boards)
    if counter.trusted / 2 < reading < counter.trusted <= reading + _SMALL_STEP:
        # Boards were taken off by hand, or an old reading came again.
        return Step(counter.model_copy(update={"doubt": None}))
    doubt = counter.doubt
    if doubt and reading == doubt.reading:
        return Step(counter)
    if doubt and reading > 0 and 0 < reading - doubt.reading <= limits.max_jump:
        believed = _believe(counter, doubt, limits)
        moved = _moved(believed.counter, reading, now, reading - max(doubt.reading, 0))
        return Step(moved.counter, believed.boards + moved.boards, believed.complaint)
    return Step(counter.model_copy(update={"doubt": Doubt(reading=reading, since=now)}))


def for_new_order(counter: Counter, reading: int) -> Counter:
    """A small count that falls as the order changes was reset, though it may look like a glitch."""
    is_reset = 0 <= reading < counter.trusted <= _SMALL_LOT
    return Counter(trusted=0, read_at=counter.read_at) if is_reset else counter


def settle(counter: Counter, now: datetime, limits: Limits) -> Step:
    """Believe a reading that has stood for a while. A machine that is off may say 0 all night."""
    doubt = counter.doubt
    if doubt and doubt.reading > 0 and (now - doubt.since).total_seconds() > DOUBT_SECONDS:
        return _believe(counter, doubt, limits)
    return Step(counter)


def _moved(counter: Counter, reading: int, now: datetime, boards: int) -> Step:
    new = max(boards - counter.in_advance, 0)
    moved = Counter(
        trusted=reading,
        read_at=now,
        former=counter.former,
        since_former=counter.since_former + new,
        in_advance=counter.in_advance - (boards - new),
    )
    return Step(moved, new)


def _has_come_back(
    counter: Counter, former: int, reading: int, now: datetime, limits: Limits
) -> bool:
    """A counter that was truly reset passes its former value too, but at the pace of a line."""
    possible = _SMALL_STEP + (now - counter.read_at).total_seconds() / _FASTEST_CYCLE_SECONDS
    has_leapt = not 0 <= reading - counter.trusted <= min(possible, limits.max_jump)
    return has_leapt and 0 <= reading - former <= min(
        counter.since_former + possible + _SMALL_LOT, limits.max_jump
    )


def _advance(last: int, reading: int, limits: Limits) -> int | None:
    """The boards between two readings, if the second carries on from the first."""
    if 0 <= reading - last <= limits.max_jump:
        return reading - last
    if reading > last or reading in (0, -1):  # These two also stand for "no value".
        return None
    limit = limits.rolls_over_at or next((each for each in _USUAL_LIMITS if each > last), 0)
    reach = min(limits.max_jump, limit // 4 if limits.rolls_over_at else _ROLL_OVER_REACH)
    # A signed counter goes on from the most negative number.
    boards = limit - last + (reading if reading > 0 else limit + reading)
    return boards if 0 < boards <= reach else None


def _believe(counter: Counter, doubt: Doubt, limits: Limits) -> Step:
    last, reading = counter.trusted, max(doubt.reading, 0)
    absence = min((doubt.since - counter.read_at).total_seconds(), _LONGEST_ABSENCE_SECONDS)
    boards = reading - last if reading > last else reading + _before_zero(last, limits)
    # A counter that keeps most of its value was set back, unless there was time to build as many.
    at_once = 0 if last / 2 < reading < last else limits.max_jump
    if boards <= at_once + absence / _FASTEST_CYCLE_SECONDS:
        former = last if reading < last else None
        fallen = counter.model_copy(update={"former": former, "since_former": 0})
        return _moved(fallen, reading, doubt.since, boards)
    return Step(
        Counter(trusted=reading, read_at=doubt.since, former=last),
        complaint=f"its counter went from {last:,} to {reading:,}, which is more than it can have"
        " built; counting goes on from there",
    )


def _before_zero(last: int, limits: Limits) -> int:
    """The boards that took a counter round to zero. None did, if it was reset."""
    to_one = _advance(last, 1, limits) if last > 1 else None
    return to_one - 1 if to_one else 0
