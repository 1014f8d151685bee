"""The rows of a placement file that are no placements: comments, titles, rules and footers."""

import re
from dataclasses import dataclass, field

from linewise.domain.errors import quote
from linewise.domain.fields import Side
from linewise.files.boards.coordinates import NUMBER
from linewise.files.boards.parts import Part
from linewise.files.boards.sections import Section, Sections
from linewise.files.boards.sides import side_in_title, side_named
from linewise.files.cells import is_error
from linewise.files.limits import MAX_PREAMBLE_ROWS
from linewise.files.tables import TOTAL, Row, Table
from linewise.files.text import listed

_COMMENT = re.compile(r"#(?!\d*$)|//|[%;]|(?:\*|--) [A-Za-z]")
COMMENT_MARKS = "#/%;*- "

_RULE = "-=_ "
_MOST_REMARKS_SHOWN = 5
_PART_FIRST = re.compile(r"[A-Za-z$_]{1,8}\d+\S*(?:\s|$)")


@dataclass
class Titles:
    """What the titles say of each row that is left."""

    sections: Sections
    sides: list[Side | None] = field(default_factory=list)
    marked: dict[int, Section] = field(default_factory=dict)
    """By the row's index."""

    def applied(self, parts: list[Part], designators: list[str]) -> list[Part]:
        for index, section in self.marked.items():
            parts[index] = section.applied(parts[index], designators[index])
        return parts


def is_comment(first_cell: str) -> bool:
    return (
        not first_cell[:1].isalnum()
        and bool(_COMMENT.match(first_cell))
        and not is_error(first_cell)
    )


def set_remarks_aside(table: Table) -> Titles:
    """A row that names a part is never a remark, even if it is broken, unless commented out."""
    designator, x, y = (table.columns[name][0] for name in ("designator", "x", "y"))
    heading = table.headings[x] or None
    titles, side = Titles(Sections(table.sheet)), None
    section = titles.sections.current or None
    rows: list[Row] = []
    remarks, ignored, commented_out = [], [], []
    for row in table.rows:
        cells = row.cells
        first = cells[0]
        if cells[x] == heading or is_comment(first):
            remarks.append(text := " ".join(cells))
            side = side_in_title(text) or side
            if NUMBER.fullmatch(cells[x]) and NUMBER.fullmatch(cells[y]):
                commented_out.append(cells[designator].lstrip(COMMENT_MARKS) or f"line {row.line}")
        elif TOTAL.fullmatch(first.rstrip(":")) and not any(map(side_named, cells)):
            continue
        elif (cells[x] + cells[y]).strip(_RULE) or _PART_FIRST.match(cells[designator] or first):
            if section:
                titles.marked[len(rows)] = section
            rows.append(row)
            titles.sides.append(side)
        elif text := " ".join(cells).strip(_RULE):
            remarks.append(text)
            titles.sections.start(text)
            section, side = titles.sections.current or None, side_in_title(text) or side
            if not (section or side_in_title(text)):
                ignored.append(f"line {row.line} has no position, and is ignored: {quote(text)}")
    table.rows = rows
    # Some tools state the unit below the header.
    units = (text for text in remarks[:MAX_PREAMBLE_ROWS] if not side_in_title(text))
    table.preamble = "\n".join([table.preamble, *units])
    table.warnings += ignored[:_MOST_REMARKS_SHOWN]
    if commented_out:
        table.warnings.append(f"commented out, and not placed: {listed(commented_out)}")
    return titles
