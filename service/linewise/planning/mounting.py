"""What is on the machines of a line that follows reels: now, and after each changeover."""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from linewise.domain.order import Progress
from linewise.domain.plan import Allocation, Pass, Plan, Reels, Run, passes_in_order
from linewise.domain.plant import Line, Plant
from linewise.domain.state import Mounted, State
from linewise.planning.slots import Changeover, Slots


class Bank(NamedTuple):
    """A line's reels as the plan begins, fixed ones apart."""

    reels: Reels
    trolleys_free_since: datetime | None
    slots: dict[str, Slots]
    """By machine: where the plans have put its reels, the latest word first."""


class Loading(NamedTuple):
    """What the search says of a pass. Reels are a machine and a part."""

    allocation: Allocation
    carries_on: bool
    swaps: bool
    mounts: list[tuple[str, str]]
    prepared: list[tuple[str, str]]
    """Those that it is the first to use of the ones that came on the trolleys."""


def bank_of(
    line: Line, state: State, current: Plan | None, now: datetime, is_running: bool
) -> Bank:
    """That of the current plan, after the changeovers that the line's reports show to be done."""
    reels, since = {machine.id: list[str]() for machine in line.machines}, now
    slots: dict[str, Slots] = {}
    for status in (each for each in current.lines if each.line == line.id) if current else ():
        slots = {each.machine: each.slots for each in status.machines}
        reels |= {
            each.machine: list(each.reels) for each in status.machines if each.machine in reels
        }
        since = status.trolleys_free_since or now
    overruled = set()
    for name in reels.keys() & state.mounted.keys():
        report = state.mounted[name]
        is_new = current is None or report.events_applied >= current.events_applied
        if is_new:
            reels[name] = list(report.parts)
        if is_latest_word(line, state, report) and (is_new or not _has_built(line, state, current)):
            overruled.add(name)
    for run, each in _begun(line, state, current, is_running) if current else ():
        assert current
        since = min(each.start, now) if each.trolley else since
        needed = {load.machine: load.parts for load in current.allocation_of(run, each).machines}
        for name, new in each.slots.items():
            slots[name] = new | slots.get(name, {}) | new
        for name in reels.keys() - overruled:
            staying = (part for part in reels[name] if part not in each.unmount.get(name, ()))
            in_order = [*needed.get(name, ()), *each.trolley.get(name, ()), *staying]
            reels[name] = list(dict.fromkeys(in_order))
    has_trolleys = line.trolley_swap_minutes is not None
    return Bank(_within_slots(state.plant, line, reels), since if has_trolleys else None, slots)


def is_latest_word(line: Line, state: State, report: Mounted) -> bool:
    """Whether the line has begun no other job since a machine's reels were reported."""
    job = state.jobs.get(line.id)
    return report.during == ((job.order, job.side) if job else None)


def _has_built(line: Line, state: State, current: Plan | None) -> bool:
    """Since the current plan, which shows that its job's reels are on whatever was reported."""
    job = state.jobs.get(line.id)
    if not (job and current and (order := state.orders.get(job.order))):
        return True
    progress = order.progress.get(line.id, Progress())
    is_recent = bool(progress.between_passes and job.as_of and job.as_of > current.planned_at)
    return is_recent or progress.boards != current.built.get(job.order, {}).get(line.id)


def with_job_begun(plant: Plant, line: Line, bank: Bank, allocation: Allocation) -> Bank:
    """A job that the floor began off plan has had its reels mounted too."""
    needed = {load.machine: load.parts for load in allocation.machines}
    reels = {
        name: list(dict.fromkeys([*needed.get(name, ()), *parts]))
        for name, parts in bank.reels.items()
    }
    return bank._replace(reels=_within_slots(plant, line, reels))


