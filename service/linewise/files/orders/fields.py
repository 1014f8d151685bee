"""The fields of one order, from the cells of its row."""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import cache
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

_ASIDE = re.compile(r"[(\[](?:in )?([^()\[\]]+)[)\]]$| in (\w+)$")
_FRACTION = re.compile(r"\d{1,9}[.,]\d\d?")
_RANK = re.compile(r"(?i)p?-?\d{1,9}(?:[.,]0*)?|[a-e]")
_INVENTREE_HEADINGS = {"buildstatus", "statustext", "targetdate", "targetcompletiondate"}
_VAGUE_UNIT_HEADINGS = {"unit", "einheit", "unite", "unidad", "me", "um", "单位"}


class FieldReader:
    """Raises ValueError, naming the field, for a cell that it cannot read."""

    def __init__(self, table: Table, plant: Plant) -> None:
        self.unknown_statuses: dict[str, None] = {}
        self.unranked_priorities: dict[str, None] = {}
        self._table = table
        self._plant = plant
        self._settings = plant.orders_file
        self._is_inventree = not _INVENTREE_HEADINGS.isdisjoint(map(plain, table.headings))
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
        if text := _read(field, row.cells[self._table.columns[field][0]], str):
            return text
        raise ValueError(f"{field} is empty")

    def status(self, row: Row, group_status: str) -> tuple[Status, str]:
        """The gravest status that the row has, and the words that say so."""
        table, found = self._table, {}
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
        columns, cells = self._table.columns, row.cells
        unit = cells[columns["unit"][0]] if "unit" in columns else ""

        def boards(field: str, index: int) -> int:
            own_unit = self._unit_in_heading[index] or unit
            factor = _read("unit", own_unit, lambda text: self._boards_in(text, board))
            return _read(field, cells[index], lambda text: self._amount(text, factor))

        def given(field: str) -> list[int]:
            indices = columns.get(field, ())
            return [boards(field, n) for n in indices if cells[n].lower() not in NOTHING]

        total = given("quantity")
        if remaining := given("remaining"):
            return remaining[0], max(0, total[0] - remaining[0]) if total else 0
        if not total:
            raise ValueError("quantity is empty")
        if total[0] < 0:
            raise ValueError(f"quantity: {total[0]} is less than nothing")
        # What is delivered was built first, so the columns overlap.
        built = max([0, *given("built")])
        return total[0] - built, built

    def options(self, row: Row) -> dict[str, object]:
        return {
            field: _read(field, row.cells[index], read)
            for field, index, read in self._options
            if row.cells[index].lower() not in NOTHING or _is_said_no(field, row.cells[index])
        }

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

    def _amount(self, text: str, factor: int) -> int:
        if text.endswith("-"):  # SAP puts the sign last.
            text = "-" + text[:-1]
        if factor > 1 and (_FRACTION.fullmatch(text) or isinstance(text, NumericCell)):
            boards = Fraction(text.replace(",", ".")) * factor
            # Odoo rounds 5 boards to 0.42 dozen.
            if abs(boards - round(boards)) <= factor / 200:
                return round(boards)
        return self._whole_number(text) * factor

    def _unit_size(self, unit: str) -> int | None:
        return words.own_word(unit, self._settings.units) or words.unit_named(unit)

    def _boards_in_unit(self, unit: str, board: str) -> int:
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
        if cell.startswith(("#", "Err:")):
            require_result(cell)
        return read(unguarded(cell))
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
