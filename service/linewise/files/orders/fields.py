"""The fields of one order, from the cells of its row."""

import re
from collections.abc import Callable
from functools import cache, partial
from math import isfinite
from typing import TypeVar

from linewise.domain.errors import quote
from linewise.domain.fields import Priority
from linewise.domain.plant import Plant
from linewise.files.cells import NumericCell, is_no, is_yes, require_result
from linewise.files.dates import DateReader
from linewise.files.headings import plain
from linewise.files.orders import words
from linewise.files.orders.columns import DATE_LIKE
from linewise.files.orders.words import NOTHING, PANEL, Status
from linewise.files.quantities import QuantityReader
from linewise.files.tables import Row, Table

_T = TypeVar("_T")

_GUARD_OR_ERROR = '="#E'
"""How such a cell starts."""
_ASIDE = re.compile(r"[(\[](?:in )?([^()\[\]]+)[)\]]$| in (\w+)$")
_FRACTION = re.compile(r"\d{1,9}[.,]\d\d?")
_RANK = re.compile(r"(?i)p?-?\d{1,9}(?:[.,]0*)?|[a-e]")
_INVENTREE_HEADINGS = ({"buildstatus"}, {"statustext", "targetdate"}, {"reference", "part"})
_VAGUE_UNIT_HEADINGS = {"unit", "einheit", "unite", "unidad", "me", "um", "单位"}


