"""One line's work as its operator needs it: pass by pass, with counts and reels."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import TypeAlias

from linewise.domain.fields import Model, Side
from linewise.domain.order import Progress
from linewise.domain.plan import Allocation, LinePlan, LineStatus, Pass, Run, passes_in_order
from linewise.domain.plant import Plant
from linewise.domain.state import State

JOBS_SHOWN = 12


class Reel(Model):
    part: str
    slot: int | None
    """Its first, from 1. Null where nothing fixes it."""
    width: int | None
    """In slots."""
    from_slot: int | None = None
    """Where a reel that moves is now."""
    in_place_of: str | None = None
    """With no slot given: a reel of the same width that comes off, and whose place it can take."""


_Bank: TypeAlias = dict[str, Reel]
"""The reels on a machine, by part."""


class MachineChange(Model):
    machine: str
    take_off: tuple[Reel, ...]
    move: tuple[Reel, ...]
    trolley: tuple[Reel, ...]
    """Prepared off line, and swapped in."""
    put_on: tuple[Reel, ...]
    staying: int


class LineJob(Model):
    """One pass of a run."""

    order: str
    board: str
    side: Side
    two_sided: bool
    portion: int
    portions: int
    quantity: int
    """Still to build in this pass."""
    counted: int
    """The line's running total of this order's boards through this side."""
    boards_per_panel: int
    cycle_seconds: float
    estimated: bool
    start: datetime
    end: datetime
    due: datetime | None
    late: bool
    running: bool
    changing_over: bool
    waits_until: datetime | None
    """For its parts or its release."""
    changeover_seconds: float
    from_empty: bool
    """What is on the machines before it is not known, so `machines` lists its whole setup."""
    machines: tuple[MachineChange, ...]


class LineView(Model):
    revision: int
    status: LineStatus
    jobs: tuple[LineJob, ...]
    """The first twelve."""
    job_count: int


def line_view(state: State, share: LinePlan, status: LineStatus, now: datetime) -> LineView:
    plant, passes = state.plant, passes_in_order(share.runs)
    follows_reels = plant.line_by_id[share.line].feeder_mount_minutes > 0
    banks = {each.machine: _bank(each.reels, each.slots, plant) for each in status.machines}
    jobs, reported = list[LineJob](), state.jobs.get(share.line)
    for turn, (run, each) in enumerate(passes[:JOBS_SHOWN]):
        allocation, before = _allocation(share, run, each), banks
        banks = _after(each, before, plant) if follows_reels else _set_up(allocation, before, plant)
        order, board = state.orders.get(run.order), plant.board_by_id.get(run.board)
        progress = order.progress.get(run.line, Progress()) if order else Progress()
        waits = [moment for moment in (run.material_at, run.release) if moment and moment > now]
        jobs.append(
            LineJob(
                **run.model_dump(include={"order", "board", "due", "late"}),
                **dict(each.model_dump(include={"side", "quantity", "start", "end"})),
                two_sided=bool(board and len(board.sides) > 1),
                portion=allocation.portion,
                portions=allocation.portions,
                counted=_counted(progress, each.side),
                boards_per_panel=allocation.boards_per_panel,
                cycle_seconds=allocation.cycle_seconds,
                estimated=each.estimated,
                running=run.running and not turn and bool(reported and reported.side == each.side),
                changing_over=not turn and state.changeovers.get(share.line) == run.order,
                waits_until=max(waits, default=None),
                changeover_seconds=each.changeover_seconds,
                from_empty=not (follows_reels or turn),
                machines=tuple(_changes(before, banks, each))
                if each.changeover_seconds or each.mount or (turn and before != banks)
                else (),
            )
        )
    return LineView(revision=share.revision, status=status, jobs=tuple(jobs), job_count=len(passes))


def _counted(progress: Progress, side: Side) -> int:
    through = max(progress.passes.get(side, 0), progress.boards)
    return through + progress.scrapped_half_built.get(side, 0)


def _allocation(share: LinePlan, run: Run, each: Pass) -> Allocation:
    wanted = run.board, each.side, run.stopped, each.portion
    return next(a for a in share.allocations if (a.board, a.side, a.stopped, a.portion) == wanted)


def _bank(parts: Iterable[str], slots: dict[str, int], plant: Plant) -> _Bank:
    return {p: Reel(part=p, slot=slots.get(p), width=plant.reel_widths.get(p)) for p in parts}


def _after(each: Pass, banks: dict[str, _Bank], plant: Plant) -> dict[str, _Bank]:
    """On a line that follows reels, where the plan lists the changes."""
    after = {}
    for machine, bank in banks.items():
        kept = {part: bank[part] for part in bank if part not in each.unmount.get(machine, ())}
        slots = each.slots.get(machine, {})
        placed = *each.trolley.get(machine, ()), *each.mount.get(machine, ()), *slots
        after[machine] = kept | _bank(placed, slots, plant)
    return after


def _set_up(allocation: Allocation, banks: dict[str, _Bank], plant: Plant) -> dict[str, _Bank]:
    """On any other line: the slots of the program, or else those of the feeder sheet."""
    board, after = plant.board_by_id.get(allocation.board), banks.copy()
    components = board.components_on(allocation.side) if board else ()
    widths = {each.part: plant.feeder_slots(each) for each in components}
    for load in allocation.machines:
        bank, slot = _Bank(), 1
        for part, _ in Counter(load.parts).most_common():
            bank[part] = Reel(part=part, slot=load.slots.get(part, slot), width=widths.get(part))
            slot += widths.get(part, 1)
        after[load.machine] = bank
    return after


def _changes(
    before: dict[str, _Bank], after: dict[str, _Bank], each: Pass
) -> Iterator[MachineChange]:
    for machine, new in after.items():
        old = before.get(machine, {})
        off = old.keys() - new.keys() | old.keys() & set(each.unmount.get(machine, ()))
        kept, on_trolley = old.keys() - off, set(each.trolley.get(machine, ()))
        moved = _in_order({part for part in kept if old[part].slot != new[part].slot}, new)
        take_off, put_on = _in_order(off, old), _in_order(new.keys() - kept - on_trolley, new)
        yield MachineChange(
            machine=machine,
            take_off=take_off,
            move=tuple(r.model_copy(update={"from_slot": old[r.part].slot}) for r in moved),
            trolley=_in_order(on_trolley, new),
            put_on=tuple(_placed(put_on, () if on_trolley else take_off)),
            staying=len(kept) - len(moved),
        )


def _in_order(parts: set[str], bank: _Bank) -> tuple[Reel, ...]:
    return tuple(sorted((bank[p] for p in parts), key=lambda reel: (reel.slot or 0, reel.part)))


def _placed(put_on: tuple[Reel, ...], take_off: tuple[Reel, ...]) -> Iterator[Reel]:
    freed = defaultdict[int | None, list[str]](list)
    for reel in reversed(take_off):
        freed[reel.width].append(reel.part)
    for reel in put_on:
        place = freed[reel.width].pop() if freed[reel.width] and not reel.slot else None
        yield reel.model_copy(update={"in_place_of": place})
