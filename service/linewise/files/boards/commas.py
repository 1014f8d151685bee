"""Rows with more cells than headings, in which unquoted commas may have shifted the columns."""

import re

from linewise.files.boards.sides import side_of_layer
from linewise.files.tables import Row, Table

_WHOLE = re.compile(r"[-+]?\d+")
_DECIMALS = re.compile(r"\d+ ?[a-z]*")


def mend_shifted_rows(table: Table) -> None:
    """Join decimal commas if every row has them. Any other row that may be shifted is refused."""
    width = len(table.headings)
    longer = [row for row in table.rows if len(row.cells) > width]
    if not longer or table.delimiter in (None, " "):
        return
    if table.delimiter == "," and len(longer) == len(table.rows) and _join_decimals(table):
        table.warnings.append("the positions have unquoted decimal commas, and are read so")
        return
    # Some tools end every row with a delimiter.
    usual = min(len(row.cells) for row in table.rows)
    for row in longer:
        if (len(row.cells) > usual or any(row.cells[width:])) and not _is_in_line(table, row):
            raise table.error(
                row,
                f"more cells than headings; quote any cell that holds {table.delimiter!r}, "
                "or write decimals with a point",
            )


def _is_in_line(table: Table, row: Row) -> bool:
    """Whether the surplus must come after the position, as in a description at the end."""
    x, y = table.columns["x"][0], table.columns["y"][0]
    side = table.columns.get("side", [-1])[0]
    if side >= 0 and not side_of_layer(row.cells[side]):
        return not any(row.cells[len(table.headings) :]) and side < x
    is_whole = _WHOLE.fullmatch(row.cells[x]) or _WHOLE.fullmatch(row.cells[y])
    return side > max(x, y) or not is_whole or table.delimiter != ","


def _join_decimals(table: Table) -> bool:
    columns, width = table.columns, len(table.headings)
    lengths = sorted(columns["x"] + columns["y"])
    for split in (lengths, sorted(lengths + columns.get("rotation", [])[:1])):
        rows = [_joined(row.cells, split, width) for row in table.rows]
        if None not in rows:
            table.rows = [Row(r.line, c) for r, c in zip(table.rows, rows, strict=True) if c]
            return True
    return False


def _joined(cells: list[str], split: list[int], width: int) -> list[str] | None:
    if len(cells) != width + len(split):
        return None
    cells = cells.copy()
    for index in split:
        if not (_WHOLE.fullmatch(cells[index]) and _DECIMALS.fullmatch(cells[index + 1])):
            return None
        cells[index : index + 2] = [f"{cells[index]}.{cells[index + 1]}"]
    return cells
