"""Choosing an order list's columns. Headings propose them, and their values decide."""

import re
from collections import Counter
from collections.abc import Mapping

from linewise.domain.errors import quote
from linewise.domain.orders_file import OrdersFileSettings
from linewise.files.cells import is_no, is_yes
from linewise.files.headings import plain
from linewise.files.orders.headings import ORDER_HEADINGS
from linewise.files.orders.items import BoardFinder
from linewise.files.orders.words import NOTHING, unit_named
from linewise.files.tables import Document, Table, find_tables, no_table, require_headings

DATE_LIKE = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d{2,4}")

# An order's components and operations, which Odoo and ERPNext list on rows beneath it.
_SUB_LIST = re.compile(
    r"(?i)\((?:required items|operations)\)$|^(?:components?|work orders|move_\w+|workorder_ids)\b"
)
_SAP_HEADING = re.compile(r"(?i)gmein|system ?status|basic fin|bsc start|target q")
_CONFIRMED = re.compile(r"(?i)conf(?:irmed|\.)? ?(?:quantity|qty)")
_NO_COUNT = re.compile(r"(?i)%|\d ?(?:d|days?|h|hours?|tage?)$")
_NOT_AN_ID = re.compile(r"__export__|\D*$")
_FIELDS_WITH_SEVERAL_COLUMNS = ("built", "status", "closed")


def find_order_table(
    document: Document, settings: OrdersFileSettings, board_of: BoardFinder
) -> Table:
    """A table in which `columns` holds only the columns to read."""
    mapping = settings.columns.model_dump(exclude_none=True)
    vocabulary = ORDER_HEADINGS.preferring(mapping)
    tables = list(find_tables(document, vocabulary)) or list(
        find_tables(document, vocabulary.requiring("order", "quantity or remaining"))
    )
    if tables:
        table = tables[0]
        _choose_columns(table, mapping, settings, board_of)
    if not tables or vocabulary.missing(table.columns):
        remedy = "Head them order, board and quantity, or name them under `orders_file: columns`."
        raise no_table(document, vocabulary, "an orders file", remedy)
    table.warnings += document.warnings
    others = (other.source.removeprefix(f"{document.path}, ") for other in tables[1:])
    table.warnings += [f"{name} is ignored: only the first with orders is read" for name in others]
    return table


def unread_columns(table: Table, settings: OrdersFileSettings) -> list[int]:
    """Those that are neither read nor known to be about something else."""
    return [n for n in table.unread_columns() if not _is_ignored(table.headings[n], settings)]


def _is_ignored(heading: str, settings: OrdersFileSettings) -> bool:
    return bool(_SUB_LIST.search(heading)) or plain(heading) in map(plain, settings.ignore_columns)


def _choose_columns(
    table: Table, mapping: Mapping[str, str], settings: OrdersFileSettings, board_of: BoardFinder
) -> None:
    columns = table.columns
    for indices in columns.values():
        indices[:] = [n for n in indices if not _is_ignored(table.headings[n], settings)]
    _settle_double_meanings(table, mapping)
    require_headings(table, mapping)
    if ORDER_HEADINGS.field(mapping.get("quantity", "")) == "remaining" and "built" not in mapping:
        columns.pop("built", None)  # They are taken off already.
    if "board" not in mapping:
        _choose_board(table, unread_columns(table, settings), board_of)
    if columns.get("board") and columns.get("order"):
        _choose_order(table)
    for field in ("quantity", "remaining", "unit", "due", "release", "priority"):
        columns.get(field, []).sort(key=lambda index: _is_empty(table, index))
    table.columns = {
        field: indices if field in _FIELDS_WITH_SEVERAL_COLUMNS else indices[:1]
        for field, indices in columns.items()
        if indices
    }


