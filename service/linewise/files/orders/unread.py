"""Columns that are not read, though they look as if they would change the plan."""

import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches

from linewise.domain.errors import InputError, quote
from linewise.files.cells import is_no, is_yes
from linewise.files.headings import plain
from linewise.files.orders.columns import DATE_LIKE
from linewise.files.orders.headings import ORDER_HEADINGS
from linewise.files.orders.words import NOTHING, priority_named, status_named, unit_named
from linewise.files.tables import Row, Table

_OPTIONS = ("due", "duedate", "release", "priority", "splittable")
_PROGRESS = re.compile(
    r"(?i)built|deliv|finish|complet|produced|producing|manufactured|confirm|yield|shipped|receiv"
    r"|remain|outstanding|balance|\b(?:open|left|done|made|good|rest)\b|offen|geliefert|gefertigt"
)
_NOT_A_COUNT = re.compile(r"(?i)date|time|day|cost|price|value|\b(?:no|nr|number|id|by)\b")
_ABOVE_ZERO = re.compile(r"[0.,]*[1-9][\d.,' ]*%?")
_SOMETHING_ELSE = re.compile(r"(?i)component|material|availab|readiness|reserv|pick|invoic|activit")
_STATE = re.compile(r"(?i)hold|active|open|block|lock|clos|cancel|delet|complet|finish|archiv")
_ACTUAL_END = re.compile(r"(?i)actual (?:end|fin)|finished|completed|closed|cancell?ed|istende")
_CALLED_OFF = re.compile(r"(?i)\b(?:cancell?ed|storniert|on hold|do not build)\b")
_MOST_VALUES_JUDGED = 500


def refuse_misspelt_headings(table: Table, unread: Sequence[int]) -> None:
    absent = [name for name in _OPTIONS if ORDER_HEADINGS.field(name) not in table.columns]
    for heading in (table.headings[index] for index in unread):
        if ORDER_HEADINGS.field(heading) or status_named(heading):
            continue
        if meant := get_close_matches(plain(heading[:40]), absent, n=1, cutoff=0.82):
            field = ORDER_HEADINGS.field(meant[0])
            raise InputError(
                f"{table.source}: unknown heading {heading!r} (did you mean {field!r}?)"
            )


def doubts_about(table: Table, unread: Sequence[int], planned: Sequence[Row]) -> Iterator[str]:
    """Only the rows that are `planned` matter."""
    for index in unread:
        heading = table.headings[index]
        if doubt := _doubt(table, index, planned):
            held, field = doubt
            yield (
                f"the column {quote(heading)} is ignored; if it holds {held}, set "
                f"`columns: {field}`, or else list it under `ignore_columns`"
            )


def _doubt(table: Table, index: int, rows: Sequence[Row]) -> tuple[str, str] | None:
    heading, columns = table.headings[index], table.columns
    distinct = dict.fromkeys(row.cells[index] for row in rows)
    values = [cell for cell in distinct if cell.lower() not in NOTHING][:_MOST_VALUES_JUDGED]
    if not values:
        return None
    if any(map(DATE_LIKE.match, values)):
        if _ACTUAL_END.search(heading) and "status" not in columns:
            return "the days on which orders were closed", "closed"
        if "due" not in columns:
            return "due dates", "due"
        undated = (row for row in rows if row.cells[columns["due"][0]].lower() in NOTHING)
        if ORDER_HEADINGS.field(heading) == "due" and any(row.cells[index] for row in undated):
            return "the due dates that some orders lack", "due"
        return None
    statuses = [status_named(value) for value in values]
    is_mostly_statuses = statuses.count(None) <= len(statuses) / 2
    if is_mostly_statuses and not _SOMETHING_ELSE.search(heading):
        for value, status in zip(values, statuses, strict=True):
            if status in ("closed", "held"):
                return f"statuses such as {quote(value)}", "status"
    if remark := next(filter(_CALLED_OFF.search, values), None):
        return f"statuses such as {quote(remark)}", "status"
    is_flag = len(distinct) > 1 and all(is_yes(value) or is_no(value) for value in values)
    is_status = "status" in heading.lower() and "status" not in columns and len(distinct) > 1
    if (is_status or (is_flag and _STATE.search(heading))) and not _SOMETHING_ELSE.search(heading):
        return "statuses", "status"
    is_progress = _PROGRESS.search(heading) and not _NOT_A_COUNT.search(heading)
    if is_progress and "remaining" not in columns and any(map(_ABOVE_ZERO.fullmatch, values)):
        return "boards that are built or left", "built` or `columns: remaining"
    units = set(map(unit_named, values))
    if "unit" not in columns and None not in units and units != {1}:
        return "units", "unit"
    is_wordy = any(len(value) > 2 for value in values)
    if "priority" not in columns and is_wordy and all(map(priority_named, values)):
        return ("priorities", "priority") if len(values) > 1 else None
    return None
