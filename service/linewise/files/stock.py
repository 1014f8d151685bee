"""Stock and its announced arrivals, from a spreadsheet."""

import re
from collections import defaultdict
from datetime import datetime
from pathlib import Path

from linewise.domain.errors import InputError, quote, unknown
from linewise.domain.events import MaterialUpdated, parse_event
from linewise.domain.fields import DAY_END, to_instant
from linewise.domain.plant import Plant
from linewise.files.dates import DateReader
from linewise.files.headings import Vocabulary
from linewise.files.quantities import QuantityReader
from linewise.files.tables import Table, find_tables, no_table, open_document

_HEADINGS = Vocabulary(
    {
        "part": """part, reel, part name, part number, part no, mpn, component, item, item number,
            item no, item code, material, material number, article, sku, bauteil, artikel""",
        "quantity": """quantity, qty, on hand, quantity on hand, qty on hand, stock, in stock,
            available, available quantity, unrestricted, inventory, bestand, menge""",
        "arrival": """arrival, arrives, arrival date, expected, expected date, expected arrival,
            eta, delivery date, delivery, due, due date, liefertermin, lieferdatum""",
        "incoming": """incoming, incoming quantity, arriving, on order, quantity on order, ordered,
            expected quantity, zugang, bestellt""",
    },
    required=("part", "quantity"),
)
_DATE_LIKE = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d{2,4}")
_MOST_FAULTS_SHOWN = 10


def read_stock(path: Path, plant: Plant) -> list[MaterialUpdated]:
    """An event for each part. Raises InputError, naming the bad rows, unless all are good.

    A row with no date is on hand, and one with a date arrives then. With a column of incoming
    quantities, the date is theirs. Rows of one part add up.
    """
    table = _find_table(Path(path))
    counts = [*table.column("quantity"), *table.column("incoming")]
    count = QuantityReader(counts, plant.decimal_mark, table.delimiter)
    date = DateReader(table.column("arrival"), plant.date_order)
    on_hand: dict[str, int] = defaultdict(int)
    arrivals: dict[str, dict[datetime, int]] = defaultdict(lambda: defaultdict(int))
    faults = []
    columns = (table.column(name) for name in ("part", "quantity", "arrival", "incoming"))
    for row, name, quantity, arrival, incoming in zip(table.rows, *columns, strict=True):
        try:
            if table.delimiter == "," and any(row.cells[len(table.headings) :]):
                raise ValueError("more cells than headings; quote any cell that holds ','")
            if (part := plant.reel(name)) not in plant.reel_widths:
                raise ValueError(unknown("part", name, plant.reel_widths))
            if arrival and "incoming" not in table.columns:
                quantity, incoming = "0", quantity
            if not (quantity or incoming):
                raise ValueError("quantity is empty")
            there, coming = (count(text) if text else 0 for text in (quantity, incoming))
            if min(there, coming) < 0:
                raise ValueError(f"{min(there, coming):,} is negative, which no stock can be")
            if coming and not arrival:
                raise ValueError(f"{coming:,} are incoming, with no date of arrival")
            on_hand[part] += there
            if coming:
                arrivals[part][to_instant(date(arrival), plant.zone, time_of_day=DAY_END)] += coming
        except ValueError as error:
            faults.append(str(table.error(row, error)))
        if len(faults) == _MOST_FAULTS_SHOWN:
            raise InputError("\n".join([*faults, "The rows after that were not checked."]))
    if faults:
        raise InputError("\n".join(faults))
    return [_event(table, plant, part, there, arrivals[part]) for part, there in on_hand.items()]


def _find_table(path: Path) -> Table:
    document = open_document(path)
    if (table := next(find_tables(document, _HEADINGS), None)) is None:
        remedy = "Name the columns part and quantity, and arrival for what is still to come."
        raise no_table(document, _HEADINGS, "a stock list", remedy)
    # Deliveries under a heading that is not understood would pass for stock on hand.
    for index in () if "arrival" in table.columns else table.unread_columns():
        cells = table.cells(index)
        if any(map(_DATE_LIKE.match, cells)) and not all(cells):
            raise InputError(
                f"{table.source}: some rows have a date under {quote(table.headings[index])}; "
                "name that column arrival if they are still to come, and else remove it"
            )
    return table


def _event(
    table: Table, plant: Plant, part: str, quantity: int, arrivals: dict[datetime, int]
) -> MaterialUpdated:
    listed = [{"time": time, "quantity": count} for time, count in sorted(arrivals.items())]
    data = {"type": "material.updated", "part": part, "quantity": quantity, "arrivals": listed}
    try:
        event = parse_event(data, plant.zone)
    except InputError as error:
        raise InputError(f"{table.source}: {part}: {error}") from None
    assert isinstance(event, MaterialUpdated)
    return event
