"""The last days on each line: what it reported building, beside what the plan had it build."""

import json
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from linewise.domain.fields import Model, from_timestamp
from linewise.domain.plant import Plant
from linewise.planning.calendar import Span, gaps, shift_spans
from linewise.runtime.storage.records import Entry
from linewise.runtime.workers.plan_record import REMEMBERED, PlanRecord, Stretch

MOST_REPORTS = 20_000


class Built(Stretch):
    """From the first of some consecutive reports to the last."""

    total: int
    """The line's running total at the end."""


class Closure(Model):
    start: datetime
    end: datetime


class Past(Model):
    built: tuple[Built, ...]
    planned: tuple[Stretch, ...]
    """What the plan of the moment had each line build."""
    closed: tuple[Closure, ...]
    """When no line had a shift."""


def past(plant: Plant, reports: Iterable[Entry], record: PlanRecord, now: datetime) -> Past:
    """`reports` are accepted progress events, oldest first."""
    window = Span((now - REMEMBERED).timestamp(), now.timestamp())
    staffed = [span for line in plant.lines for span in shift_spans(plant, line, window)]
    closed = ([from_timestamp(edge, plant.zone) for edge in gap] for gap in gaps(staffed, window))
    return Past(
        built=tuple(each for each in _built(reports) if now - REMEMBERED < each.end <= now),
        planned=record.until(now),
        closed=tuple(Closure(start=start, end=end) for start, end in closed),
    )


def _built(reports: Iterable[Entry]) -> list[Built]:
    stretches: list[dict[str, Any]] = []
    last_on_line: dict[str, dict[str, Any]] = {}
    last_of_job: dict[tuple[str, str, str | None], dict[str, Any]] = {}
    for entry in reports:
        report, received = json.loads(entry.body), datetime.fromisoformat(entry.received_at)
        sent = report.get("time")
        moment = min(datetime.fromisoformat(sent), received) if sent else received
        job = line, order, side = report["line"], report["order"], report.get("side")
        last = last_of_job.get(job)
        if not report.get("correction"):
            if last is None or last is not last_on_line[line]:
                last = {"line": line, "order": order, "side": side, "start": moment, "end": moment}
                stretches.append(last)
                last_of_job[job] = last_on_line[line] = last
            last["end"] = max(last["end"], moment)
        if last:
            last["total"] = report["completed"]
    return [Built(**each) for each in stretches]
