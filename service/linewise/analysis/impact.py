"""How one plan differs from another, order by order."""

from collections import defaultdict
from datetime import datetime, timedelta

from linewise.domain.fields import Model
from linewise.domain.plan import Plan, Run

MOST_ORDERS_LISTED = 200
_NOTICEABLE = timedelta(minutes=5)


class Totals(Model):
    cost: float
    late_orders: int
    unplanned_units: int
    changeover_seconds: float

    @classmethod
    def of(cls, plan: Plan) -> "Totals":
        return cls(
            cost=plan.cost,
            late_orders=len(plan.late_orders),
            unplanned_units=plan.unplanned_units,
            changeover_seconds=round(plan.changeover_seconds, 3),
        )


class Prospect(Model):
    """What a plan has in store for an order."""

    lines: tuple[str, ...]
    finish: datetime | None
    """Null where some of it is unplanned."""
    due: datetime | None
    late: bool
    unplanned_units: int

    @property
    def is_missed(self) -> bool:
        return self.late or self.unplanned_units > 0


class Shift(Model):
    """An order whose prospect changes."""

    order: str
    before: Prospect | None
    """Null for a new order."""
    after: Prospect | None
    """Null for one that closes."""

    @property
    def is_broken(self) -> bool:
        """It was on time and is not, or more of it is left out."""
        if not (self.before and self.after):
            return False
        is_newly_late = self.after.late and not self.before.is_missed
        return is_newly_late or self.after.unplanned_units > self.before.unplanned_units

    @property
    def is_hurt(self) -> bool:
        """Broken, or late already and now later."""
        return self.is_broken or bool(self.after and self.after.late and self.delay > _NOTICEABLE)

    @property
    def delay(self) -> timedelta:
        before, after = (each and each.finish for each in (self.before, self.after))
        return after - before if before and after else timedelta()


def prospects(plan: Plan) -> dict[str, Prospect]:
    runs = defaultdict[str, list[Run]](list)
    for run in plan.runs:
        runs[run.order].append(run)
    left_out = {entry.order: entry for entry in plan.unplanned}
    return {
        name: Prospect(
            lines=tuple(dict.fromkeys(run.line for run in runs[name])),
            finish=None if name in left_out else max(run.end for run in runs[name]),
            due=(left_out.get(name) or runs[name][0]).due,
            late=any(run.late for run in runs[name]),
            unplanned_units=left_out[name].quantity if name in left_out else 0,
        )
        for name in {**runs, **left_out}
    }


def shifts(before: Plan, after: Plan) -> list[Shift]:
    """The gravest first. A finish that moves by a few minutes is no change."""
    old, new = prospects(before), prospects(after)
    found = (
        Shift(order=name, before=old.get(name), after=new.get(name))
        for name in old | new
        if old.get(name) != new.get(name)
    )
    changed = (each for each in found if any(_gravity(each)[:-1]) or abs(each.delay) > _NOTICEABLE)
    return sorted(changed, key=_gravity, reverse=True)


def _gravity(shift: Shift) -> tuple[bool, bool, bool, bool, timedelta]:
    before, after = shift.before, shift.after
    turns = not (before and after) or (before.late, before.unplanned_units) != (
        after.late,
        after.unplanned_units,
    )
    moves = bool(before and after and before.lines != after.lines)
    return shift.is_broken, turns, shift.is_hurt, moves, abs(shift.delay)
