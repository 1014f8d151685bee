"""The order of work within one period, and the room that it leaves for more.

Unlike line assignment, which charges every lot a changeover and knows no release dates, a sequence
has the true times.
"""

from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from linewise.planning.calendar import TOLERANCE_SECONDS
from linewise.planning.demand import Demand
from linewise.planning.floor import Floor, Period
from linewise.planning.rates import Rate
from linewise.planning.timeline import Timeline
from linewise.solvers.problems import Floats

_NO_FAMILY = -1


class Aim(Enum):
    """What an insertion must achieve. None of them makes punctual work late."""

    WITH_MARGIN = auto()
    ON_TIME = auto()
    WITHIN_HORIZON = auto()


PUNCTUAL = (Aim.WITH_MARGIN, Aim.ON_TIME)


class Slot(NamedTuple):
    demand: Demand
    quantity: int
    late: bool = False


class Opening(NamedTuple):
    sequence: "Sequence"
    position: int
    slot: Slot
    cost: float
    end: float


class _Timing(NamedTuple):
    """What the arithmetic needs to know of a slot."""

    family: float
    rank: float
    release: float
    changeover: float
    building: float
    target: float
    deadline: float
    precedence_if_late: float = -np.inf


class _Profile:
    """The slots' times. Position p lies before slot p, so arrays by position are one longer."""

    def __init__(self, timings: list[_Timing], start: float, loaded: int, limit: float) -> None:
        # A closing slot with no duration stands for the end of the period.
        closing = _Timing(_NO_FAMILY - 1, np.inf, 0, 0, 0, limit, limit)
        table: Floats = np.array([*timings, closing]).T
        self.family, self.rank, self.release, self.changeover, self.building = table[:5]
        self._target, self.deadline, self._precedence_if_late = table[5:]
        self._latest_on_time: dict[float, Floats] = {}
        self.family_before = np.concatenate(([loaded], self.family[:-1]))
        self.changeover_paid = self.changeover * (self.family != self.family_before)
        duration = self.changeover_paid + self.building
        self._done = np.cumsum(duration)
        idle = np.maximum.accumulate(np.maximum(self.release - (self._done - duration), start))
        self.end = self._done + idle
        self.free_from = np.concatenate(([start], self.end[:-1]))
        self.busy_seconds = float(self._done[-1])
        self.work_left = self.busy_seconds - self._done + self.building

    @cached_property
    def latest_with_margin(self) -> Floats:
        return self._latest_building_start(np.maximum(self._target, self.end))

    def latest_on_time(self, precedence: float, patience_seconds: float) -> Floats:
        """Late work yields to keep other work punctual, but only briefly to a lower priority."""
        if precedence not in self._latest_on_time:
            patience = np.where(self._precedence_if_late > precedence, patience_seconds, np.inf)
            limits = np.minimum(np.maximum(self.deadline, self.end), self.end + patience)
            self._latest_on_time[precedence] = self._latest_building_start(limits)
        return self._latest_on_time[precedence]

    def _latest_building_start(self, limits: Floats) -> Floats:
        slack = np.minimum.accumulate((limits - self._done)[::-1])[::-1]
        return np.asarray(slack + self._done - self.building)


class _Room(NamedTuple):
    """By position, for one order."""

    start: Floats
    seconds: Floats
    added_changeover: Floats
    work_behind: Floats


