"""Which reels a pass must mount, given the passes before it on its line.

A reel stays on its machine from one use to the next if every pass in between has a slot to spare
for it, and the reels used last get those slots first. For equal widths that mounts as few as taking
off the reel that is needed last, yet it looks only backwards. The idea is the "pipes" of
Cherniavskii and Goldengorin.
"""

from linewise.solvers.compiling import inlined_subkernel, subkernel
from linewise.solvers.records import NONE, Record
from linewise.solvers.schedule.shop import Shop
from linewise.solvers.schedule.state import State

_ENDLESS = 1 << 60


@inlined_subkernel
def start_line(state: State, line: Record) -> None:
    _forget_uses(state)
    tally = state.tally[0]
    tally.swapped_at, tally.on_trolleys, tally.preparable = -line.prepared_seconds, False, 0


@inlined_subkernel
def _forget_uses(state: State) -> None:
    """Pass 0 stands for what is on the machines at the start, or on the trolleys at a swap."""
    tally = state.tally[0]
    tally.tick += 1
    tally.first_tick = tally.tick


@subkernel
def mounting_seconds(shop: Shop, state: State, line: Record, step: Record, clock: float) -> float:
    """Put a pass behind those counted so far. The trolleys are swapped where that is quicker.

    They then carry the reels of the next passes too, as far as slots and the time to prepare go.
    """
    tally, swap = state.tally[0], 0.0
    traced = tally.mounts_traced
    while True:
        tally.tick += 1
        tally.steps += 1 + step.reels // 4
        seconds = swap
        for machine in range(line.machines):
            load = shop.loads[step.first_load + machine]
            seconds += _load_machine(shop, state, machine, load) * line.mount_seconds
        preparable = int(min((clock - tally.swapped_at) / line.mount_seconds, _ENDLESS))
        by_swap = line.swap_seconds + max(step.reels - preparable, 0) * line.mount_seconds
        if has_just_swapped(state) or seconds <= by_swap:
            return seconds
        _forget_uses(state)
        swap, tally.mounts_traced = line.swap_seconds, traced
        tally.swapped_at, tally.on_trolleys, tally.preparable = clock + swap, True, preparable


@inlined_subkernel
def has_just_swapped(state: State) -> bool:
    tally = state.tally[0]
    return bool(tally.on_trolleys and tally.tick == tally.first_tick + 1)


@inlined_subkernel
def _load_machine(shop: Shop, state: State, machine: int, load: Record) -> int:
    tally, buckets = state.tally[0], state.buckets
    now = tally.tick - tally.first_tick
    state.free_slots[machine, now] = load.free_slots
    oldest = now
    for index in range(load.first_reel, load.end_reel):
        reel = shop.reels[index]
        if tally.preparable > 0 and state.last_use[reel.cell] < tally.first_tick:
            state.last_use[reel.cell] = tally.first_tick
            tally.preparable -= 1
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
        stays = used > cut
        if used != NONE and used == cut and reel.width <= room:
            room, stays = room - reel.width, True
            buckets[cut].kept += reel.width
        mounts += not stays
        if len(state.mounts) and (not stays or (used == 0 and tally.on_trolleys)):
            state.mounts[tally.mounts_traced] = ~index if stays else index
            tally.mounts_traced += 1

    staying = 0
    for between in range(max(cut, oldest), now):
        state.free_slots[machine, between] -= staying
        staying += buckets[between].kept
        buckets[between].kept = 0
    return mounts


@inlined_subkernel
def _last_use(state: State, reel: Record) -> int:
    tally = state.tally[0]
    used: int = state.last_use[reel.cell] - tally.first_tick
    return used if used >= 0 else 0 if reel.mounted and not tally.on_trolleys else NONE
