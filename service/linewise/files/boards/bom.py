"""A bill of materials, joined to the placements by designator."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from linewise.domain.errors import InputError
from linewise.files.boards.columns import BOM_HEADINGS
from linewise.files.boards.designators import expand
from linewise.files.boards.parts import Part, read_parts
from linewise.files.boards.settings import BoardSource
from linewise.files.boards.spaced import find_aligned_table
from linewise.files.limits import MAX_ROWS, too_large
from linewise.files.tables import Table, find_tables, no_table, open_document, require_headings
from linewise.files.text import listed

_ZERO = re.compile(r"0(?:[.,]0*)?|(?i:dn[pif])")
_MARKED_DNP = re.compile(r"(?i)([^\s,;()]{1,64}) ?\((?:dn[pif]|n[cpm])\)")
_DESIGNATOR = re.compile(r"[A-Z$_]{1,10}\d\S*")


@dataclass
class Bom:
    parts: dict[str, Part] = field(default_factory=dict)
    """By designator, in capitals."""
    warnings: list[str] = field(default_factory=list)


def read_bom(path: Path, source: BoardSource, designators: set[str]) -> Bom:
    """`designators` are those of the placement files, in capitals."""
    bom = Bom()
    conflicts = []
    for count, (name, part) in enumerate(_entries(_table(path, source, designators), designators)):
        if count >= MAX_ROWS:
            raise too_large(path, MAX_ROWS, "designators")
        earlier = bom.parts.setdefault(name, part)
        if earlier != part:
            conflicts.append(name)
            bom.parts[name] = part if earlier.is_dnp else earlier
    if designators and designators.isdisjoint(bom.parts):
        raise InputError(f"{path}: none of its designators is in the placement file")
    if conflicts:
        bom.warnings.append(
            f"{path.name}: listed as different parts, of which the first that is fitted counts: "
            + listed(conflicts)
        )
    return bom


def merged(placed: Part, listed: Part) -> Part:
    """The BOM knows best what is bought, and the placement file what it is soldered to."""
    return Part(
        value=listed.value or placed.value,
        package=placed.package or listed.package,
        part_number=listed.part_number or placed.part_number,
        device=listed.device or placed.device,
        description=listed.description or placed.description,
        rating=listed.rating or placed.rating,
        is_dnp=placed.is_dnp or listed.is_dnp,
        is_through_hole=placed.is_through_hole or listed.is_through_hole,
        bom_package=listed.package if placed.package else "",
    )


def _table(path: Path, source: BoardSource, designators: set[str]) -> Table:
    document = open_document(path, source.encoding)
    mapping = source.bom_columns.model_dump(exclude_none=True)
    vocabulary = BOM_HEADINGS.preferring(mapping)
    table = next(find_tables(document, vocabulary), None)
    table = table or find_aligned_table(document, vocabulary)
    if table is None:
        remedy = "Name its columns with --bom-column, or with `bom_columns` in the plant file."
        raise no_table(document, vocabulary, "a BOM", remedy)
    require_headings(table, mapping)

    # "Reference" and "Parts" mean other things in some BOMs, so the content decides.
    def hits(index: int) -> int:
        firsts = (next(expand(row.cells[index], designators), "") for row in table.rows[:200])
        return sum(name in designators for name in firsts)

    table.columns["designator"].sort(key=hits, reverse=True)
    return table


def _entries(table: Table, designators: set[str]) -> Iterator[tuple[str, Part]]:
    previous = Part()
    columns = table.column("designator"), table.column("quantity"), read_parts(table)
    for row, text, quantity, part in zip(table.rows, *columns, strict=True):
        if row.cells[0].startswith("# "):
            continue
        if text and sum(map(bool, row.cells)) == 1:
            # A long list runs on into rows of its own. Any other lone cell is a section's title.
            if not all(
                _DESIGNATOR.fullmatch(word) for word in text.upper().replace(",", " ").split()
            ):
                continue
            part = previous
        elif _ZERO.fullmatch(quantity):
            part = part._replace(is_dnp=True)
        previous = part
        marked = {name.upper() for name in _MARKED_DNP.findall(text)} if "(" in text else ()
        for name in expand(_MARKED_DNP.sub(r"\1", text) if marked else text, designators):
            yield name, part._replace(is_dnp=True) if name in marked else part
