"""One placement file, as rows with a side and a position in millimetres."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from linewise.domain.errors import quote
from linewise.domain.fields import Side
from linewise.files.boards import coordinates
from linewise.files.boards.columns import PLACEMENT_HEADINGS
from linewise.files.boards.commas import mend_shifted_rows
from linewise.files.boards.designs import design_tables
from linewise.files.boards.headless import find_headless_table, numbered_table, xpedition_table
from linewise.files.boards.marks import find_dnp_columns
from linewise.files.boards.parts import Part, read_parts, tidy_name
from linewise.files.boards.remarks import set_remarks_aside
from linewise.files.boards.settings import BoardSource, Unit
from linewise.files.boards.sides import find_side_column, read_sides
from linewise.files.boards.spaced import find_spaced_table
from linewise.files.headings import Vocabulary
from linewise.files.limits import MAX_DESIGN_BYTES
from linewise.files.tables import (
    Document,
    Table,
    as_document,
    find_tables,
    no_table,
    require_headings,
)
from linewise.files.text import read_bytes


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
        titles = set_remarks_aside(table)
        mend_shifted_rows(table)
        find_side_column(table)
        find_dnp_columns(table, is_named=bool(source.columns.dnp or source.columns.fitted))
        designators = [tidy_name(name) or "?" for name in table.column("designator")]
        xs, ys = _positions_mm(table, source.units)
        sides = read_sides(table, side, titles.sides, path)
        parts = titles.applied(read_parts(table), designators)
        placements += map(Placement, designators, sides, xs, ys, _angles(table), parts)
        warnings += [f"{path.name}: {each}" for each in table.warnings + titles.sections.warnings()]
    return placements, list(dict.fromkeys(warnings))


def _find_tables(path: Path, source: BoardSource) -> list[Table]:
    mapping = source.columns.model_dump(exclude_none=True)
    vocabulary = PLACEMENT_HEADINGS.preferring(mapping)
    if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises for some names that cannot exist.
        from linewise.files.boards.designs.odb import folder_tables

        return folder_tables(path, vocabulary, source.encoding)
    data = read_bytes(path, MAX_DESIGN_BYTES)
    if tables := design_tables(data, path, vocabulary, source.encoding):
        return tables
    document = as_document(data, path, source.encoding)
    tables = _tables_in(document, vocabulary, mapping)
    tables[0].warnings += document.warnings
    return tables


def _tables_in(
    document: Document, vocabulary: Vocabulary, mapping: Mapping[str, str]
) -> list[Table]:
    if any(map(str.isdecimal, mapping.values())):
        return [numbered_table(document, mapping)]
    if not mapping and (table := xpedition_table(document)):
        return [table]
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


def _positions_mm(table: Table, chosen: Unit | None) -> tuple[list[float], list[float]]:
    (xs, x_units), (ys, y_units) = _lengths(table, "x"), _lengths(table, "y")
    stated = coordinates.stated_unit(table.headings[table.columns["x"][0]], table.preamble)
    if suffixes := Counter(filter(None, x_units + y_units)):
        unit = suffixes.most_common(1)[0][0]
        if (claimed := chosen or stated) and claimed != unit:
            table.warnings.append(f"the rows are marked {unit}, not {claimed}; read as {unit}")
    else:
        unit = chosen or _unmarked_unit(table, list(zip(xs, ys, strict=True)), stated)
    scale = coordinates.MILLIMETRES
    return (
        [x * scale[own or unit] for x, own in zip(xs, x_units, strict=True)],
        [y * scale[own or unit] for y, own in zip(ys, y_units, strict=True)],
    )


def _unmarked_unit(table: Table, points: list[tuple[float, float]], stated: Unit | None) -> Unit:
    unit = coordinates.likely_unit(points, stated)
    if unit != (stated or "mm"):
        claim = f"the header says {stated}" if stated else "no unit is stated"
        table.warnings.append(
            f"{claim}, but the positions only make sense in {unit}; set `units` if that is wrong"
        )
    return unit


def _lengths(table: Table, axis: str) -> tuple[list[float], list[Unit | None]]:
    """Each number, and the unit written after it."""
    texts = table.column(axis)
    if coordinates.are_plain_numbers(texts):
        return list(map(float, texts)), [None] * len(texts)
    lengths = list(_spelt_lengths(table, axis, texts))
    return [number for number, _ in lengths], [unit for _, unit in lengths]


def _spelt_lengths(
    table: Table, axis: str, texts: list[str]
) -> Iterator[tuple[float, Unit | None]]:
    for row, text in zip(table.rows, texts, strict=True):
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
