"""A turret's local search: simulated annealing over the order of steps and the bank, together."""

import math

from linewise.solvers.compiling import inlined_subkernel, kernel, subkernel
from linewise.solvers.programs.bank import keep_bank, mirror, restore_bank, shuffle_bank, slide
from linewise.solvers.programs.board import NEIGHBOURS, Board, travel
from linewise.solvers.programs.turret.loop import (
    Loop,
    add_piece,
    begin_move,
    commit,
    refresh,
    rise_of_joints,
    rise_of_reversals,
    ticks_on_trial,
)
from linewise.solvers.randomness import below, uniform, up_to
from linewise.solvers.records import NONE
from linewise.solvers.slim import slimmed

_STEPS_TO_DRAW = 20


@kernel
def anneal(board: Board, loop: Loop, bank_share: float, temperature: float, steps: int) -> None:
    """Try moves at one temperature, in seconds. `bank_share` of them move feeders."""
    board, loop = slimmed(board), slimmed(loop)
    tally, count = loop.tally[0], len(loop.step_of)
    refresh(board, loop, 0, count)
    begin_move(loop, count, count)
    tally.ticks = ticks_on_trial(board, loop)
    enough = tally.steps + steps
    while tally.steps < enough:
        tally.steps += _STEPS_TO_DRAW
        limit = -temperature * tally.ticks_per_second * math.log(1 - uniform(loop))
        step = below(loop, count)
        if uniform(loop) < bank_share:
            _try_bank_move(board, loop, step, limit)
        elif not _try_other_feeder(board, loop, step, limit) and _draw_order(board, loop, step):
            _try_order(board, loop, limit)


@inlined_subkernel
def _try_order(board: Board, loop: Loop, limit: float) -> None:
    rise = rise_of_joints(board, loop)
    if rise < limit:  # Turning a stretch round seldom gains, so bad joints rule it out.
        rise += rise_of_reversals(loop)
        if rise < limit:
            loop.tally[0].ticks += rise
            commit(board, loop)


@subkernel
def _try_other_feeder(board: Board, loop: Loop, step: int, limit: float) -> bool:
    """Take a run of one part from another of its feeders. False if that was not tried."""
    old = loop.feeder[step]
    part = board.parts[board.feeders[old].part]
    feeders = part.end_feeder - part.first_feeder
    if feeders == 1 or uniform(loop) > 0.2:
        return False
    new = part.first_feeder + below(loop, feeders)
    if new == old or loop.layout[new] == NONE:
        return False
    first, end, count = step, step + 1, len(loop.step_of)
    if below(loop, 2):
        first, end = _run_around(loop, step, 0, count)
    begin_move(loop, 0, count)
    add_piece(loop, 0, count, False)
    for feeder in (new, old):
        for k in range(first, end):
            loop.feeder[k] = feeder
        if feeder == new and _is_accepted(board, loop, limit):
            break
    return True


@subkernel
def _try_bank_move(board: Board, loop: Loop, step: int, limit: float) -> None:
    count, kind = len(loop.step_of), uniform(loop)
    keep_bank(loop)
    if kind < 0.3:
        begin_move(loop, count, count)
        has_moved = shuffle_bank(board, loop, loop.feeder[step])
    elif kind < 0.9:
        has_moved = _carry_feeders(board, loop, step)
    else:
        has_moved = _mirror_both(board, loop, step)
    if has_moved and not _is_accepted(board, loop, limit):
        restore_bank(loop)


@inlined_subkernel
def _is_accepted(board: Board, loop: Loop, limit: float) -> bool:
    ticks = ticks_on_trial(board, loop)
    if ticks - loop.tally[0].ticks >= limit:
        return False
    commit(board, loop)
    refresh(board, loop, 0, len(loop.step_of))
    loop.tally[0].ticks = ticks
    return True


@subkernel
def _draw_order(board: Board, loop: Loop, step: int) -> bool:
    """Pieces that bring a likely partner next to this step, within its tier."""
    side, kind = below(loop, 2), uniform(loop)
    partner, gap = _partner(board, loop, step), step + side
    low, high = _tier_of(board, loop, step)
    if not low <= partner < high or partner == step:
        return False
    beside = gap - (1 - side)
    if kind < 0.15:
        first, end = min(step, partner) + side, max(step, partner) + side
        begin_move(loop, first, end)
        add_piece(loop, first, end, True)
        return end - first > 1
    if kind < 0.3:
        return low <= beside < high and _swap(loop, beside, partner)
    if kind < 0.55:
        far_end = _partner(board, loop, beside) if low <= beside < high else partner
    elif kind < 0.7:
        first, end = _run_around(loop, partner, low, high)
        partner, far_end = (first, end - 1) if below(loop, 2) else (end - 1, first)
    else:
        far_end = partner + (up_to(loop, 8) - 1) * (2 * below(loop, 2) - 1)
    if not low <= far_end < high:
        return False
    backwards = (far_end < partner) == (side == 1)
    return _relocate(loop, min(partner, far_end), max(partner, far_end) + 1, gap, backwards)


