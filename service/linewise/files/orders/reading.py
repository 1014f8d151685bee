"""An order list as its open orders, with an account of every other row and column."""

import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from linewise.domain.errors import InputError, quote, unknown
from linewise.domain.events import ListedOrder, OrderCreated, OrdersSynced, parse_event
from linewise.domain.plant import Plant
from linewise.files.bulk import collector_paused
from linewise.files.orders.columns import find_order_table, unread_columns
from linewise.files.orders.fields import FieldReader, unguarded
from linewise.files.orders.headings import ORDER_HEADINGS
from linewise.files.orders.items import BoardFinder, names_in
from linewise.files.orders.rows import Entry, entries
from linewise.files.orders.unread import doubts_about, refuse_misspelt_headings
from linewise.files.tables import Document, Row, as_document
from linewise.files.text import listed, read_bytes

_log = logging.getLogger(__name__)

_MOST_FAULTS_SHOWN = 10
_MOST_ROW_WARNINGS = 10
_ON_HOLD = "on hold"


class LeftOut(NamedTuple):
    line: int
    order: str | None
    """None for a row that is no order."""
    reason: str
    evidence: str


@dataclass
class OrderList:
    source: str
    columns: dict[str, list[str]] = field(default_factory=dict)
    """The headings that each field was read from."""
    unread_columns: list[str] = field(default_factory=list)
    orders: list[OrderCreated] = field(default_factory=list)
    """Each with the quantity that is left to build."""
    built: dict[str, int] = field(default_factory=dict)
    """By order: the boards that the list counts as built, and that its quantity leaves out."""
    left_out: list[LeftOut] = field(default_factory=list)
    on_hold: dict[str, tuple[OrderCreated, int]] = field(default_factory=dict)
    """Each with its built boards. They are among `left_out`, but a sync must keep them."""
    faults_on_hold: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def summary(self) -> str:
        reasons = Counter(each.reason for each in self.left_out if each.order is not None)
        counts = {
            "orders": len(self.orders),
            "boards": sum(order.quantity for order in self.orders),
        }
        text = ", ".join(f"{name}: {count:,}" for name, count in counts.items())
        others = ", ".join(f"{count:,} {reason}" for reason, count in reasons.items())
        return f"{text}; left out: {others}" if others else text

    def as_sync(self, *, force: bool = False) -> OrdersSynced:
        """Its quantities are what is left, and the service has its own count of what is built."""
        if self.faults_on_hold:  # To go on without such an order would cancel it.
            raise InputError("\n".join(self.faults_on_hold[:_MOST_FAULTS_SHOWN]))
        meanings = {*self.columns, *map(ORDER_HEADINGS.field, self.columns.get("quantity", ()))}
        planned = {each.order: (each, self.built.get(each.order, 0)) for each in self.orders}
        held = {name: each for name, each in self.on_hold.items() if name not in planned}
        orders = []
        for name, (each, built) in (planned | held).items():
            remaining = each.quantity if built or "remaining" in meanings else None
            counts = {"quantity": each.quantity + built, "remaining": remaining}
            orders.append(ListedOrder(order=name, held=name in held, **each.terms | counts))
        return OrdersSynced(orders=tuple(orders), force=force)


def read_orders(path: Path, plant: Plant) -> list[OrderCreated]:
    """The open orders in a file, each with the quantity that is left. Doubts are logged.

    Raises InputError, naming the bad rows, unless all are good.
    """
    found = read_order_list(path, plant)
    for warning in found.warnings:
        _log.warning("%s", warning)
    return found.orders


@collector_paused()
def read_order_list(path: Path, plant: Plant, content: bytes | None = None) -> OrderList:
    """Given its `content`, the file is only named, and not opened."""
    content = read_bytes(Path(path)) if content is None else content
    return _Reading(as_document(content, Path(path), plant.orders_file.encoding), plant).result()


