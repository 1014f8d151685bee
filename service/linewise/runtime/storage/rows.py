"""The state as rows of (kind, name, JSON), so that an event rewrites only what it changed."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import islice, takewhile
from typing import Any, TypeAlias

from pydantic import TypeAdapter

from linewise.domain.order import Order
from linewise.domain.plant import Plant
from linewise.domain.state import Availability, Ending, Job, Mounted, State, Stock

Row: TypeAlias = tuple[str, str, str]

# Each kind is a dictionary of the state, bar "tally", which holds its two plain fields.
_KINDS: dict[str, TypeAdapter[Any]] = {
    "orders": TypeAdapter(Order),
    "closed": TypeAdapter(Ending),
    "machines": TypeAdapter(Availability),
    "lines": TypeAdapter(Availability),
    "jobs": TypeAdapter(Job),
    "ended": TypeAdapter(Order),
    "sent_times": TypeAdapter(dict[str, datetime]),
    "stock": TypeAdapter(Stock),
    "mounted": TypeAdapter(Mounted),
    "corrections": TypeAdapter(int),
    "changeovers": TypeAdapter(str),
    "tally": TypeAdapter(int | str | None),
}


def state_from(rows: Iterable[Row], plant: Plant) -> State:
    tables: dict[str, Any] = {kind: {} for kind in _KINDS}
    for kind, name, value in rows:
        tables[kind][name] = _KINDS[kind].validate_json(value)
    tally = tables.pop("tally")
    return State(plant, **tables, **tally)


def differences(old: State, new: State) -> Iterator[tuple[str, str, str | None]]:
    """The writes that turn one state's rows into the other's. A value of None deletes a row."""
    for kind, adapter in _KINDS.items():
        before, after = _table(old, kind), _table(new, kind)
        if before is after:
            continue
        # Rows keep the dictionary's order: one that left and came back moves to the end.
        in_place = _longest_start_in_order(after, before)
        yield from ((kind, name, None) for name in before.keys() - in_place)
        changed = [name for name in in_place if after[name] is not before[name]]
        for name in (*changed, *islice(after, len(in_place), None)):
            yield kind, name, adapter.dump_json(after[name]).decode()


def _longest_start_in_order(names: Iterable[str], within: Iterable[str]) -> list[str]:
    unread = iter(within)
    return list(takewhile(lambda name: name in unread, names))


def _table(state: State, kind: str) -> dict[str, Any]:
    if kind == "tally":
        return {"events_applied": state.events_applied, "last_event": state.last_event}
    table: dict[str, Any] = getattr(state, kind)
    return table
