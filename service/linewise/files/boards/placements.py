"""One placement file, as rows with a side and a position in millimetres."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from linewise.domain.errors import quote
from linewise.domain.fields import Side
from linewise.files.boards import coordinates
from linewise.files.boards.columns import PLACEMENT_HEADINGS, side_named
from linewise.files.boards.headless import find_headless_table, numbered_table
from linewise.files.boards.parts import Part, is_yes, read_parts, tidy_name
from linewise.files.boards.settings import BoardSource, Unit
from linewise.files.boards.spaced import find_spaced_table
from linewise.files.limits import MAX_PREAMBLE_ROWS
from linewise.files.tables import (
    TOTAL,
    Table,
    find_tables,
    no_table,
    open_document,
    require_headings,
)

_SIDE_IN_PREAMBLE = re.compile(r"(?im)^\W*(?:side|layer)\s*[:=]\s*(\S+)")
_BOTTOM_IN_NAME = re.compile(r"(?i)(?<![a-z])(?:bottom|bot|back|b[._]cu)(?![a-z])")
_COMMENT = re.compile(r"#(?![A-Za-z]*\d+$)|//")
_RULE = "-=_ "
_MOST_REMARKS_SHOWN = 5
_PART_FIRST = re.compile(r"[A-Za-z$_]{1,8}\d+\S*(?:\s|$)")


class Placement(NamedTuple):
    designator: str
    side: Side | None
    """None for a row on neither side."""
    x_mm: float
    y_mm: float
    rotation: float
    part: Part


def read_placements(
    path: Path, source: BoardSource, side: Side | None
) -> tuple[list[Placement], list[str]]:
    """The rows of a file, and warnings. `side` is the one that the user says it holds."""
    placements: list[Placement] = []
    warnings: list[str] = []
    for table in _find_tables(path, source):
        _set_remarks_aside(table)
        designators = [tidy_name(name) or "?" for name in table.column("designator")]
        points = _points_mm(table, source.units)
        sides = _sides(table, side, path)
        rows = zip(designators, sides, points, _angles(table), read_parts(table), strict=True)
        placements += [
            Placement(name, on, x, y, turn, part) for name, on, (x, y), turn, part in rows
        ]
        warnings += [f"{path.name}: {warning}" for warning in table.warnings]
    return placements, warnings


def _find_tables(path: Path, source: BoardSource) -> list[Table]:
    document = open_document(path, source.encoding)
    mapping = source.columns.model_dump(exclude_none=True)
    vocabulary = PLACEMENT_HEADINGS.preferring(mapping)
    if any(map(str.isdecimal, mapping.values())):
        return [numbered_table(document, mapping)]
    tables = list(find_tables(document, vocabulary))
    if not tables and (table := find_spaced_table(document, vocabulary)):
        tables = [table]
    if not tables and not mapping and (table := find_headless_table(document)):
        tables = [table]
    if not tables:
        remedy = "Name its columns with --column, or with `columns` in the plant file."
        raise no_table(document, vocabulary, "a placement file", remedy)
    for table in tables:
        require_headings(table, mapping)
        if "top/bottom" in table.headings and "package" not in table.columns:
            table.columns["package"] = table.columns.pop("description", [])  # As gEDA has it.
    return tables


def _set_remarks_aside(table: Table) -> None:
    """Comments, rules and footers. A row that names a part is never one, even if it is broken."""
    designator, x, y = (table.columns[name][0] for name in ("designator", "x", "y"))
    heading = table.headings[x] or None
    rows, remarks = [], []
    for row in table.rows:
        cells = row.cells
        if _COMMENT.match(cells[0]) or cells[x] == heading:
            remarks.append(" ".join(cells))
        elif TOTAL.fullmatch(cells[0].rstrip(":")) and not any(map(side_named, cells)):
            continue
        elif (cells[x] + cells[y]).strip(_RULE) or _PART_FIRST.match(cells[designator] or cells[0]):
            rows.append(row)
        elif text := " ".join(cells).strip(_RULE):
            remarks.append(text)
            table.warnings.append(f"line {row.line} has no position, and is ignored: {quote(text)}")
    table.rows = rows
    table.preamble = "\n".join([table.preamble, *remarks[:MAX_PREAMBLE_ROWS]])
    del table.warnings[_MOST_REMARKS_SHOWN:]


def _points_mm(table: Table, chosen: Unit | None) -> list[tuple[float, float]]:
    xs, ys = list(_lengths(table, "x")), list(_lengths(table, "y"))
    stated = coordinates.stated_unit(table.headings[table.columns["x"][0]], table.preamble)
    suffixes = Counter(unit for _, unit in xs + ys if unit)
    if suffixes:
        unit = suffixes.most_common(1)[0][0]
        if (claimed := chosen or stated) and claimed != unit:
            table.warnings.append(f"the rows are marked {unit}, not {claimed}; read as {unit}")
    else:
        points = [(x, y) for (x, _), (y, _) in zip(xs, ys, strict=True)]
        unit = chosen or _unmarked_unit(table, points, stated)
    scale = coordinates.MILLIMETRES
    return [
        (x * scale[x_unit or unit], y * scale[y_unit or unit])
        for (x, x_unit), (y, y_unit) in zip(xs, ys, strict=True)
    ]


def _unmarked_unit(table: Table, points: list[tuple[float, float]], stated: Unit | None) -> Unit:
    unit = coordinates.likely_unit(points, stated)
    if unit != (stated or "mm"):
        claim = f"the header says {stated}" if stated else "no unit is stated"
        table.warnings.append(
            f"{claim}, but the positions only make sense in {unit}; set `units` if that is wrong"
        )
    return unit


def _lengths(table: Table, axis: str) -> Iterator[tuple[float, Unit | None]]:
    for row, text in zip(table.rows, table.column(axis), strict=True):
        try:
            yield coordinates.read_number(text)
        except ValueError:
            cause = f"{axis} is {quote(text)}, not a number"
            whole = quote(" ".join(filter(None, row.cells)))
            raise table.error(row, cause if text else f"found no position in {whole}") from None


def _angles(table: Table) -> list[float]:
    texts = table.column("rotation")
    angles = {}
    for text in dict.fromkeys(texts):
        try:
            angles[text] = coordinates.read_angle(text)
        except ValueError:
            row = table.rows[texts.index(text)]
            raise table.error(row, f"rotation is {quote(text)}, not a number") from None
    if "rotation" not in table.columns:
        table.warnings.append("found no rotation column, so every rotation is given as 0")
    return [angles[text] for text in texts]


def _sides(table: Table, chosen: Side | None, path: Path) -> list[Side | None]:
    """A row's own word comes first, then the user's, the header's and the file name's."""
    header = _SIDE_IN_PREAMBLE.search(table.preamble)
    claimed = chosen or (side_named(header[1]) if header else None)
    layers = table.column("side")
    angles = table.column("rotation")
    sides: list[Side | None]
    if any(layers):
        sides = [side_named(layer) if layer else claimed for layer in layers]
    elif "mirror" in table.columns:
        sides = ["bottom" if is_yes(mark) else "top" for mark in table.column("mirror")]
    elif angles and all(angle[:1].isalpha() for angle in angles):  # Eagle mirrors with "MR90".
        sides = ["bottom" if "M" in angle else "top" for angle in angles]
    else:
        return [claimed or _side_by_name(table, path)] * len(layers)
    for row, side in zip(table.rows, sides, strict=True):
        if not side:
            table.require_no_extra_cells(row)
    if claimed and (others := sum(side not in (claimed, None) for side in sides)):
        table.warnings.append(
            f"said to hold the {claimed} side, but {others} rows say otherwise; the rows count"
        )
    if strays := Counter(layer for layer, side in zip(layers, sides, strict=True) if not side):
        names = ", ".join(map(quote, list(strays)[:5]))
        table.warnings.append(f"{strays.total()} rows are on neither side ({names}) and left out")
    return sides


def _side_by_name(table: Table, path: Path) -> Side:
    by_suffix: dict[str, Side] = {".mnt": "top", ".mnb": "bottom"}
    if side := by_suffix.get(path.suffix.lower()):
        return side
    name = path.name + table.source.removeprefix(str(path))
    side = "bottom" if _BOTTOM_IN_NAME.search(name) else "top"
    table.warnings.append(f"the rows name no side, and are taken as {side}")
    return side
