"""Orders from CSV or xlsx, as an ERP system or Excel saves them."""

import logging
import re
from collections.abc import Callable, Iterator
from difflib import get_close_matches
from functools import cache
from pathlib import Path

from linewise.domain.errors import InputError, quote, unknown
from linewise.domain.events import OrderCreated, parse_event
from linewise.domain.plant import Plant
from linewise.files.bulk import collector_paused
from linewise.files.dates import DateReader
from linewise.files.headings import Vocabulary, plain
from linewise.files.quantities import QuantityReader
from linewise.files.tables import TOTAL, Row, Table, find_tables, no_table, open_document

_log = logging.getLogger(__name__)

_HEADINGS = Vocabulary(
    {
        "order": """order, order id, order no, order number, order nr, order num, work order,
            work order no, work order number, work order id, wo, wo no, wo number, production order,
            production order no, prod order, prod order no, manufacturing order, mo, mo no,
            mo number, shop order, job, job no, job number, job id, order ref, order reference,
            orders, auftrag, auftragsnummer, auftragsnr, fertigungsauftrag, of, ordre, commande,
            orden, pedido, ordine, zlecenie, 工单, 工单号, 订单号, sales order, po, po number,
            reference, id""",
        "board": """board, board id, board name, board type, board no, pcb, pcba, assembly,
            assembly no, assembly number, product, product id, product code, product no,
            product number, item number, item no, item code, item id, part number, part no, pn,
            material, material number, material no, article, article no, article number, sku, item,
            part, model, product name, baugruppe, artikel, artikelnummer, artikelnr, materialnummer,
            platine, leiterplatte, produkt, carte, produit, producto, placa, articulo, prodotto,
            scheda, 产品, 料号, 产品型号""",
        "quantity": """quantity, qty, order quantity, order qty, quantity ordered, qty ordered,
            ordered quantity, ordered qty, total quantity, total order quantity, target quantity,
            target qty, planned quantity, planned qty, required quantity, required qty, build qty,
            quantity to produce, open quantity, open qty, remaining quantity, units, pieces, pcs,
            boards, lot size, demand, count, menge, auftragsmenge, sollmenge, stückzahl, anzahl,
            stück, quantité, qté, cantidad, quantità, quantidade, aantal, ilość, 数量, amount""",
        "due": """due, due date, date due, due by, due on, due at, due time, due date time,
            deadline, required date, date required, required by, need date, need by, need by date,
            needed by, delivery date, delivery, requested delivery date, requested date, ship date,
            ship by, promise date, promised date, promised, target date, finish date,
            basic finish date, basic fin date, end date, completion date, termin, liefertermin,
            lieferdatum, endtermin, eckendtermin, fällig, fällig am, fälligkeit, fälligkeitsdatum,
            échéance, date d'échéance, date de livraison, délai, fecha de entrega, fecha entrega,
            entrega, vencimiento, scadenza, data consegna, leverdatum, 交期, 交货日期""",
        "release": """release, release date, release time, earliest start, earliest start date,
            not before, available from, material available, freigabedatum, frühester start""",
        "priority": """priority, prio, pri, order priority, urgency, priorität, prioritaet,
            dringlichkeit, priorité, prioridad, priorità, prioridade, prioriteit, priorytet,
            优先级""",
    },
    required=("order", "board", "quantity"),
)
_PRIORITIES = {
    plain(word): priority
    for priority, words in {
        "high": "high h hi urgent rush hot critical expedite hoch eilig dringend haute alta 高",
        "normal": "normal n medium med m standard std regular mittel normale moyenne media 中",
        "low": "low l lo niedrig gering basse baja bassa baixa 低",
    }.items()
    for word in words.split()
}
_NOTHING = {"", "-", "--", "–", "\u2014", "n/a", "na", "none", "null", "tbd", "00.00.0000"}
_SENTENCE = re.compile(r"#|\S+ \S+ |[^\W\d]{3,}:? ")
_DATE_LIKE = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d{2,4}")
_MOST_FAULTS_SHOWN = 10


