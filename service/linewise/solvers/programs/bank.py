"""Moves of feeders along the bank, for both machines. A fixed feeder never moves."""

from typing import Protocol

from linewise.solvers.compiling import inlined_subkernel, subkernel
from linewise.solvers.problems import Counts
from linewise.solvers.programs.board import Board
from linewise.solvers.randomness import Seeded, below, uniform, up_to
from linewise.solvers.records import NONE


class Banked(Seeded, Protocol):
    @property
    def layout(self) -> Counts:
        """By feeder: its first slot."""

    @property
    def owners(self) -> Counts:
        """By slot: the feeder that covers it."""

    @property
    def kept_owners(self) -> Counts:
        """The same, before the move on trial."""


@subkernel
def shuffle_bank(board: Board, state: Banked, feeder: int) -> bool:
    """Some move of this feeder, mostly a short one. False if it made none."""
    slot, slots, kind = state.layout[feeder], len(state.owners), uniform(state)
    other = slot + up_to(state, slots) * (2 * below(state, 2) - 1)
    if not 0 <= other < slots:
        return False
    if kind < 0.4:
        return trade_slots(board, state, feeder, other)
    if kind < 0.8:
        end = slot + (1 if kind < 0.65 else up_to(state, slots // 2 + 1))
        return slide(board, state, slot, min(end, slots), other)
    return mirror(board, state, min(slot, other), max(slot, other) + 1)


@subkernel
def trade_slots(board: Board, state: Banked, feeder: int, slot: int) -> bool:
    """Put the feeder at `slot`, and whatever is in the way where it was."""
    owners, home = state.owners, state.layout[feeder]
    before, after = 0, board.feeders[feeder].width
    if slot < 0 or slot + after > len(owners) or slot == home:
        return False
    low, high = min(home, slot), max(home, slot)
    if high - low < after:
        return slide(board, state, home, home + after, slot if slot < home else slot + after)
    while low > before and (_splits(state, low - before) or _splits(state, high - before)):
        before += 1
    while high + after < len(owners) and (
        _splits(state, low + after) or _splits(state, high + after)
    ):
        after += 1
    if high - low < before + after or _splits(state, high - before) or _splits(state, low + after):
        return False
    for first in (low, high):
        if _holds_fixed(board, state, first - before, first + after):
            return False
    for offset in range(-before, after):
        owners[low + offset], owners[high + offset] = owners[high + offset], owners[low + offset]
    _relabel(state, low - before, low + after)
    _relabel(state, high - before, high + after)
    return True


@subkernel
def slide(board: Board, state: Banked, first: int, end: int, before: int) -> bool:
    """Move the feeders in a stretch of slots to just before another slot. Others close up."""
    first, end, before = _start_of(state, first), _end_of(state, end), _start_of(state, before)
    if first <= before <= end:
        return False
    low, middle, high = (before, first, end) if before < first else (first, end, before)
    if _holds_fixed(board, state, low, high):
        return False
    _reverse(state, low, middle)
    _reverse(state, middle, high)
    _reverse(state, low, high)
    _relabel(state, low, high)
    return True


@subkernel
def mirror(board: Board, state: Banked, first: int, end: int) -> bool:
    first, end = _start_of(state, first), _end_of(state, end)
    if _holds_fixed(board, state, first, end):
        return False
    _reverse(state, first, end)
    _relabel(state, first, end)
    return True


@inlined_subkernel
def keep_bank(state: Banked) -> None:
    for slot in range(len(state.owners)):
        state.kept_owners[slot] = state.owners[slot]


@subkernel
def restore_bank(state: Banked) -> None:
    for slot in range(len(state.owners)):
        state.owners[slot] = state.kept_owners[slot]
    _relabel(state, 0, len(state.owners))


@inlined_subkernel
def _splits(state: Banked, edge: int) -> bool:
    """Does one feeder cover the slots on both sides of this edge?"""
    owners = state.owners
    return bool(0 < edge < len(owners) and NONE != owners[edge] == owners[edge - 1])


@inlined_subkernel
def _start_of(state: Banked, edge: int) -> int:
    while _splits(state, edge):
        edge -= 1
    return edge


@inlined_subkernel
def _end_of(state: Banked, edge: int) -> int:
    while _splits(state, edge):
        edge += 1
    return edge


@inlined_subkernel
def _holds_fixed(board: Board, state: Banked, first: int, end: int) -> bool:
    for slot in range(first, end):
        if state.owners[slot] != NONE and board.feeders[state.owners[slot]].fixed:
            return True
    return False


@inlined_subkernel
def _reverse(state: Banked, first: int, end: int) -> None:
    owners = state.owners
    for step in range((end - first) // 2):
        owners[first + step], owners[end - 1 - step] = owners[end - 1 - step], owners[first + step]


@inlined_subkernel
def _relabel(state: Banked, first: int, end: int) -> None:
    for slot in range(end - 1, first - 1, -1):
        if state.owners[slot] != NONE:
            state.layout[state.owners[slot]] = slot