class Sequence:
    def __init__(self, floor: Floor, period: Period, timeline: Timeline) -> None:
        self._floor = floor
        self.period = period
        self.hours = timeline.hours
        self.start = min(max(period.start, timeline.clock), period.end)
        self.slots: list[Slot] = []
        self.reserved_seconds = 0.0
        """Kept free for work that is yet to be inserted."""
        self._timings: list[_Timing] = []
        self._cached_profile: _Profile | None = None
        self.loaded_family = _NO_FAMILY
        loaded = timeline.loaded
        if loaded and loaded.stopped == period.stopped and period.start <= timeline.clock:
            self.loaded_family = floor.families.get(loaded.board, _NO_FAMILY)

    def rate(self, demand: Demand) -> Rate:
        rate = self._floor.rate(demand.order.board, self.period)
        assert rate, "only work that the period can build is offered to it"
        return rate

    def replace_all(self, slots: list[Slot]) -> None:
        self.slots = list(slots)
        self._timings = [self._timing(slot) for slot in slots]
        self._cached_profile = None

    def insert(self, position: int, slot: Slot) -> None:
        """A slot beside another of its order becomes one with it."""
        for neighbour in (position, position - 1):
            if 0 <= neighbour < len(self.slots) and self.slots[neighbour].demand is slot.demand:
                other = self.remove(neighbour)
                slot = Slot(slot.demand, slot.quantity + other.quantity, slot.late or other.late)
                position = neighbour
        self.slots.insert(position, slot)
        self._timings.insert(position, self._timing(slot))
        self._cached_profile = None

    def remove(self, position: int) -> Slot:
        del self._timings[position]
        self._cached_profile = None
        return self.slots.pop(position)

    def first_overrun(self, grace_seconds: float) -> int | None:
        """The first slot to miss its deadline, which for a late one is the end of the period."""
        profile = self._profile
        limits = profile.deadline[:-1] + grace_seconds + TOLERANCE_SECONDS
        overruns = np.flatnonzero(profile.end[:-1] > limits)
        return int(overruns[0]) if len(overruns) else None

    def frozen_slots(self) -> list[Slot]:
        return self.slots[: np.count_nonzero(self._profile.free_from < self.hours.frozen_until)]

    def waits_for_release(self) -> list[int]:
        """The positions of slots that stand idle with other work queued behind them."""
        waits = self._profile.release[:-2] > self._profile.free_from[:-2] + TOLERANCE_SECONDS
        return [int(position) for position in np.flatnonzero(waits)]

    @property
    def changeover_seconds(self) -> float:
        return float(self._profile.changeover_paid.sum())

    def opening(
        self, demand: Demand, quantity: int, aim: Aim, *, joining: bool = False
    ) -> Opening | None:
        """The best position for all of `quantity`. `joining` allows only adding to its slots."""
        rate = self.rate(demand)
        building = rate.seconds_for(quantity)
        if building > self._most_seconds(demand, aim):
            return None
        room = self._room(demand, rate, aim, joining)
        fits = room.seconds >= building
        if not fits.any():
            return None
        end = room.start + building
        dislike = self._dislike(demand, rate, quantity, room, end, aim)
        position = int(np.where(fits, dislike, np.inf).argmin())
        changeover_cost = float(room.added_changeover[position]) * rate.cost_per_second
        late = end[position] > demand.window(self.period.line).deadline + TOLERANCE_SECONDS
        slot = Slot(demand, quantity, bool(late))
        cost = quantity * rate.cost_per_board + changeover_cost
        return Opening(self, position, slot, cost, float(end[position]))

    def most_boards(self, demand: Demand, aim: Aim, *, joining: bool = False) -> int:
        rate = self.rate(demand)
        if rate.seconds_for(1) > self._most_seconds(demand, aim):
            return 0
        seconds = float(self._room(demand, rate, aim, joining).seconds.max())
        return rate.boards_in(max(0, seconds - TOLERANCE_SECONDS / 2))

    @property
    def _profile(self) -> _Profile:
        if self._cached_profile is None:
            limit = self.period.end
            self._cached_profile = _Profile(self._timings, self.start, self.loaded_family, limit)
        return self._cached_profile

    @property
    def free_seconds(self) -> float:
        return self.period.end - self.start - self._profile.busy_seconds - self.reserved_seconds

    def _most_seconds(self, demand: Demand, aim: Aim) -> float:
        """A quick upper limit on any opening, which spares most hopeless searches."""
        release, _, deadline = demand.window(self.period.line)
        limit = self.period.end if aim is Aim.WITHIN_HORIZON else deadline
        return min(self.free_seconds, limit - max(self.start, release)) + TOLERANCE_SECONDS

    def _timing(self, slot: Slot) -> _Timing:
        demand, rate = slot.demand, self.rate(slot.demand)
        release, target, deadline = demand.window(self.period.line)
        if slot.late:  # With no target, it yields only to work that would otherwise be late.
            target, deadline = 0, self.period.end
        return _Timing(
            demand.family,
            demand.rank,
            release,
            rate.changeover_seconds,
            rate.seconds_for(slot.quantity),
            min(target, self.period.end),
            min(deadline, self.period.end),
            demand.precedence if slot.late else -np.inf,
        )

    def _room(self, demand: Demand, rate: Rate, aim: Aim, joining: bool) -> _Room:
        profile, window = self._profile, demand.window(self.period.line)
        own_changeover = rate.changeover_seconds * (profile.family_before != demand.family)
        next_changeover = profile.changeover * (profile.family != demand.family)
        start = np.maximum(profile.free_from, window.release) + own_changeover
        if aim is Aim.ON_TIME:
            others = profile.latest_on_time(demand.precedence, self._floor.frozen_seconds)
        else:
            others = profile.latest_with_margin
        unreserved = self.period.end - self.reserved_seconds - profile.work_left
        latest_end = np.minimum(others, unreserved) - next_changeover + TOLERANCE_SECONDS
        usable = latest_end >= profile.release
        if joining:
            usable &= self._beside(demand)
        if aim is not Aim.WITHIN_HORIZON:
            own_limit = window.target if aim is Aim.WITH_MARGIN else window.deadline
            latest_end = np.minimum(latest_end, own_limit + TOLERANCE_SECONDS)
        added = own_changeover + next_changeover - profile.changeover_paid
        seconds = np.where(usable, latest_end - start, -1)
        return _Room(start, seconds, added, next_changeover + profile.work_left)

    def _beside(self, demand: Demand) -> NDArray[np.bool_]:
        before = self._profile.rank == demand.rank
        return np.asarray(before | np.concatenate(([False], before[:-1])))

    def _dislike(
        self, demand: Demand, rate: Rate, quantity: int, room: _Room, end: Floats, aim: Aim
    ) -> Floats:
        """Lower is better. Late work wants to end soon; other work wants to disturb little."""
        profile = self._profile
        if aim is Aim.WITHIN_HORIZON:
            overrun = np.maximum(end - demand.window(self.period.line).deadline, 0)
            penalty = demand.late_penalty(quantity, rate, overrun, overrun)
            return np.asarray(penalty + room.added_changeover * rate.cost_per_second)
        finish = np.maximum(end + room.work_behind, profile.end[-1])
        idleness = np.round(finish - room.added_changeover, 3)
        jumps_frozen_work = (profile.free_from < self.hours.frozen_until) & (profile.rank < np.inf)
        off_due_order = np.abs(np.arange(len(end)) - np.count_nonzero(profile.rank < demand.rank))
        # Each term breaks the ties of the one before it.
        return np.asarray(
            room.added_changeover + idleness / 1e2 + jumps_frozen_work / 1e3 + off_due_order / 1e7
        )
