"""Which of the plant's boards an item of an order list is."""

import re
from collections import defaultdict
from collections.abc import Iterable

# Odoo writes "[code] name", ERPNext "code: name" and InvenTree "code | name | revision".
_CODE_AND_NAME = re.compile(r"\[([^\]]+)\] *(.*)|([^|]+?) \| ([^|]+)(?:\|.*)?|([^:]+): .*")
_LONGEST_ITEM = 400


class BoardFinder:
    def __init__(self, boards: Iterable[str]) -> None:
        self._found: dict[str, str | None] = {board: board for board in boards}
        self._alike = defaultdict(list)
        for board in self._found:
            self._alike[_loose(board)].append(board)

    def __call__(self, item: str) -> str | None:
        if item not in self._found:
            self._found[item] = next(filter(None, map(self._named, names_in(item))), None)
        return self._found[item]

    def _named(self, name: str) -> str | None:
        alike = self._alike.get(_loose(name), [])
        return name if name in alike else alike[0] if len(alike) == 1 else None


def names_in(item: str) -> list[str]:
    """The item as it is written, then its code and its name if it has both."""
    parts = _CODE_AND_NAME.fullmatch(item) if len(item) <= _LONGEST_ITEM else None
    return [item, *(name.strip() for name in (parts.groups() if parts else ()) if name)]


def _loose(name: str) -> str:
    """Spreadsheets drop leading zeros, and ERP systems add them and write capitals."""
    return name.casefold().lstrip("0") or name