class _Reading:
    def __init__(self, document: Document, plant: Plant) -> None:
        self._plant = plant
        self._board_of = BoardFinder(plant.board_by_id)
        self._table = find_order_table(document, plant.orders_file, self._board_of)
        self._unread = unread_columns(self._table, plant.orders_file)
        refuse_misspelt_headings(self._table, self._unread)
        self._fields = FieldReader(self._table, plant)
        self._list = OrderList(self._table.source)
        self._seen: set[str] = set()
        self._planned: dict[str, Row] = {}

    def result(self) -> OrderList:
        table, found, faults = self._table, self._list, []
        for entry in entries(table):
            try:
                if left_out := self._take(entry):
                    found.left_out.append(left_out)
            except ValueError as error:
                faults.append(str(table.error(entry.row, error)))
                if len(faults) == _MOST_FAULTS_SHOWN:
                    faults.append("The rows after that were not checked.")
                    break
        if faults:
            # A wrong guess at the encoding or at a column is often their cause.
            raise InputError(
                "\n".join([*faults, *(f"warning: {each}" for each in table.warnings[:3])])
            )
        names = table.headings
        in_file_order = sorted(table.columns.items(), key=lambda item: item[1])
        found.columns = {key: [names[n] for n in indices] for key, indices in in_file_order}
        found.unread_columns = [names[index] for index in table.unread_columns() if names[index]]
        found.warnings = self._with_source(list(dict.fromkeys(self._warnings())))
        return found

    def _take(self, entry: Entry) -> LeftOut | None:
        """Add the row's order to the list, or say why not."""
        row, fields = entry.row, self._fields
        if entry.other_kind:
            return LeftOut(row.line, None, entry.other_kind, " ".join(filter(None, row.cells))[:80])
        # An unquoted 1,200 would be read as 1.
        if self._table.delimiter == "," and any(row.cells[len(self._table.headings) :]):
            raise ValueError("more cells than headings; quote any cell that holds ','")
        name = self._order_id(row)
        status, words = fields.status(row, entry.group_status)
        if status == "held":
            self._keep_on_hold(row, name)
        if status != "open":
            return LeftOut(row.line, name, _ON_HOLD if status == "held" else "closed", words)
        if not name:
            raise ValueError("order is empty")
        item = fields.text(row, "board")
        if not (board := self._board_of(item)):
            return LeftOut(row.line, name, "not a board", self._skipped_item(item))
        quantity, built = fields.amounts(row, board)
        if quantity <= 0:
            return LeftOut(row.line, name, "with nothing left", f"{built:,} built" if built else "")
        order = self._order(row, name, board, quantity)
        if (first := self._planned.setdefault(order.order, row)) is not row:
            raise ValueError(f"order {order.order!r} is already on {self._table.place(first)}")
        self._list.orders.append(order)
        if built:
            self._list.built[order.order] = built
        return None

    def _keep_on_hold(self, row: Row, name: str) -> None:
        try:
            if name and (board := self._board_of(self._fields.text(row, "board"))):
                quantity, built = self._fields.amounts(row, board)
                if quantity > 0:
                    self._list.on_hold[name] = self._order(row, name, board, quantity), built
        except ValueError as error:
            self._list.faults_on_hold.append(str(self._table.error(row, error)))

    def _order(self, row: Row, name: str, board: str, quantity: int) -> OrderCreated:
        given = {"type": "order.created", "order": name, "board": board, "quantity": quantity}
        order = parse_event(given | self._fields.options(row), self._plant.zone)
        assert isinstance(order, OrderCreated)
        return order

    def _order_id(self, row: Row) -> str:
        """An order's later lines get their line number, as in 1001/20000."""
        columns = self._table.columns
        name = self._fields.text(row, "order") if row.cells[columns["order"][0]] else ""
        if name and "order_line" in columns:
            if name in self._seen and (line := unguarded(row.cells[columns["order_line"][0]])):
                return f"{name}/{line}"
            self._seen.add(name)
        return name

    def _skipped_item(self, item: str) -> str:
        for pattern in self._plant.orders_file.skip_items:
            wanted = pattern.casefold().replace("[", "[[]")
            if any(fnmatchcase(name.casefold(), wanted) for name in names_in(item)):
                return item
        cause = unknown("board", item[:200], self._plant.board_by_id)
        raise ValueError(f"board: {cause}; to leave it out, list it in `orders_file: skip_items`")

    def _warnings(self) -> Iterator[str]:
        table, fields = self._table, self._fields
        yield from table.warnings[:_MOST_ROW_WARNINGS]
        if (more := len(table.warnings) - _MOST_ROW_WARNINGS) > 0:
            yield f"and {more:,} more such rows; `linewise orders` shows them"
        if held := [each.order or "?" for each in self._list.left_out if each.reason == _ON_HOLD]:
            yield f"on hold, and so not planned: {listed(held)}"
        if statuses := listed(map(quote, fields.unknown_statuses)):
            yield (
                f"unknown statuses, planned as open: {statuses}; "
                "say which are open or closed under `statuses`"
            )
        ranks = sorted(fields.unranked_priorities, key=lambda text: (len(text), text))
        if set(ranks) - {"0"} and len(set(table.column("priority"))) > 1:
            yield (
                f"the priorities {listed(ranks)} are all planned as normal; "
                "say which are high or low under `priorities`"
            )
        yield from doubts_about(table, self._unread, list(self._planned.values()))

    def _with_source(self, warnings: list[str]) -> list[str]:
        return [f"{self._table.source}: {warning}" for warning in warnings]
