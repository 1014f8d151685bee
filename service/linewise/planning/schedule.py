"""From an assignment to a sequence for every period."""

from typing import Self

from linewise.planning.arranging import arrange
from linewise.planning.demand import Demand
from linewise.planning.placing import Placer, price
from linewise.planning.sequence import Aim, Opening, Sequence, Slot
from linewise.planning.situation import Assignment, Situation

_SMALLEST_SAVING = 1e-6


class Schedule:
    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self.sequences = situation.empty_sequences()

    @classmethod
    def holding(cls, situation: Situation) -> Self:
        """The current plan, changed only where it no longer works, with new work fitted in."""
        schedule = cls(situation)
        displaced: Assignment = {}
        for period, sequence in schedule.sequences.items():
            grace = sequence.hours.waited_seconds
            displaced[period] = arrange(sequence, situation.incumbent[period], [], grace)
        Placer(situation, schedule.sequences).place_all(displaced, may_rescue=False)
        return schedule

    @classmethod
    def following(cls, situation: Situation, assignment: Assignment) -> Self:
        """The solver's assignment, in the current plan's sequence as far as deadlines allow."""
        schedule = cls(situation)
        displaced: Assignment = {}
        minimum_lot = situation.floor.policy.minimum_lot
        for period, slots in _without_slivers(assignment, minimum_lot).items():
            punctual = {slot.demand: slot for slot in slots if not slot.late}
            in_order = [slot.demand for slot in situation.incumbent[period]]
            kept = [punctual.pop(demand) for demand in in_order if demand in punctual]
            rejected = arrange(schedule.sequences[period], kept, [*punctual.values()], 0)
            displaced[period] = rejected + [slot for slot in slots if slot.late]
        Placer(situation, schedule.sequences).place_all(displaced, may_rescue=True)
        return schedule

    def polish(self) -> None:
        """Move single slots where that saves money, mostly by sharing a changeover."""
        placer = Placer(self._situation, self.sequences)
        for sequence in self.sequences.values():
            # A sequence knows nothing of half-built boards, so begun orders are left alone.
            for slot in [s for s in sequence.slots if not (s.late or s.demand.order.progress)]:
                if slot in sequence.slots:  # It may have merged with one that moved.
                    choice = _lift(sequence, sequence.slots.index(slot))
                    best = placer.best_opening(slot.demand, slot.quantity, Aim.WITH_MARGIN)
                    if best and price(best) < price(choice) - _SMALLEST_SAVING:
                        choice = best
                    choice.sequence.insert(choice.position, choice.slot)


def _lift(sequence: Sequence, position: int) -> Opening:
    """Take a punctual slot out, and return the opening that it leaves."""
    changeovers = sequence.changeover_seconds
    slot = sequence.remove(position)
    rate = sequence.rate(slot.demand)
    cost = (changeovers - sequence.changeover_seconds) * rate.cost_per_second
    return Opening(sequence, position, slot, cost + slot.quantity * rate.cost_per_board, end=0)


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
