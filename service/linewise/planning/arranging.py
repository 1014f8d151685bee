"""Put one period's work in an order that meets its deadlines and changes little."""

from collections.abc import Iterable

from linewise.planning.sequence import PUNCTUAL, Sequence, Slot


def arrange(
    sequence: Sequence, kept: list[Slot], arrivals: list[Slot], grace_seconds: float
) -> list[Slot]:
    """Fill `sequence`, and return the slots that are left out because they cannot be on time.

    `kept` is in the order that the floor already knows. It may run `grace_seconds` late.
    """
    if _amend(sequence, kept, arrivals, grace_seconds):
        return []
    late = [slot for slot in kept if slot.late]
    kept = [slot for slot in kept if not slot.late]
    if (late and _amend(sequence, kept, arrivals, 0)) or _amend_thawed(sequence, kept, arrivals):
        return late
    sequence.replace_all([])
    if not _insert(sequence, _by_due_date(kept + arrivals)):
        return late
    sequence.replace_all([])
    by_tier = sorted(_by_due_date(kept + arrivals), key=lambda slot: slot.demand.tier)
    rejected = _insert(sequence, by_tier)

    # Now that it is known what fits, the old order may do after all.
    from_scratch = sequence.slots
    kept, arrivals = ([s for s in slots if s not in rejected] for slots in (kept, arrivals))
    if not (_amend(sequence, kept, arrivals, 0) or _amend_thawed(sequence, kept, arrivals)):
        sequence.replace_all(from_scratch)
    return rejected + late


def _amend_thawed(sequence: Sequence, kept: list[Slot], arrivals: list[Slot]) -> bool:
    """Keep the order inside the frozen window only."""
    sequence.replace_all(kept)
    frozen = sequence.frozen_slots()
    return _amend(sequence, frozen, kept[len(frozen) :] + arrivals, 0)


def _amend(
    sequence: Sequence, kept: list[Slot], arrivals: list[Slot], grace_seconds: float
) -> bool:
    """Keep the order but for slots that would overrun or stand idle. Whether all found a place."""
    sequence.replace_all(kept)
    loose = [sequence.remove(position) for position in sequence.waits_for_release()[::-1]]
    while (position := sequence.first_overrun(grace_seconds)) is not None:
        loose.append(sequence.remove(position))
    return all(_insert_one(sequence, slot) for slot in _by_due_date(loose + arrivals))


def _by_due_date(slots: list[Slot]) -> list[Slot]:
    return sorted(slots, key=lambda slot: slot.demand.rank)


def _insert(sequence: Sequence, slots: Iterable[Slot]) -> list[Slot]:
    """Returns the slots for which there was no room."""
    return [slot for slot in slots if not _insert_one(sequence, slot)]


def _insert_one(sequence: Sequence, slot: Slot) -> bool:
    for aim in PUNCTUAL:
        if opening := sequence.opening(slot.demand, slot.quantity, aim):
            sequence.insert(opening.position, opening.slot)
            return True
    return False
