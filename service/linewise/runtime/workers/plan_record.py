"""What the plans had each line build, in the time that has passed."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from linewise.domain.fields import Model, Side
from linewise.domain.plan import Plan, passes_in_order

RECORD_FACT = "plan record"
REMEMBERED = timedelta(days=7)
_LONGEST_LIFE_OF_A_PLAN = timedelta(days=1)


class Stretch(Model):
    line: str
    order: str
    side: Side | None
    start: datetime
    end: datetime


def opening_of(plan: Plan) -> Iterator[Stretch]:
    """The passes that may begin before the next plan comes."""
    until = plan.planned_at + _LONGEST_LIFE_OF_A_PLAN
    for run, each in passes_in_order(run for run in plan.runs if run.start < until):
        yield Stretch(
            line=run.line, order=run.order, side=each.side, start=each.start, end=each.end
        )


class PlanRecord(Model):
    """Each plan is kept only for the time in which it was the current one."""

    kept: tuple[Stretch, ...] = ()
    coming: tuple[Stretch, ...] = ()

    def followed_by(self, coming: tuple[Stretch, ...], planned_at: datetime) -> "PlanRecord":
        return PlanRecord(kept=self.until(planned_at), coming=coming)

    def until(self, now: datetime) -> tuple[Stretch, ...]:
        stretches = [each for each in self.kept if now - REMEMBERED < each.end <= now]
        latest = {each.line: number for number, each in enumerate(stretches)}
        for each in (each for each in self.coming if each.start < now):
            last = stretches[latest[each.line]] if each.line in latest else None
            ended = {"end": min(each.end, now)}
            if (
                last
                and (last.order, last.side) == (each.order, each.side)
                and last.end >= each.start
            ):
                stretches[latest[each.line]] = last.model_copy(update=ended)
            else:
                latest[each.line] = len(stretches)
                stretches.append(each.model_copy(update=ended))
        return tuple(stretches)
