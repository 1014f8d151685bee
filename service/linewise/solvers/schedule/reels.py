"""Which reels a pass must mount, given the passes before it on its line.

A reel stays on its machine from one use to the next if every pass in between has a slot to spare
for it, and the reels used last get those slots first. For equal widths that mounts as few as taking
off the reel that is needed last, yet it looks only backwards. The idea is the "pipes" of
Cherniavskii and Goldengorin.
"""

from linewise.solvers.compiling import inlined_subkernel, subkernel
from linewise.solvers.schedule.shop import NONE, Record, Shop
from linewise.solvers.schedule.state import State

_ENDLESS = 1 << 60


@inlined_subkernel
def start_line(state: State) -> None:
    """Forget all uses. Pass 0 stands for what is mounted at the start."""
    tally = state.tally[0]
    tally.tick += 1
    tally.first_tick = tally.tick


@subkernel
def count_mounts(shop: Shop, state: State, line: Record, step: Record) -> int:
    """Put the pass behind those counted so far."""
    tally = state.tally[0]
    tally.tick += 1
    tally.steps += 1 + step.reels // 4
    mounts = 0
    for machine in range(line.machines):
        mounts += _load_machine(shop, state, machine, shop.loads[step.first_load + machine])
    return mounts


@inlined_subkernel
def _load_machine(shop: Shop, state: State, machine: int, load: Record) -> int:
    tally, buckets = state.tally[0], state.buckets
    now = tally.tick - tally.first_tick
    state.free_slots[machine, now] = load.free_slots
    oldest = now
    for index in range(load.first_reel, load.end_reel):
        reel = shop.reels[index]
        used = _last_use(state, reel)
        if used != NONE:
            buckets[used].width += reel.width
            oldest = min(oldest, used)

    # Going back in time, keep whole buckets of reels until one no longer fits.
    room, cut = _ENDLESS, now - 1
    while cut >= oldest and buckets[cut].width <= room:
        buckets[cut].kept = buckets[cut].width
        room = min(room - buckets[cut].width, state.free_slots[machine, cut])
        cut -= 1

    mounts = 0
    for index in range(load.first_reel, load.end_reel):
        reel = shop.reels[index]
        used = _last_use(state, reel)
        state.last_use[reel.cell] = tally.tick
        if used != NONE:
            buckets[used].width = 0
        if used != NONE and used == cut and reel.width <= room:
            room -= reel.width
            buckets[cut].kept += reel.width
        elif used <= cut:
            mounts += 1
            if len(state.mounts):
                state.mounts[tally.mounts_traced] = index
                tally.mounts_traced += 1

    staying = 0
    for between in range(max(cut, oldest), now):
        state.free_slots[machine, between] -= staying
        staying += buckets[between].kept
        buckets[between].kept = 0
    return mounts


@inlined_subkernel
def _last_use(state: State, reel: Record) -> int:
    used: int = state.last_use[reel.cell] - state.tally[0].first_tick
    return used if used > 0 else 0 if reel.mounted else NONE
