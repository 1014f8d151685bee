"""Reading the store."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

from pydantic import ValidationError

from linewise.domain.errors import InputError
from linewise.domain.plan import Plan
from linewise.domain.plant import Plant
from linewise.domain.programs import LineProgram
from linewise.domain.state import State
from linewise.runtime.monitoring import logs
from linewise.runtime.storage.records import Entry, EventRecord, PlanSummary
from linewise.runtime.storage.rows import Row, state_from

MOST_ENTRIES_PER_ID = 50
PROGRAM_FACT = "program "
"""And then its name."""
# Once plans have been forgotten, the oldest one left may not be the first to take an event in.
_RECENT_EVENTS = """
    SELECT *, nullif(
        (SELECT revision FROM plans WHERE plans.sequence >= events.sequence
         ORDER BY plans.sequence, revision LIMIT 1),
        (SELECT nullif(min(revision), 1) FROM plans))
    FROM events WHERE {} ORDER BY sequence DESC LIMIT :limit
"""
_FILTERS = {
    "id": "id = :id",
    "order": """CASE
        WHEN type = 'orders.synced' THEN :order IN
            (SELECT json_extract(value, '$.order') FROM json_each(body, '$.orders'))
        WHEN type IS NOT NULL THEN json_extract(body, '$.order') = :order END""",
    "rejected": "reason IS NOT NULL",
    "no_progress": """CASE WHEN type = 'order.progress' AND reason IS NULL
        THEN json_extract(body, '$.correction') ELSE TRUE END""",
}


class Journal:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def fact(self, name: str) -> str | None:
        value: str | None = self._value("SELECT value FROM facts WHERE name = ?", name)
        return value

    def remembered(self, key: str) -> str | None:
        value: str | None = self._value("SELECT value FROM memory WHERE key = ?", key)
        return value

    def require_site(self, plant: Plant) -> None:
        if (site := self.fact("site")) != plant.site:
            raise InputError(
                f"the state folder belongs to the site {site!r}, but the plant file is for"
                f" {plant.site!r}; give each site its own --state"
            )

    def rows(self) -> Iterator[Row]:
        return self._database.execute("SELECT kind, name, value FROM state ORDER BY position")

    def state(self, plant: Plant) -> State:
        return state_from(self.rows(), plant)

    def plan(self) -> Plan | None:
        text = self.fact("plan")
        return Plan.model_validate_json(text) if text else None

    def programs(self) -> dict[str, LineProgram]:
        query, found = "SELECT value FROM facts WHERE name GLOB ?", {}
        for (text,) in self._database.execute(query, [f"{PROGRAM_FACT}*"]):
            try:
                program = LineProgram.model_validate_json(text)
                found[program.name] = program
            except ValidationError:
                logs.warning("A stored placement program cannot be read, and will be made again")
        return found

    def last_sequence(self) -> int:
        last = self._value("SELECT max(sequence) FROM events")
        return int(last or self._value("SELECT max(sequence) FROM snapshots"))

    def forgotten_through(self) -> int:
        """The sequence of the last event that retention has dropped, or 0."""
        return int(self._value("SELECT min(sequence) FROM snapshots"))

    def first_since(self, moment: datetime) -> int:
        """The sequence of the first event held that came then or later."""
        query = "SELECT min(sequence) FROM events WHERE julianday(received_at) >= julianday(?)"
        return max(int(self._value(query, moment.isoformat())), self.forgotten_through() + 1)

    def snapshot_before(self, sequence: int, plant: Plant) -> tuple[int, State]:
        """The latest snapshot that does not yet include this event."""
        taken, text = self._database.execute(
            "SELECT sequence, state FROM snapshots WHERE sequence < ? ORDER BY sequence DESC",
            [sequence],
        ).fetchone()
        return taken, state_from(json.loads(text), plant)

    def with_id(self, event_id: str) -> list[Entry]:
        """The accepted event with this id, and the latest rejected ones, newest first."""
        latest = "id = ? ORDER BY sequence DESC LIMIT ?"
        found = list(self._entries(latest, event_id, MOST_ENTRIES_PER_ID))
        if len(found) == MOST_ENTRIES_PER_ID:  # A sender gives all its events one id.
            found += self._entries("id = ? AND reason IS NULL LIMIT 1", event_id)
        return found

    def has_without_id(self, body: str) -> bool:
        return bool(self._value("SELECT 1 FROM events WHERE id IS NULL AND body = ?", body))

    def accepted(self, first: int, last: int) -> Iterator[Entry]:
        return self._entries(
            "sequence BETWEEN ? AND ? AND reason IS NULL ORDER BY sequence", first, last
        )

    def progress_reports(self, most: int) -> list[Entry]:
        """The latest that took effect, oldest first."""
        where = "type = 'order.progress' AND reason IS NULL AND ignored IS NULL"
        return list(self._entries(f"{where} ORDER BY sequence DESC LIMIT ?", most))[::-1]

    def recent_events(
        self,
        limit: int,
        *,
        id: str | None = None,
        order: str | None = None,
        rejected: bool = False,
        progress: bool = True,
    ) -> list[EventRecord]:
        """Newest first. Without `progress`, routine progress reports are left out."""
        wanted = {"id": id, "order": order, "rejected": rejected, "no_progress": not progress}
        where = " AND ".join(_FILTERS[name] for name, value in wanted.items() if value) or "TRUE"
        rows = self._database.execute(_RECENT_EVENTS.format(where), wanted | {"limit": limit})
        return [_record(Entry(*entry), revision) for *entry, revision in rows]

    def recent_plans(self, limit: int) -> list[PlanSummary]:
        """Newest first."""
        query = "SELECT summary FROM plans ORDER BY revision DESC LIMIT ?"
        rows = self._database.execute(query, [limit])
        return [PlanSummary.model_validate_json(summary) for (summary,) in rows]

    def plans_of(self, records: Iterable[EventRecord]) -> list[PlanSummary]:
        """The plans that took these events in."""
        query = "SELECT summary FROM plans WHERE revision = ?"
        revisions = dict.fromkeys(record.revision for record in records if record.revision)
        return [PlanSummary.model_validate_json(self._value(query, each)) for each in revisions]

    def _entries(self, where: str, *values: object) -> Iterator[Entry]:
        rows = self._database.execute(f"SELECT * FROM events WHERE {where}", values)
        return map(Entry._make, rows)

    def _value(self, query: str, *values: object) -> Any:
        row = self._database.execute(query, values).fetchone()
        return row[0] if row else None


def _record(entry: Entry, revision: int | None) -> EventRecord:
    return EventRecord(
        sequence=entry.sequence,
        received_at=datetime.fromisoformat(entry.received_at),
        id=entry.id,
        event=json.loads(entry.body) if entry.type else entry.body,
        outcome="rejected" if entry.reason else "ignored" if entry.ignored else "accepted",
        reason=entry.reason or entry.ignored,
        warning=entry.warning,
        revision=None if entry.reason else revision,
    )
