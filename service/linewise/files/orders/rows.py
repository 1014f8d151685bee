"""Telling the orders of a list from its titles, totals and sub-lists."""

import re
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from linewise.domain.errors import quote
from linewise.files.orders.words import status_named
from linewise.files.tables import TOTAL, Row, Table

_SENTENCE = re.compile(r"#|\S+ \S+ |[^\W\d]{3,}:? ")
_GROUP_TITLE = re.compile(r"(.+) \((\d{1,6})\)")
_ORDERS = re.compile(r"(?i)^status:|\b(?:work |production )?orders\b")
_NOT_A_DIGIT = re.compile(r"\D")


class Entry(NamedTuple):
    row: Row
    other_kind: str | None = None
    """What the row is, if it is no order."""
    group_status: str = ""
    """The status that the list groups it under."""


def entries(table: Table) -> Iterator[Entry]:
    """Every row. One that may be an order with something missing counts as an order."""
    columns = table.columns
    at_order, at_board = columns["order"][0], columns["board"][0]
    at_quantity = (columns.get("quantity") or columns["remaining"])[0]
    group_status, left_in_group = "", 0.0
    subtotal, last_board = 0, ""
    for row in table.rows:
        cells = row.cells
        order, board, quantity = cells[at_order], cells[at_board], cells[at_quantity]
        kind = None
        if not (order and board and quantity[:1].isdigit()) or order[0] == "#":
            first = next((cell for cell in cells if cell.strip("-=_ ")), "")
            if not (order and board) and (title := _group_title(row, first)):
                kind = "a group's title"
                if status_named(title[0]):
                    group_status, left_in_group = title
            elif not order and board in ("", last_board) and _digits(quantity) == subtotal > 0:
                kind, subtotal = "a total", 0
                if first[0] != "*" and not TOTAL.match(first):
                    table.warnings.append(f"{table.place(row)} is taken for a total, and ignored")
            else:
                kind = _other_kind(table, row, first, order, board, quantity)
                if kind == "a note" and left_in_group == inf:  # It may be the next title.
                    left_in_group = 0
        if kind:
            yield Entry(row, kind)
        else:
            subtotal, last_board = subtotal + _digits(quantity), board
            left_in_group -= 1
            yield Entry(row, None, group_status if left_in_group >= 0 else "")


def _group_title(row: Row, first: str) -> tuple[str, float] | None:
    """Its name, and the most orders that it holds: "Done (3)", or "Closed orders" by itself."""
    if counted := _GROUP_TITLE.fullmatch(first):
        return counted[1], int(counted[2])
    name = _ORDERS.sub("", first)
    is_alone = row.cells.count("") == len(row.cells) - 1
    return (name, inf) if is_alone and status_named(name) else None


def _digits(quantity: str) -> int:
    """A column is written in one way throughout, so its digits alone add up."""
    text = quantity[:20]
    return int(text if text.isdecimal() else _NOT_A_DIGIT.sub("", text) or 0)


def _other_kind(
    table: Table, row: Row, first: str, order: str, board: str, quantity: str
) -> str | None:
    if not first:
        return "a rule"
    if first.startswith("# "):
        return "a comment"
    is_starred = not first.strip("* ")  # As SAP marks its sums.
    if (TOTAL.match(first) or is_starred) and not (order.strip("* ") and board):
        return "a total"
    if table.headings[0].endswith(":") and row.cells[0]:  # ERPNext's template describes itself.
        return "a note"
    if not (order or board or quantity or row.cells[0]):
        return "more of the row above"
    filled = [cell for cell in row.cells if cell]
    is_unlabelled_total = quantity and not (order or board) and row is table.rows[-1]
    if is_unlabelled_total and not all(cell[0].isdigit() for cell in filled):
        return None
    if is_unlabelled_total or (len(filled) == 1 and _SENTENCE.match(first)):
        table.warnings.append(f"{table.place(row)}: {quote(first)} is not an order, and is ignored")
        return "a note"
    return None if order or board or quantity else "more of the row above"
