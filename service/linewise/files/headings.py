"""What the headings of a table mean."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from copy import copy
from functools import lru_cache

Columns = dict[str, list[int]]
"""Each field with the columns that may hold it, best first."""

_ASIDE = re.compile(r"[(\[][^()\[\]]*[)\]]|^(?:Fields|Columns|Format):")
_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")
_LONGEST_HEADING = 80


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Only the letters and digits, in lower case and without accents."""
    return _NOT_ALPHANUMERIC.sub("", unicodedata.normalize("NFKD", text).casefold())


class Vocabulary:
    """The fields of one kind of table, with the headings that each goes by."""

    def __init__(
        self,
        synonyms: Mapping[str, str],
        required: Sequence[str],
        stand_ins: Mapping[str, str] | None = None,
    ) -> None:
        """`synonyms` gives each field's headings, comma-separated and best first.

        A requirement may be "this or that". A field with no column takes one from its stand-in.
        """
        self.required = required
        self._stand_ins = stand_ins or {}
        self._meanings: dict[str, tuple[str, int]] = {}
        for field, headings in synonyms.items():
            for rank, heading in enumerate(headings.split(",")):
                self._meanings.setdefault(plain(heading), (field, rank))

    def preferring(self, mapping: Mapping[str, str]) -> "Vocabulary":
        """A copy in which the user's own headings, by field, come first."""
        changed = copy(self)
        own = {plain(heading): (field, -1) for field, heading in mapping.items()}
        changed._meanings = self._meanings | own
        return changed

    def requiring(self, *required: str) -> "Vocabulary":
        changed = copy(self)
        changed.required = required
        return changed

    def field(self, heading: str) -> str | None:
        meaning = self._meaning(heading)
        return meaning[0] if meaning else None

    def columns(self, headings: Sequence[str]) -> Columns:
        meanings = [(self._meaning(heading), index) for index, heading in enumerate(headings)]
        columns: Columns = {}
        for (field, _), index in sorted((meaning, index) for meaning, index in meanings if meaning):
            columns.setdefault(field, []).append(index)
        for field, other in self._stand_ins.items():
            if field not in columns and other in columns:
                columns[field], rest = columns[other][:1], columns.pop(other)[1:]
                columns |= {other: rest} if rest else {}
        return columns

    def missing(self, columns: Columns) -> list[str]:
        choices = (need.split(" or ") for need in self.required)
        return [fields[0] for fields in choices if columns.keys().isdisjoint(fields)]

    def _meaning(self, heading: str) -> tuple[str, int] | None:
        if not 0 < len(heading) <= _LONGEST_HEADING:
            return None
        meanings = self._meanings
        return meanings.get(plain(heading)) or meanings.get(plain(_ASIDE.sub("", heading)))
