"""Find room for work that is in no sequence yet."""

from collections import Counter, defaultdict

from linewise.planning.demand import Demand
from linewise.planning.floor import Period
from linewise.planning.sequence import PUNCTUAL, Aim, Opening, Sequence, Slot
from linewise.planning.situation import Assignment, Situation

# Pushing work aside tries every line, which for hundreds of late orders would take seconds.
_MOST_TRIES = 12


class Placer:
    """On time beats late and late beats unplanned; within each, whole beats split."""

    def __init__(self, situation: Situation, sequences: dict[Period, Sequence]) -> None:
        self._situation = situation
        self._sequences = sequences
        self._minimum_lot = situation.floor.policy.minimum_lot
        self._missing = Counter({demand: demand.quantity for demand in situation.demands.values()})
        for sequence in sequences.values():
            for slot in sequence.slots:
                self._missing[slot.demand] -= slot.quantity
        # Within a priority, the order that lacks least goes first, so that few orders slip.
        self._turn = {
            demand: (*demand.tier, missing * demand.fastest_seconds)
            for demand, missing in self._missing.items()
        }

    def place_all(self, displaced: Assignment, *, may_rescue: bool) -> None:
        """Place every missing board that fits.

        A displaced slot keeps its time on its line until its turn comes, so that an order with
        a choice of lines cannot take the only room of an order that has none.
        """
        claims = self._reserve(displaced)
        rescues, overtakes = _MOST_TRIES if may_rescue else 0, _MOST_TRIES
        for demand in sorted(self._turn, key=self._turn.__getitem__):
            for sequence, seconds in claims[demand]:
                sequence.reserved_seconds -= seconds
            if not self._missing[demand] or not demand.lines or self._absorb_sliver(demand):
                continue
            self._place(demand, PUNCTUAL)
            if (
                self._missing[demand]
                and rescues
                and demand.due > self._situation.floor.horizon.start
            ):
                rescues -= 1
                self._rescue(demand)
            if self._missing[demand] and overtakes:
                overtakes -= 1
                self._overtake(demand)
            self._place(demand, (Aim.WITHIN_HORIZON,))
            self._fill_last_gaps(demand)

    def best_opening(
        self, demand: Demand, quantity: int, aim: Aim, *, joining: bool = False
    ) -> Opening | None:
        openings = (
            sequence.opening(demand, quantity, aim, joining=joining)
            for sequence in self._sequences_for(demand)
        )
        return min(filter(None, openings), key=price, default=None)

    def _reserve(self, displaced: Assignment) -> dict[Demand, list[tuple[Sequence, float]]]:
        claims = defaultdict(list)
        for period, slots in displaced.items():
            sequence = self._sequences[period]
            for demand, quantity, _ in sorted(slots, key=lambda slot: self._turn[slot.demand]):
                rate = sequence.rate(demand)
                needed = rate.changeover_seconds + rate.seconds_for(quantity)
                seconds = max(0, min(needed, sequence.free_seconds))
                sequence.reserved_seconds += seconds
                claims[demand].append((sequence, seconds))
        return claims

    def _absorb_sliver(self, demand: Demand) -> bool:
        """Add a remainder below the minimum lot to a slot, or else make it up to a whole lot."""
        missing = self._missing[demand]
        if missing >= min(self._minimum_lot, demand.quantity):
            return False
        if self._insert(demand, missing, Aim.ON_TIME, joining=True):
            return True
        slots = [
            (slot.quantity, position, sequence)
            for sequence in self._sequences_for(demand)
            for position, slot in enumerate(sequence.slots)
            if slot.demand is demand
        ]
        _, position, sequence = max(slots, key=lambda found: found[0])
        slot = sequence.remove(position)
        remains = slot.quantity - (self._minimum_lot - missing)
        if remains >= self._minimum_lot:
            sequence.insert(position, slot._replace(quantity=remains))
            self._missing[demand] = self._minimum_lot
        else:
            self._missing[demand] += slot.quantity
        return False

    def _place(self, demand: Demand, aims: tuple[Aim, ...]) -> None:
        """Whole if it fits anywhere, else over the largest gaps, leaving no sliver."""
        while missing := self._missing[demand]:
            if any(self._insert(demand, missing, aim) for aim in aims):
                return
            boards = min(self._largest_gap(demand, aims[-1]), missing - self._minimum_lot)
            if boards < self._minimum_lot or not self._insert(demand, boards, aims[-1]):
                return

    def _rescue(self, demand: Demand) -> None:
        """Get an order in on time by pushing aside work whose turn is still to come.

        That is work of a lower priority, or of an equal order that lacks more and so slips anyway.
        """
        missing = self._missing[demand]
        for sequence in self._sequences_for(demand):
            yielding = [s for s in sequence.slots if self._turn[s.demand] > self._turn[demand]]
            if not _opening_without(sequence, yielding, demand, missing, Aim.ON_TIME):
                continue
            for slot in sorted(yielding, key=lambda slot: self._turn[slot.demand], reverse=True):
                sequence.remove(sequence.slots.index(slot))
                self._missing[slot.demand] += slot.quantity
                if self._insert(demand, missing, Aim.ON_TIME):
                    return

    def _overtake(self, demand: Demand) -> None:
        """Put late work ahead of lower priorities where it would else wait long for their sake."""
        missing, aim = self._missing[demand], Aim.WITHIN_HORIZON
        if not (patient := self.best_opening(demand, missing, aim)):
            return
        lower = {
            sequence: [s for s in sequence.slots if s.demand.precedence < demand.precedence]
            for sequence in self._sequences_for(demand)
        }
        openings = (_opening_without(*each, demand, missing, aim) for each in lower.items())
        best = min(filter(None, openings), key=price, default=None)
        if (
            best is None
            or _end_time(patient) - _end_time(best) <= self._situation.floor.frozen_seconds
        ):
            return
        sequence = best.sequence
        sequence.replace_all([slot for slot in sequence.slots if slot not in lower[sequence]])
        sequence.insert(best.position, best.slot)
        self._missing[demand] = 0
        for slot in lower[sequence]:
            if opening := sequence.opening(slot.demand, slot.quantity, Aim.WITH_MARGIN):
                sequence.insert(opening.position, opening.slot)
            else:
                self._missing[slot.demand] += slot.quantity

    def _fill_last_gaps(self, demand: Demand) -> None:
        """Some of it stays unplanned, so only the parts that are planned need be whole lots."""
        aim, missing = Aim.WITHIN_HORIZON, self._missing[demand]
        boards = missing and min(missing, self._largest_gap(demand, aim))
        if boards >= (1 if missing == demand.quantity else self._minimum_lot):
            self._insert(demand, boards, aim)
        while 0 < (missing := self._missing[demand]) < demand.quantity:
            boards = min(missing, self._largest_gap(demand, aim, joining=True))
            if not boards or not self._insert(demand, boards, aim, joining=True):
                return

    def _insert(self, demand: Demand, quantity: int, aim: Aim, *, joining: bool = False) -> bool:
        if best := self.best_opening(demand, quantity, aim, joining=joining):
            best.sequence.insert(best.position, best.slot)
            self._missing[demand] -= quantity
        return best is not None

    def _largest_gap(self, demand: Demand, aim: Aim, *, joining: bool = False) -> int:
        sequences = self._sequences_for(demand)
        return max(each.most_boards(demand, aim, joining=joining) for each in sequences)

    def _sequences_for(self, demand: Demand) -> list[Sequence]:
        floor = self._situation.floor
        return [
            self._sequences[period]
            for line in demand.lines
            for period, _ in floor.options(demand.order.board, line)
        ]


def _opening_without(
    sequence: Sequence, absent: list[Slot], demand: Demand, quantity: int, aim: Aim
) -> Opening | None:
    """What taking some slots out would open up. The sequence is left as it was."""
    if not absent:
        return None
    before, gone = sequence.slots, set(absent)
    sequence.replace_all([slot for slot in before if slot not in gone])
    opening = sequence.opening(demand, quantity, aim)
    sequence.replace_all(before)
    return opening


def _end_time(opening: Opening) -> float:
    return opening.sequence.hours.calendar.end_time(opening.end)


def price(opening: Opening) -> float:
    """Its cost, with the penalties for being late and for leaving the order's present lines."""
    sequence, (demand, quantity, _) = opening.sequence, opening.slot
    total = opening.cost
    if demand.homes and sequence.period.line not in demand.homes:
        total += quantity * max(map(demand.move_price, demand.homes))
    rate = sequence.rate(demand)
    return total + demand.penalty_for_ending(quantity, rate, sequence.hours, opening.end)