@inlined_subkernel
def _carry_feeders(board: Board, loop: Loop, step: int) -> bool:
    """Move a few steps to beside a neighbour on the board, and their feeders to beside its own."""
    low, high = _tier_of(board, loop, step)
    first, end = _run_around(loop, step, low, high)
    leftmost = rightmost = loop.layout[loop.feeder[step]]
    for _ in range(up_to(loop, 6) - 1):
        if end < high:
            slot = loop.layout[loop.feeder[end]]
            leftmost, rightmost, end = min(leftmost, slot), max(rightmost, slot), end + 1
    neighbour = loop.step_of[board.nearest[loop.order[step], below(loop, NEIGHBOURS)]]
    if uniform(loop) < 0.3:
        neighbour = low + below(loop, high - low)
    backwards, slot = below(loop, 2) == 1, loop.layout[loop.feeder[neighbour]]
    if not _relocate(loop, first, end, neighbour + below(loop, 2), backwards):
        return False
    slot += below(loop, 2) * board.feeders[loop.feeder[neighbour]].width
    return slide(board, loop, leftmost, rightmost + 1, slot)


@inlined_subkernel
def _mirror_both(board: Board, loop: Loop, step: int) -> bool:
    """Turn round a stretch of steps, and the stretch of the bank between its ends."""
    end = min(step + 1 + up_to(loop, len(loop.step_of) // 2 + 1), _tier_of(board, loop, step)[1])
    one, other = loop.layout[loop.feeder[step]], loop.layout[loop.feeder[end - 1]]
    begin_move(loop, step, end)
    add_piece(loop, step, end, True)
    return mirror(board, loop, min(one, other), max(one, other) + 1)


@inlined_subkernel
def _relocate(loop: Loop, first: int, end: int, gap: int, backwards: bool) -> bool:
    if first < gap < end or (gap in (first, end) and not backwards):
        return False
    begin_move(loop, min(first, gap), max(end, gap))
    add_piece(loop, end, gap, False)
    add_piece(loop, first, end, backwards)
    add_piece(loop, gap, first, False)
    return True


@inlined_subkernel
def _swap(loop: Loop, one: int, other: int) -> bool:
    first, last = min(one, other), max(one, other)
    begin_move(loop, first, last + 1)
    add_piece(loop, last, last + 1, False)
    add_piece(loop, first + 1, last, False)
    add_piece(loop, first, first + 1, False)
    return first < last


@subkernel
def _partner(board: Board, loop: Loop, step: int) -> int:
    """A step that is close to this one: on the board, on the bank or in the order."""
    placement, kind = loop.order[step], uniform(loop)
    if kind < 0.25:
        return int(loop.step_of[board.nearest[placement, below(loop, NEIGHBOURS)]])
    if kind < 0.45:
        return int(loop.step_of[board.nearest_alike[placement, below(loop, NEIGHBOURS)]])
    if kind < 0.55:
        return step + up_to(loop, len(loop.step_of)) * (2 * below(loop, 2) - 1)
    feeder = loop.feeder[step]
    slot, reach = loop.layout[feeder], up_to(loop, 5)
    slot += board.feeders[feeder].width - 1 + reach if below(loop, 2) else -reach
    if not 0 <= slot < len(loop.owners) or loop.owners[slot] == NONE:
        return int(loop.step_of[board.nearest[placement, below(loop, NEIGHBOURS)]])
    return int(loop.step_of[_close_member(board, loop, loop.owners[slot], placement)])


@inlined_subkernel
def _close_member(board: Board, loop: Loop, feeder: int, placement: int) -> int:
    """The closest of a few placements of the feeder's part."""
    part, here = board.parts[board.feeders[feeder].part], board.spots[placement]
    members, best, least = part.end_member - part.first_member, placement, math.inf
    for _ in range(min((members + 3) // 4, 6)):
        member = board.members[part.first_member + below(loop, members)]
        there = board.spots[member]
        seconds = travel(board.axes[0], there.x - here.x, there.y - here.y)
        if seconds < least:
            best, least = member, seconds
    return best


@inlined_subkernel
def _run_around(loop: Loop, step: int, low: int, high: int) -> tuple[int, int]:
    """The steps about this one that use its feeder. A long run is cut short."""
    first, end = step, step + 1
    while first > max(low, step - 16) and loop.feeder[first - 1] == loop.feeder[step]:
        first -= 1
    while end < min(high, step + 16) and loop.feeder[end] == loop.feeder[step]:
        end += 1
    return first, end


@inlined_subkernel
def _tier_of(board: Board, loop: Loop, step: int) -> tuple[int, int]:
    tier = board.spots[loop.order[step]].tier
    return loop.tier_ends[tier], loop.tier_ends[tier + 1]


@kernel
def order_by_nearest(board: Board, loop: Loop) -> None:
    """From the first step, go on each time to the placement of the tier that is quickest."""
    board, loop = slimmed(board), slimmed(loop)
    tally, order, feeder = loop.tally[0], loop.order, loop.feeder
    slot_seconds = tally.slot_ticks / tally.ticks_per_second
    for step in range(1, len(loop.step_of)):
        here, slot = board.spots[order[step - 1]], loop.layout[feeder[step - 1]]
        best, least = step, math.inf
        for other in range(step, _tier_of(board, loop, step)[1]):
            seconds = abs(loop.layout[feeder[other]] - slot) * slot_seconds
            if seconds < least:
                there = board.spots[order[other]]
                seconds += travel(board.axes[0], there.x - here.x, there.y - here.y)
                if seconds < least:
                    best, least = other, seconds
        order[step], order[best] = order[best], order[step]
        feeder[step], feeder[best] = feeder[best], feeder[step]
