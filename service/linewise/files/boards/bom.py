"""A bill of materials, joined to the placements by designator."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from linewise.domain.errors import InputError, quote
from linewise.files.boards.columns import BOM_HEADINGS
from linewise.files.boards.designators import expand
from linewise.files.boards.marks import DNP, find_dnp_columns, has_dnp_mark
from linewise.files.boards.parts import Part, label, read_parts
from linewise.files.boards.remarks import COMMENT_MARKS, is_comment
from linewise.files.boards.sections import Sections
from linewise.files.boards.settings import BoardSource
from linewise.files.boards.spaced import find_aligned_table
from linewise.files.limits import MAX_ROWS, too_large
from linewise.files.tables import Row, Table, find_tables, no_table, open_document, require_headings
from linewise.files.text import listed

_WITH_ASIDE = re.compile(r"([^\s,;()]{1,64}) ?(?:\(([^()\d]{2,30})\)|[ :-](DN[PIF])\b)")
_DESIGNATOR = re.compile(r"[A-Z$_]{1,10}\d\S*")
_PUNCTUATION = re.compile(r"[:()]|\.(?= |$)")


@dataclass
class Bom:
    parts: dict[str, Part] = field(default_factory=dict)
    """By designator, in capitals."""
    warnings: list[str] = field(default_factory=list)


def read_bom(path: Path, source: BoardSource, designators: set[str]) -> Bom:
    """`designators` are those of the placement files, in capitals."""
    bom = Bom()
    conflicts = []
    tables = _tables(path, source, designators, bom.warnings)
    entries = (entry for table in tables for entry in _entries(table, designators))
    for count, (name, part) in enumerate(entries):
        if count >= MAX_ROWS:
            raise too_large(path, MAX_ROWS, "designators")
        earlier = bom.parts.setdefault(name, part)
        if earlier == part:
            continue
        fitted, other = (part, earlier) if earlier.is_dnp else (earlier, part)
        # Variants list a designator once for each part. The same part again is marked off.
        if other.is_dnp and label(other) in ("", label(fitted)):
            bom.parts[name] = fitted._replace(is_dnp=True)
        else:
            conflicts.append(name)
            bom.parts[name] = fitted
    if designators and designators.isdisjoint(bom.parts):
        raise InputError(f"{path}: none of its designators is in the placement file")
    if dropped := [
        name for name in _commented_out(tables[0], designators) if name not in bom.parts
    ]:
        bom.parts |= dict.fromkeys(dropped, Part(is_dnp=True))
        bom.warnings.append(f"commented out, and not placed: {listed(dropped)}")
    bom.warnings += [warning for table in tables for warning in table.warnings]
    if conflicts:
        bom.warnings.append(
            "listed as different parts, of which the first that is fitted counts: "
            + listed(conflicts)
        )
    bom.warnings = [f"{path.name}: {warning}" for warning in bom.warnings]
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
        stock_number=listed.stock_number or placed.stock_number,
        is_surface_mount=placed.is_surface_mount or listed.is_surface_mount,
        kind=placed.kind or listed.kind,
        part_class=listed.part_class or placed.part_class,
        size_mm=placed.size_mm,
    )


def _tables(
    path: Path, source: BoardSource, designators: set[str], warnings: list[str]
) -> list[Table]:
    """The first, and any sheet of parts that are not fitted."""
    document = open_document(path, source.encoding)
    mapping = source.bom_columns.model_dump(exclude_none=True)
    vocabulary = BOM_HEADINGS.preferring(mapping)
    found = list(find_tables(document, vocabulary))
    if not found and (aligned := find_aligned_table(document, vocabulary)):
        found = [aligned]
    if not found:
        remedy = "Name its columns with --bom-column, or with `bom_columns` in the plant file."
        raise no_table(document, vocabulary, "a BOM", remedy)
    fitted = [table for table in found if not _is_dnp_sheet(table)]
    lists = find_tables(document, vocabulary.requiring("designator")) if document.sheets[1:] else ()
    tables = fitted[:1] + [table for table in lists if _is_dnp_sheet(table)]
    warnings += document.warnings
    if fitted[1:]:
        warnings.append(f"these sheets are not read: {listed(each.sheet for each in fitted[1:])}")
    for table in tables:
        _choose_columns(table, mapping if table is tables[0] else {}, designators)
    return tables


def _is_dnp_sheet(table: Table) -> bool:
    return Sections(table.sheet).current.is_dnp


def _choose_columns(table: Table, mapping: Mapping[str, str], designators: set[str]) -> None:
    require_headings(table, mapping)

    # "Reference" and "Parts" mean other things in some BOMs, so the content decides.
    def hits(index: int) -> int:
        firsts = (next(expand(row.cells[index], designators), "") for row in table.rows[:200])
        return sum(name in designators for name in firsts)

    table.columns["designator"].sort(key=hits, reverse=True)
    # A title may stand in any column, and must not be taken for a mark in that column.
    rows = table.rows
    table.rows = [row for row in rows if not _title(table, row, designators)]
    find_dnp_columns(table, is_named="dnp" in mapping or "fitted" in mapping)
    table.rows = rows


def _is_lone(row: Row) -> bool:
    return row.cells.count("") == len(row.cells) - 1


def _entries(table: Table, designators: set[str]) -> Iterator[tuple[str, Part]]:
    previous, sections, short = Part(), Sections(table.sheet), []
    columns = table.column("designator"), table.column("quantity"), read_parts(table)
    for row, text, quantity, part in zip(table.rows, *columns, strict=True):
        if title := _title(table, row, designators):
            words = islice(expand(_PUNCTUATION.sub(" ", title), designators), MAX_ROWS)
            if DNP.search(title) and (named := [word for word in words if word in designators]):
                # Such as "Do not fit R4 and R5", which says nothing of the rows below.
                table.warnings.append(f"left off, going by {quote(title)}: {listed(named)}")
                yield from ((name, Part(is_dnp=True)) for name in named)
            else:
                sections.start(title, any(row.cells[: table.columns["designator"][0] + 1]))
            previous = Part() if text or sections.current else previous
            continue
        if is_comment(row.cells[0]) or not text:
            continue
        # A long list runs on into rows of its own.
        part = previous = previous if _is_lone(row) else part
        text, marked = _without_marks(text)
        count = 0
        for name in expand(text, designators):
            own = part._replace(is_dnp=True) if name in marked else part
            own = sections.current.applied(own, name) if sections.current else own
            count += name in designators and not own.is_dnp
            yield name, own
        if count and quantity and _is_less(quantity, count):
            short.append(table.place(row))
    table.warnings += sections.warnings()
    if short:
        table.warnings.append(
            f"the quantity is less than the designators, which are all placed: {listed(short)}"
        )


def _commented_out(table: Table, designators: set[str]) -> Iterator[str]:
    listings = (
        listing.lstrip(COMMENT_MARKS)
        for row, listing in zip(table.rows, table.column("designator"), strict=True)
        if is_comment(row.cells[0]) and not _is_lone(row)
    )
    names = (name for listing in listings for name in expand(listing, designators))
    return (name for name in islice(names, MAX_ROWS) if name in designators)


def _is_less(quantity: str, designators: int) -> bool:
    """A dash or a word, where the number should be, may mean none."""
    return int(quantity[:9]) < designators if quantity.isdecimal() else not quantity[0].isdigit()


def _without_marks(listing: str) -> tuple[str, set[str]]:
    """For "C3, C4 (DNP)", the designators alone and those that are marked off."""
    marked: set[str] = set()

    def unmarked(match: re.Match[str]) -> str:
        if not has_dnp_mark((match[2] or match[3]).upper()):
            return match[0]
        marked.update(islice(expand(match[1], ()), MAX_ROWS - min(len(marked), MAX_ROWS)))
        marked.add(match[1].upper())
        return match[1]

    if "(" in listing or "DN" in listing:
        listing = _WITH_ASIDE.sub(unmarked, listing)
    return listing, marked


def _title(table: Table, row: Row, designators: set[str]) -> str:
    """The text of a row that is a title or a note."""
    listing, is_lone = row.cells[table.columns["designator"][0]], _is_lone(row)
    if not is_lone and listing.upper() in designators:
        return ""
    words = _without_marks(listing)[0].upper().replace(",", " ").split()
    are_designators = (word in designators or _DESIGNATOR.fullmatch(word) for word in words)
    if words and (all if is_lone else any)(are_designators):
        return ""
    if is_lone or table.delimiter == " ":  # Aligned columns cut a title into pieces.
        return " ".join(filter(None, row.cells))
    texts = {cell for cell in row.cells if not cell.isdecimal()} - {""}
    if len(texts) == 1 and DNP.search(text := texts.pop()):  # Merged cells may each repeat it.
        return text
    # A running number, a note or a column that is filled all the way down may stand beside it.
    read = (indices for name, indices in table.columns.items() if name != "remark")
    said = [row.cells[index] for indices in read for index in indices if row.cells[index]]
    if DNP.search(listing) or (len(said) == 1 and (listing or DNP.search(said[0]))):
        return listing or said[0]
    return ""
