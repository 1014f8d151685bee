"""Titles between the rows of a table, which say something of the parts beneath them."""

import re
from dataclasses import dataclass, field

from linewise.domain.errors import quote
from linewise.files.boards.marks import DNP, SURFACE_MOUNT, THROUGH_HOLE, has_dnp_mark
from linewise.files.boards.parts import Part
from linewise.files.text import listed

_WORD = re.compile(r"[^\W\d_]+")
# Text that explains a mark, or names parts of its own, says nothing of the rows beneath it.
_NO_TITLE = re.compile(
    r"(?i)\w ?= ?\w|\b(?:means?|marked|denotes?|if|unless|when|except|excl\w*|incl\w*|with(?:out)?"
    r"|ohne|removed|no(?=.dn))\b|(?-i:\b(?!V|REV)[A-Z]{1,3}\d+\b)"
)
_POINTS_DOWN = re.compile(r"(?i)\b(?:following|follow|below|folgende\w*|suivants?)\b|以下")
_MOST_WORDS_IN_A_TITLE = 7
_MOST_WORDS_IN_A_STRAY_TITLE = 2


@dataclass
class Section:
    title: str = ""
    is_dnp: bool = False
    is_through_hole: bool = False
    designators: list[str] = field(default_factory=list)

    def applied(self, part: Part, designator: str) -> Part:
        self.designators.append(designator)
        if self.is_dnp:
            return part._replace(is_dnp=True)
        return part._replace(is_through_hole=True)

    def __bool__(self) -> bool:
        return self.is_dnp or self.is_through_hole


class Sections:
    """Follows the titles of one table. Each holds until the next."""

    def __init__(self, sheet: str = "") -> None:
        """The name of the table's `sheet` is a title that holds throughout."""
        self.current = self._of_sheet = Section()
        self._all: list[Section] = []
        self._notes: list[str] = []
        self.start(sheet)
        self._of_sheet, self._notes = self.current, []

    def start(self, title: str, is_at_left: bool = True) -> None:
        """Text further right may be the overflow of a description, so it has to say little else."""
        if not _WORD.search(title):
            return
        other_words = len(_WORD.findall(THROUGH_HOLE.sub("", DNP.sub("", title))))
        most_words = _MOST_WORDS_IN_A_TITLE if is_at_left else _MOST_WORDS_IN_A_STRAY_TITLE
        is_brief = other_words <= most_words or _POINTS_DOWN.search(title)
        if not is_brief or _NO_TITLE.search(title):
            if DNP.search(title):
                self._notes.append(f"the note {quote(title)} is not acted on")
            return
        is_dnp = has_dnp_mark(title.strip(":*-=# "))
        is_leaded = is_at_left and THROUGH_HOLE.search(title) and not SURFACE_MOUNT.search(title)
        self.current = Section(title, is_dnp, bool(is_leaded)) or self._of_sheet
        if self.current is not self._of_sheet:
            self._all.append(self.current)

    def warnings(self) -> list[str]:
        """Where a section ends is a judgement, so its parts are named."""
        return self._notes + [
            f"taken as {'not fitted' if section.is_dnp else 'through-hole'}, under the title "
            f"{quote(section.title)}: {listed(section.designators)}"
            for section in self._all
            if section.designators
        ]