class FieldReader:
    """Raises ValueError, naming the field, for a cell that it cannot read."""

    def __init__(self, table: Table, plant: Plant) -> None:
        self.unknown_statuses: dict[str, None] = {}
        self.unranked_priorities: dict[str, None] = {}
        self._table = table
        self._plant = plant
        self._settings = plant.orders_file
        headings = set(map(plain, table.headings))
        self._is_inventree = any(telling <= headings for telling in _INVENTREE_HEADINGS)
        self._status = cache(self._status_of)
        self._is_priority_a_flag = set(table.column("priority")) - {""} == {"0", "1"}
        self._drop_unit_column_of_another_kind()
        columns = table.columns
        amounts = [
            n for field in ("quantity", "remaining", "built") for n in columns.get(field, ())
        ]
        self._whole_number = QuantityReader(
            [cell for index in amounts for cell in table.cells(index)],
            plant.decimal_mark,
            table.delimiter,
        )
        self._unit_in_heading = {index: self._unit_in(table.headings[index]) for index in amounts}
        self._boards_in = cache(self._boards_in_unit)
        dates = table.column("due") + table.column("release")
        read_date = cache(DateReader(dates, plant.date_order))
        readers: dict[str, Callable[[str], object]] = {
            "due": read_date,
            "release": read_date,
            "priority": cache(self._priority),
            "splittable": _yes_or_no,
        }
        self._options = [(f, columns[f][0], read) for f, read in readers.items() if f in columns]

    def text(self, row: Row, field: str) -> str:
        """Of a field that every order has."""
        cell = row.cells[self._table.columns[field][0]]
        if text := _read(field, cell, str) if cell[:1] in _GUARD_OR_ERROR else cell:
            return text
        raise ValueError(f"{field} is empty")

    def status(self, row: Row, group_status: str) -> tuple[Status, str]:
        """The gravest status that the row has, and the words that say so."""
        table, found = self._table, {}
        if not (group_status or "status" in table.columns or "closed" in table.columns):
            return "open", ""
        for index in table.columns.get("closed", ()):
            cell = row.cells[index]
            if cell.lower() not in NOTHING and (is_yes(cell) or DATE_LIKE.match(cell)):
                return "closed", f"{table.headings[index]} is {cell}"
        for cell in (group_status, *(row.cells[n] for n in table.columns.get("status", ()))):
            if cell.lower() not in NOTHING:
                found[_read("status", cell, self._status)] = cell
        for status in ("closed", "held", "open"):
            if status in found:
                return status, found[status]
        if found:
            self.unknown_statuses[found[None]] = None
        return "open", ""

    def amounts(self, row: Row, board: str) -> tuple[int, int]:
        """The boards that are left to build, and those that are built."""
        columns = self._table.columns
        total = self._most(row, board, "quantity") if "quantity" in columns else None
        left = self._most(row, board, "remaining") if "remaining" in columns else None
        if left is not None:
            return left, max(0, (total or 0) - left)
        if total is None:
            raise ValueError("quantity is empty")
        if total < 0:
            raise ValueError(f"quantity: {total} is less than nothing")
        built = max(0, self._most(row, board, "built") or 0) if "built" in columns else 0
        return total - built, built

    def options(self, row: Row) -> dict[str, object]:
        return {
            field: _read(field, row.cells[index], read)
            for field, index, read in self._options
            if row.cells[index].lower() not in NOTHING or _is_said_no(field, row.cells[index])
        }

    def _most(self, row: Row, board: str, field: str) -> int | None:
        """Of a field's columns, in boards. They overlap: what is delivered was built first."""
        columns, cells, most = self._table.columns, row.cells, None
        for index in columns[field]:
            if cells[index].lower() in NOTHING:
                continue
            unit = self._unit_in_heading[index] or ("unit" in columns and cells[columns["unit"][0]])
            read: Callable[[str], int] = self._count
            if unit and (size := _read("unit", unit, partial(self._boards_in, board))) > 1:
                read = partial(self._boards_in_units, size)
            boards = _read(field, cells[index], read)
            most = boards if most is None else max(most, boards)
        return most

    def _status_of(self, text: str) -> Status | None:
        own = self._settings.statuses
        if status := words.own_word(text, own):
            return status
        of_codes = {words.own_word(code, own) for code in text.split()}
        if "closed" in of_codes:
            return "closed"
        # A code that the plant calls open is no reason to close an order, whatever SAP means by it.
        rest = " ".join(code for code in text.split() if not words.own_word(code, own))
        code = words.INVENTREE_STATUSES.get(text) if self._is_inventree else None
        return words.status_named(rest) or code or ("open" if "open" in of_codes else None)

    def _count(self, text: str) -> int:
        # SAP puts the sign last.
        return self._whole_number(f"-{text[:-1]}" if text[-1:] == "-" else text)

    def _boards_in_units(self, size: int, text: str) -> int:
        if _FRACTION.fullmatch(text) or isinstance(text, NumericCell):
            boards = float(text.replace(",", ".")) * size
            # Odoo rounds 5 boards to 0.42 dozen.
            if isfinite(boards) and abs(boards - round(boards)) <= size / 200:
                return round(boards)
        return self._count(text) * size

    def _unit_size(self, unit: str) -> int | None:
        return words.own_word(unit, self._settings.units) or words.unit_named(unit)

    def _boards_in_unit(self, board: str, unit: str) -> int:
        size = 1 if unit.lower() in NOTHING else self._unit_size(unit)
        if size is None:
            raise ValueError(
                f"{quote(unit)} is not known; give its boards under `orders_file: units`"
            )
        return self._plant.board_by_id[board].boards_per_panel if size == PANEL else size

    def _unit_in(self, heading: str) -> str:
        """As in "Quantity (dozens)". Business Central's base quantities count single items."""
        if plain(heading).endswith("base"):
            return "each"
        unit = "".join(aside.groups("")) if (aside := _ASIDE.search(heading)) else ""
        return unit if self._unit_size(unit) is not None else ""

    def _drop_unit_column_of_another_kind(self) -> None:
        """A bare "Unit" may be a department."""
        table = self._table
        if "unit" not in table.columns or self._settings.columns.unit:
            return
        heading, units = table.headings[table.columns["unit"][0]], set(table.column("unit")) - {""}
        is_unknown = units and all(self._unit_size(unit) is None for unit in units)
        if is_unknown and plain(heading) in _VAGUE_UNIT_HEADINGS:
            del table.columns["unit"]
            table.warnings.append(
                f"the column {quote(heading)} is ignored, and quantities count boards; if "
                f"{quote(min(units))} is a unit, give its boards under `units`"
            )

    def _priority(self, text: str) -> Priority:
        own = words.own_word(text, self._settings.priorities)
        if priority := own or words.priority_named(text):
            return priority
        if not _RANK.fullmatch(text):
            raise ValueError(
                f"{quote(text)} is not low, normal or high; say which it is under "
                "`orders_file: priorities`"
            )
        if self._is_priority_a_flag and not self._settings.priorities:
            return "high" if text == "1" else "normal"
        # Whether 1 comes before 2 differs from one system, and one plant, to the next.
        self.unranked_priorities[text] = None
        return "normal"


def _read(field: str, cell: str, read: Callable[[str], _T]) -> _T:
    try:
        if cell[:1] in _GUARD_OR_ERROR:
            require_result(cell)
            cell = unguarded(cell)
        return read(cell)
    except ValueError as error:
        raise ValueError(f"{field}: {error}") from None


def unguarded(cell: str) -> str:
    """Without the ="007" or "007" that keeps Excel from reading an id as a number."""
    if cell.endswith('"') and cell.startswith(('="', '"')):
        return cell.removeprefix("=")[1:-1]
    return cell


def _is_said_no(field: str, cell: str) -> bool:
    """Odoo writes False for any empty cell, but here it is an answer."""
    return field == "splittable" and is_no(cell)


def _yes_or_no(text: str) -> bool:
    if is_yes(text) or is_no(text):
        return is_yes(text)
    raise ValueError(f"{quote(text)} is not yes or no")