def _begun(line: Line, state: State, current: Plan, is_running: bool) -> list[tuple[Run, Pass]]:
    """The pass that the line has last reported, and those before it that it has counted."""
    job, begun, passes = (
        state.jobs.get(line.id),
        [],
        passes_in_order(run for run in current.runs if run.line == line.id),
    )
    if job is None:
        return []
    is_over = job.order not in state.orders
    status = next((each for each in current.lines if each.line == line.id), None)
    last = -1
    if is_running or is_over or (status and status.job != job.order):
        turns = (
            n
            for n, (run, each) in enumerate(passes)
            if (run.order, each.side) == (job.order, job.side)
        )
        last = next(turns, -1)
    for turn, (run, each) in enumerate(passes):
        order = state.orders.get(run.order)
        has_counted = turn < last and order and line.id in order.progress
        if turn == last or has_counted or state.closed.get(run.order) == "finished":
            begun.append((run, each))
    return sorted(begun, key=lambda pair: pair[0].order == job.order)


def _within_slots(plant: Plant, line: Line, reels: dict[str, list[str]]) -> Reels:
    """Each machine keeps as many of its reels as fit, from the first."""
    kept = {}
    for machine in line.machines:
        free, fixed, own = _free_slots(plant, line, machine.id), plant.fixed_reels(machine), []
        for part in reels[machine.id]:
            if part not in fixed and plant.reel_widths.get(part, math.inf) <= free:
                own.append(part)
                free -= plant.reel_widths[part]
        kept[machine.id] = tuple(own)
    return kept


def _free_slots(plant: Plant, line: Line, name: str) -> float:
    slots = plant.free_slots(next(each for each in line.machines if each.id == name))
    return 1e18 if slots is None else slots


def changeovers(
    plant: Plant, line: Line, start: Reels, loadings: list[Loading]
) -> list[Changeover]:
    """The search says what each pass must mount. This finds what comes off to make room."""
    found = [Changeover({}, {}, {}) for _ in loadings]
    for machine in line.machines:
        name, fixed = machine.id, plant.fixed_reels(machine)
        reels = dict.fromkeys(reversed(start[name]))
        free = _free_slots(plant, line, name)
        for first, end in _between_swaps(loadings):
            # By part, latest first: whether each of its uses mounts it anew.
            uses: dict[str, list[bool]] = defaultdict(list)
            needs, mounts = [], []
            for each in loadings[first:end]:
                loads = (load.parts for load in each.allocation.machines if load.machine == name)
                needs.append([part for part in next(loads, ()) if part not in fixed])
                mounts.append([part for on, part in each.mounts if on == name])
            for needed, mounted in zip(needs[::-1], mounts[::-1], strict=True):
                for part in needed:
                    uses[part].append(part in mounted)
            for turn, needed, mounted in zip(range(first, end), needs, mounts, strict=True):
                off, loading = [], loadings[turn]
                if loading.swaps:
                    prepared = (reel for each in loadings[first:end] for reel in each.prepared)
                    off, reels = (
                        list(reels),
                        dict.fromkeys(part for on, part in prepared if on == name),
                    )
                    _note(found[turn].trolley, name, list(reels))
                elif mounted or not loading.carries_on:
                    off = _to_take_off(plant, reels, mounted, uses, free)
                    reels = {part: None for part in reels if part not in off}
                _note(found[turn].unmount, name, off)
                _note(found[turn].mount, name, mounted)
                for part in needed:
                    uses[part].pop()
                    reels.pop(part, None)
                    reels[part] = None
    return found


def _between_swaps(loadings: list[Loading]) -> Iterator[tuple[int, int]]:
    firsts = [turn for turn, each in enumerate(loadings) if each.swaps or turn == 0]
    return zip(firsts, [*firsts[1:], len(loadings)], strict=False)


def _to_take_off(
    plant: Plant,
    reels: dict[str, None],
    mounted: list[str],
    uses: dict[str, list[bool]],
    slots: float,
) -> list[str]:
    """Reels that cannot stay until their next use, then those unused for longest, as needed."""
    widths = plant.reel_widths
    off = [part for part in reels if uses[part] and uses[part][-1]]
    excess = (
        sum(widths[part] for part in (*reels, *mounted)) - sum(widths[part] for part in off) - slots
    )
    for part in reels:
        if excess > 0 and not uses[part]:
            off.append(part)
            excess -= widths[part]
    return off


def _note(reels: Reels, machine: str, parts: list[str]) -> None:
    if parts:
        reels[machine] = tuple(parts)
