"""From an assignment to a sequence for every period, with a place sought for all that is left."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from linewise.planning.arranging import arrange
from linewise.planning.demand import Demand
from linewise.planning.sequence import PUNCTUAL, Aim, Opening, Sequence, Slot
from linewise.planning.situation import Assignment, Situation

_SMALLEST_SAVING = 1e-6


class Schedule:
    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._policy = situation.floor.policy
        self.sequences = situation.empty_sequences()

    @classmethod
    def holding(cls, situation: Situation) -> "Schedule":
        """The current plan, changed only where it no longer works, with new work fitted in."""
        schedule = cls(situation)
        displaced: Assignment = {}
        for period, sequence in schedule.sequences.items():
            grace = sequence.hours.waited_seconds
            displaced[period] = arrange(sequence, situation.incumbent[period], [], grace)
        schedule._place_the_rest(displaced)
        return schedule

    @classmethod
    def following(cls, situation: Situation, assignment: Assignment) -> "Schedule":
        """The solver's assignment, in the current plan's sequence as far as deadlines allow."""
        schedule = cls(situation)
        displaced: Assignment = {}
        for period, slots in _without_slivers(assignment, schedule._policy.minimum_lot).items():
            punctual = {slot.demand: slot for slot in slots if not slot.late}
            in_order = [slot.demand for slot in situation.incumbent[period]]
            kept = [punctual.pop(demand) for demand in in_order if demand in punctual]
            rejected = arrange(schedule.sequences[period], kept, [*punctual.values()], 0)
            displaced[period] = rejected + [slot for slot in slots if slot.late]
        schedule._place_the_rest(displaced)
        return schedule

    def polish(self) -> None:
        """Move single slots where that saves money, mostly by sharing a changeover."""
        for sequence in self.sequences.values():
            for slot in [slot for slot in sequence.slots if not slot.late]:
                if slot in sequence.slots:  # It may have merged with one that moved.
                    self._relocate(sequence, sequence.slots.index(slot))

    def sequences_for(self, demand: Demand) -> Iterator[Sequence]:
        floor = self._situation.floor
        for line in demand.lines:
            for period, _ in floor.options(demand.order.board, line):
                yield self.sequences[period]

    def _place_the_rest(self, displaced: Assignment) -> None:
        """Place what is in no sequence, most urgent first.

        A displaced slot keeps its time on its line until its turn comes, so that an order with
        a choice of lines cannot take the only room of an order that has none.
        """
        claims: dict[Demand, list[tuple[Sequence, float]]] = defaultdict(list)
        for period, slots in displaced.items():
            sequence = self.sequences[period]
            for demand, quantity, _ in sorted(slots, key=lambda slot: slot.demand.urgency):
                rate = sequence.rate(demand)
                needed = rate.changeover_seconds + rate.seconds_for(quantity)
                seconds = max(0, min(needed, sequence.free_seconds))
                sequence.reserved_seconds += seconds
                claims[demand].append((sequence, seconds))
        placed: Counter[Demand] = Counter()
        for sequence in self.sequences.values():
            for slot in sequence.slots:
                placed[slot.demand] += slot.quantity
        open_demands = [d for d in self._situation.demands.values() if d.quantity > placed[d]]
        for demand in sorted(open_demands, key=lambda demand: demand.urgency):
            for sequence, seconds in claims[demand]:
                sequence.reserved_seconds -= seconds
            self._place(demand, demand.quantity - placed[demand])

    def _place(self, demand: Demand, quantity: int) -> None:
        """On time beats late and late beats unplanned; within each, whole beats split."""
        if quantity < min(self._policy.minimum_lot, demand.quantity):
            if self._insert_best(demand, quantity, Aim.ON_TIME, joining=True):
                return
            quantity += self._take_back(demand, self._policy.minimum_lot - quantity)
        for aims in (PUNCTUAL, (Aim.WITHIN_HORIZON,)):
            if any(self._insert_best(demand, quantity, aim) for aim in aims):
                return
            if not (quantity := self._spread(demand, quantity, aims[-1])):
                return
        self._fill_last_gaps(demand, quantity)

    def _spread(self, demand: Demand, quantity: int, aim: Aim) -> int:
        """Split over the largest gaps, leaving no sliver. Returns what is left."""
        minimum_lot = self._policy.minimum_lot
        while quantity:
            room = self._largest_gap(demand, aim)
            boards = quantity if room >= quantity else min(room, quantity - minimum_lot)
            if boards < minimum_lot or not self._insert_best(demand, boards, aim):
                break
            quantity -= boards
        return quantity

    def _fill_last_gaps(self, demand: Demand, quantity: int) -> None:
        """Some of it stays unplanned, so only the parts that are planned need be whole lots."""
        aim = Aim.WITHIN_HORIZON
        boards = min(quantity, self._largest_gap(demand, aim))
        smallest = 1 if quantity == demand.quantity else self._policy.minimum_lot
        if boards >= smallest and self._insert_best(demand, boards, aim):
            quantity -= boards
        while boards := min(quantity, self._largest_gap(demand, aim, joining=True)):
            if not self._insert_best(demand, boards, aim, joining=True):
                break
            quantity -= boards

    def _take_back(self, demand: Demand, wanted: int) -> int:
        """Take boards from the order's largest slot, or all of it if a sliver would remain."""
        slots = [
            (sequence, position)
            for sequence in self.sequences_for(demand)
            for position, slot in enumerate(sequence.slots)
            if slot.demand is demand
        ]
        sequence, position = max(slots, key=lambda found: found[0].slots[found[1]].quantity)
        slot = sequence.remove(position)
        if slot.quantity - wanted < self._policy.minimum_lot:
            return slot.quantity
        sequence.insert(position, slot._replace(quantity=slot.quantity - wanted))
        return wanted

    def _largest_gap(self, demand: Demand, aim: Aim, *, joining: bool = False) -> int:
        gaps = (
            each.most_boards(demand, aim, joining=joining) for each in self.sequences_for(demand)
        )
        return max(gaps, default=0)

    def _best(
        self, demand: Demand, quantity: int, aim: Aim, *, joining: bool = False
    ) -> Opening | None:
        openings = (
            sequence.opening(demand, quantity, aim, joining=joining)
            for sequence in self.sequences_for(demand)
        )
        return min(filter(None, openings), key=_price, default=None)

    def _insert_best(
        self, demand: Demand, quantity: int, aim: Aim, *, joining: bool = False
    ) -> bool:
        if best := self._best(demand, quantity, aim, joining=joining):
            best.sequence.insert(best.position, best.slot)
        return best is not None

    def _relocate(self, sequence: Sequence, position: int) -> None:
        changeovers = sequence.changeover_seconds
        slot = sequence.remove(position)
        rate = sequence.rate(slot.demand)
        cost = (changeovers - sequence.changeover_seconds) * rate.cost_per_second
        choice = Opening(sequence, position, slot, cost + slot.quantity * rate.cost_per_board, 0)
        best = self._best(slot.demand, slot.quantity, Aim.WITH_MARGIN)
        if best and _price(best) < _price(choice) - _SMALLEST_SAVING:
            choice = best
        choice.sequence.insert(choice.position, choice.slot)


def _price(opening: Opening) -> float:
    sequence, (demand, quantity, _) = opening.sequence, opening.slot
    price = opening.cost
    if demand.homes and sequence.period.line not in demand.homes:
        price += quantity * max(map(demand.move_price, demand.homes))
    rate = sequence.rate(demand)
    return price + demand.penalty_for_ending(quantity, rate, sequence.hours, opening.end)


def _without_slivers(assignment: Assignment, minimum_lot: int) -> Assignment:
    """Drop the parts of split orders that are too small. They are placed again with more care."""
    largest: dict[Demand, Slot] = {}
    for slots in assignment.values():
        for slot in slots:
            if slot.demand not in largest or slot.quantity > largest[slot.demand].quantity:
                largest[slot.demand] = slot
    return {
        period: [s for s in slots if s.quantity >= minimum_lot or s is largest[s.demand]]
        for period, slots in assignment.items()
    }