@collector_paused()
def read_orders(path: Path, plant: Plant) -> list[OrderCreated]:
    """The orders in a file. Raises InputError, naming the bad rows, unless all are good."""
    table = _find_table(path)
    _check_unused_columns(table)
    table.rows = [row for row in table.rows if not _is_remark(row, table)]
    readers = _cell_readers(table, plant)
    orders: list[OrderCreated] = []
    lines: dict[str, int] = {}
    faults = []
    for row in table.rows:
        if table.delimiter == ",":  # An unquoted 1,200 would be read as 1.
            table.require_no_extra_cells(row)
        try:
            order = parse_event(dict(_fields(row, table, readers)), plant.zone)
            assert isinstance(order, OrderCreated)
            if (first := lines.setdefault(order.order, row.line)) != row.line:
                raise ValueError(f"order {order.order!r} is already on line {first}")
            orders.append(order)
        except ValueError as error:
            faults.append(str(table.error(row, error)))
            if len(faults) == _MOST_FAULTS_SHOWN:
                faults.append("The rows after that were not checked.")
                break
    if faults:
        raise InputError("\n".join(faults))
    return orders


def _find_table(path: Path) -> Table:
    document = open_document(path)
    tables = list(find_tables(document, _HEADINGS))
    if not tables:
        remedy = "Head the columns order, board and quantity."
        raise no_table(document, _HEADINGS, "an orders file", remedy)
    for other in tables[1:]:
        _log.warning("%s is ignored: only the first sheet with orders is read", other.source)
    return tables[0]


def _check_unused_columns(table: Table) -> None:
    """A file may have columns of its own, but to drop its due dates would change the plan."""
    absent = [name for name in ("due", "duedate", "release", "priority") if _lacks(table, name)]
    for index, heading in enumerate(table.headings):
        if _HEADINGS.field(heading):
            continue
        if meant := get_close_matches(plain(heading[:40]), absent, n=1, cutoff=0.82):
            field = _HEADINGS.field(meant[0])
            raise InputError(
                f"{table.source}: unknown heading {heading!r} (did you mean {field!r}?)"
            )
        if "due" in absent and any(_DATE_LIKE.match(row.cells[index]) for row in table.rows):
            message = "%s: the column %r is ignored; if it holds due dates, head it 'due'"
            _log.warning(message, table.source, heading)


def _lacks(table: Table, heading: str) -> bool:
    return _HEADINGS.field(heading) not in table.columns


def _is_remark(row: Row, table: Table) -> bool:
    """A total, a comment, a rule or a report's footer: not an order with something missing."""
    order, board, quantity = [row.cells[table.columns[name][0]] for name in _HEADINGS.required]
    if order and board and quantity.isdigit() and order[0] != "#":
        return False
    filled = [cell for cell in row.cells if cell.strip("-=_ ")]
    if (
        not filled
        or filled[0].startswith("# ")
        or (TOTAL.match(filled[0]) and not (order and board))
    ):
        return True
    is_unlabelled_total = filled == [quantity] and row is table.rows[-1]
    if is_unlabelled_total or (len(filled) == 1 and _SENTENCE.match(filled[0])):
        _log.warning("%s", table.error(row, f"{quote(filled[0])} is not an order, and is ignored"))
        return True
    return False


def _cell_readers(table: Table, plant: Plant) -> dict[str, Callable[[str], object]]:
    read_date = cache(DateReader(table.column("due") + table.column("release"), plant.date_order))
    readers: dict[str, Callable[[str], object]] = {
        "order": str,
        "board": lambda text: _board_id(text, plant),
        "quantity": QuantityReader(table.column("quantity"), plant.decimal_mark, table.delimiter),
        "due": read_date,
        "release": read_date,
        "priority": cache(_priority),
    }
    return {name: read for name, read in readers.items() if name in table.columns}


def _fields(
    row: Row, table: Table, readers: dict[str, Callable[[str], object]]
) -> Iterator[tuple[str, object]]:
    yield "type", "order.created"
    for name, read in readers.items():
        text = _unguarded(row.cells[table.columns[name][0]])
        required = name in _HEADINGS.required
        if required and not text:
            raise ValueError(f"{name} is empty")
        if required or text.lower() not in _NOTHING:
            try:
                yield name, read(text)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None


def _unguarded(text: str) -> str:
    """Without the ="007" that keeps Excel from reading an id as a number."""
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _board_id(text: str, plant: Plant) -> str:
    if text in plant.board_by_id:
        return text
    # Spreadsheets drop leading zeros, and ERP systems add them and write capitals.
    loose = text.casefold().lstrip("0")
    alike = [name for name in plant.board_by_id if name.casefold().lstrip("0") == loose]
    if len(alike) != 1:
        raise ValueError(unknown("board", text[:200], plant.board_by_id))
    return alike[0]


def _priority(text: str) -> str:
    if priority := _PRIORITIES.get(plain(text[:40]).strip("0123456789")):
        return priority
    raise ValueError(f"{quote(text)} is not low, normal or high")
