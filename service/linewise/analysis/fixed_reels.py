"""Which reels to keep fixed on which machines, and what that would save."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from linewise.analysis.replications import OnProgress, Tally
from linewise.domain.errors import InputError
from linewise.domain.fields import Model
from linewise.domain.plan import Plan
from linewise.domain.plant import Machine, Plant
from linewise.domain.state import State

_SHARES_OF_THE_SLOTS = 0.15, 0.3, 0.45
_FEWEST_BOARDS = 2


class Figures(Model):
    cost: float
    changeover_hours: float
    reels_mounted: int
    missed_orders: int

    @classmethod
    def of(cls, plan: Plan) -> "Figures":
        return cls(
            cost=plan.cost,
            changeover_hours=round(plan.changeover_seconds / 3600, 2),
            reels_mounted=plan.reels_mounted,
            missed_orders=len(plan.missed_orders),
        )


class Advice(Model):
    fixed_reels: dict[str, tuple[str, ...]]
    """By machine, with those that are fixed already. Empty where fixing more gains nothing."""
    before: Figures
    after: Figures
    """With those reels on the machines from the start."""
    saving: float
    one_off_cost: float
    """Of mounting them, once."""


def advise(
    state: State, plan: Plan, seed: int = 0, on_progress: OnProgress | None = None
) -> Advice:
    """Try fixing the reels that most of a machine's boards use, in more and more of its slots."""
    from linewise.planning import Effort, replan

    if not any(line.feeder_mount_minutes for line in state.plant.lines):
        raise InputError("no line has feeder_mount_minutes, so fixed reels would save nothing")
    tally = Tally(len(_SHARES_OF_THE_SLOTS) + 1, on_progress)
    trials = []
    # No trial has programs of its own, so all are compared on the same estimates.
    paces = {name: each.as_paces_alone() for name, each in state.programs.items()}
    # The plant as it is gets the same second search, so that the saving is owed to the reels.
    for share in (0, *_SHARES_OF_THE_SLOTS):
        plant = _with_fixed_reels(state.plant, plan, share)
        supposed = replace(state, plant=plant, programs=paces)
        trials.append(
            (plant, replan(supposed, plan, plan.planned_at, effort=Effort.THOROUGH, seed=seed))
        )
        tally.add()
    (_, before), (plant, after) = trials[0], min(trials, key=lambda trial: trial[1].objective)
    one_off_minutes = (
        (len(plant.fixed_reels(new)) - len(plant.fixed_reels(old)))
        * line.feeder_mount_minutes
        * line.cost_per_hour
        for line, changed in zip(state.plant.lines, plant.lines, strict=True)
        for old, new in zip(line.machines, changed.machines, strict=True)
    )
    machines = [each for line in plant.lines for each in line.machines if after is not before]
    return Advice(
        fixed_reels={each.id: each.fixed_reels for each in machines if each.fixed_reels},
        before=Figures.of(before),
        after=Figures.of(after),
        saving=round(before.cost - after.cost, 2),
        one_off_cost=round(sum(one_off_minutes) / 60, 2),
    )


def _with_fixed_reels(plant: Plant, plan: Plan, share: float) -> Plant:
    users = Counter(reel for allocation in plan.allocations for reel in sorted(allocation.reels))
    lines = []
    for line in plant.lines:
        machines = (
            each.model_copy(
                update={"fixed_reels": (*each.fixed_reels, *_most_used(plant, each, users, share))}
            )
            for each in line.machines
        )
        lines.append(
            line.model_copy(update={"machines": tuple(machines)})
            if line.feeder_mount_minutes
            else line
        )
    return plant.changed(lines=tuple(lines)) if share else plant


def _most_used(
    plant: Plant, machine: Machine, users: Counter[tuple[str, str]], share: float
) -> Iterator[str]:
    """By the boards that use them for each slot that they take."""
    widths, free = plant.reel_widths, plant.free_slots(machine)
    own = {
        part: count
        for (name, part), count in users.items()
        if name == machine.id and count >= _FEWEST_BOARDS
    }
    room = share * (sum(widths[part] for part in own) if free is None else free)
    for part in sorted(own, key=lambda part: -own[part] / widths[part]):
        if widths[part] <= room and part not in plant.fixed_reels(machine):
            room -= widths[part]
            yield part
