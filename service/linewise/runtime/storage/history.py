"""Measuring the floor from the journal."""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta

from linewise.analysis.calibration import Calibration, calibrate
from linewise.domain.errors import InputError
from linewise.domain.event_times import Timing
from linewise.domain.events import Event, parse_event
from linewise.domain.plant import Plant
from linewise.runtime.storage.journal import Journal


def calibration_of(journal: Journal, plant: Plant, days: float) -> Calibration:
    """Over the days up to the journal's last event. The plant may differ from the one it had."""
    journal.require_site(plant)
    last = journal.last_sequence()
    latest = journal.recent_events(1)
    if not latest:
        raise InputError("the journal holds no events")
    until = latest[0].received_at.astimezone(plant.zone)
    since = until - timedelta(days=days)
    taken, before = journal.snapshot_before(journal.first_since(since), plant)
    before = before.with_programs(journal.programs())
    return calibrate(before, _history(journal, plant, taken + 1, last), since, until)


def _history(
    journal: Journal, plant: Plant, first: int, last: int
) -> Iterator[tuple[datetime, Event]]:
    for entry in journal.accepted(first, last):
        if not entry.ignored:
            with suppress(InputError):  # A later release may be stricter than the one that took it.
                event = parse_event(json.loads(entry.body), plant.zone)
                yield Timing(event.time, datetime.fromisoformat(entry.received_at)).happened, event