def _settle_double_meanings(table: Table, mapping: Mapping[str, str]) -> None:
    """ "Completed" may count boards or close an order, and "Units" may count or name them."""

    def move(index: int, old: str, new: str) -> None:
        if plain(table.headings[index]) != plain(mapping.get(old, "")):
            table.columns[old].remove(index)
            table.columns.setdefault(new, []).append(index)

    def values(index: int) -> set[str]:
        return set(table.cells(index)) - {""}

    is_unsettled = not (table.columns.get("status") or "built" in mapping)
    for index in list(table.columns.get("built", ())):
        cells = values(index)
        if cells and all(_is_flag(cell) and not cell.isdigit() for cell in cells):
            move(index, "built", "closed")
        elif cells == {"0", "1"} and plain(table.headings[index]) == "completed" and is_unsettled:
            table.warnings.append(
                f"{quote(table.headings[index])} is taken to count boards; if 1 means that the "
                "order is closed, name it as `columns: closed`"
            )
    for field in ("built", "remaining"):  # They may be a percentage, or days.
        indices = table.columns.get(field, [])
        indices[:] = [
            n for n in indices if not values(n) or not all(map(_NO_COUNT.search, values(n)))
        ]
    for index in list(table.columns.get("closed", ())):
        if not all(_is_flag(cell) for cell in values(index)):
            table.columns["closed"].remove(index)
    for index in table.columns.get("quantity", [])[1:]:
        if plain(table.headings[index]) == "units" and any(map(unit_named, values(index))):
            move(index, "quantity", "unit")
    # In a list of sales orders, a confirmed quantity is promised, not built.
    if any(map(_SAP_HEADING.search, table.headings)):
        confirmed = [n for n in table.unread_columns() if _CONFIRMED.match(table.headings[n])]
        table.columns.setdefault("built", []).extend(confirmed)


def _is_flag(cell: str) -> bool:
    return is_yes(cell) or is_no(cell) or cell.lower() in NOTHING or bool(DATE_LIKE.match(cell))


def _is_empty(table: Table, index: int) -> bool:
    return all(row.cells[index].lower() in NOTHING for row in table.rows)


def _choose_board(table: Table, unread: list[int], board_of: BoardFinder) -> None:
    """The column that holds the plant's boards."""

    def boards_in(index: int) -> int:
        return sum(rows for cell, rows in Counter(table.cells(index)).items() if board_of(cell))

    named = table.columns.get("board", [])
    counts = {index: boards_in(index) for index in named}
    if not any(counts.values()):
        counts |= {index: boards_in(index) for index in unread}
    if not any(counts.values()):
        return
    best = max(counts, key=counts.__getitem__)
    # Under a heading for boards there may rightly be other items, and a board in a remark.
    if best not in named and named:
        if counts[best] <= sum(map(bool, table.cells(named[0]))) / 2:
            return
        table.warnings.append(
            f"{quote(table.headings[named[0]])} holds none of the plant's boards, so they are "
            f"taken from {quote(table.headings[best])}; set `columns: board` to settle it"
        )
    table.columns["board"] = [best]


def _choose_order(table: Table) -> None:
    """The best column that tells the orders apart. Ids must stay the same from list to list."""
    candidates = table.columns["order"]
    if len(candidates) == 1:
        return
    board = table.columns["board"][0]
    rows = [row.cells for row in table.rows if row.cells[board]]

    def is_something_else(index: int) -> bool:
        ids, heading = [cells[index] for cells in rows], plain(table.headings[index])
        if heading in ("no", "nr"):
            return ids == [str(number) for number in range(1, len(ids) + 1)]
        return not any(ids) or (heading in ("id", "name") and all(map(_NOT_AN_ID.match, ids)))

    def tells_apart(index: int) -> bool:
        return len({cells[index] for cells in rows} - {""}) == len(rows)

    candidates.sort(key=is_something_else)
    best = candidates[0]
    if tells_apart(best) or table.columns.get("order_line"):
        return
    # A row that is there twice is a fault, which another column's ids would hide.
    details = [n for n in range(len(table.headings)) if n not in candidates[1:]]
    if len({tuple(cells[n] for n in details) for cells in rows}) < len(rows):
        return
    for index in candidates[1:]:
        if tells_apart(index) and not is_something_else(index):
            table.columns["order"] = [index]
            table.warnings.append(
                f"{quote(table.headings[best])} is blank or the same for some orders, so their ids "
                f"are taken from {quote(table.headings[index])}; set `columns: order` to settle it"
            )
            return
