"""Whether each row is placed, and as which class."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import cache
from itertools import islice
from typing import NamedTuple

from linewise.files.boards.designators import expand
from linewise.files.boards.package_names import without_library
from linewise.files.boards.packages import CAUTIOUS, Handling, classify, classify_description
from linewise.files.boards.parts import Part, label
from linewise.files.boards.placements import Placement
from linewise.files.boards.settings import BoardSource, PackageRule
from linewise.files.boards.skips import reason_by_designator, skip_reason
from linewise.files.limits import MAX_ROWS


class Placed(NamedTuple):
    row: Placement
    name: str
    handling: Handling
    is_known: bool
    """False where the class is the cautious one, for want of a rule."""


class Judge:
    """The user's word on a designator comes first, then the plant's rules, then built-in ones."""

    def __init__(
        self,
        source: BoardSource,
        rules: Sequence[PackageRule],
        designators: set[str],
        in_bom: set[str],
    ) -> None:
        self.unused: list[str] = []
        """The entries of `skip` and `place` that name no designator."""
        self._rules = rules
        self._rule_for = cache(self._find_rule)
        self._in_bom = in_bom
        self._skip = self._selected(source.skip, designators)
        self._place = self._selected(source.place, designators)

    def skip_reason(self, row: Placement) -> str | None:
        name, part = row.designator.upper(), row.part
        if row.side is None:
            return "on neither side"
        if name in self._place:
            return None
        if name in self._skip:
            return "on the skip list"
        if (rule := self._rule_for(part.package, part.bom_package)) and not part.is_dnp:
            return rule.skip
        reason = skip_reason(part) or reason_by_designator(name, part)
        if self._in_bom and name not in self._in_bom and not (reason or label(part)):
            return "not in the BOM, and has no value"
        return reason

    def classed(self, rows: Sequence[Placement], names: Sequence[str]) -> list[Placed]:
        """All rows of one part get one class, however each spells its package."""
        parts: dict[str, set[Part]] = {}
        for row, name in zip(rows, names, strict=True):
            parts.setdefault(name, set()).add(row.part)
        known = {
            name: next(filter(None, map(self._handling, sorted(spellings))), None)
            for name, spellings in parts.items()
        }
        return [
            Placed(row, name, known[name] or CAUTIOUS, known[name] is not None)
            for row, name in zip(rows, names, strict=True)
        ]

    def _handling(self, part: Part) -> Handling | None:
        if (rule := self._rule_for(part.package, part.bom_package)) and rule.part_class:
            return Handling(rule.part_class, rule.feeder_slots)
        return (
            classify(part.package)
            or classify(part.bom_package)
            or classify_description(part.description)
            or classify_description(part.device)
            or classify_description("" if part.package else part.value)
        )

    def _find_rule(self, package: str, bom_package: str) -> PackageRule | None:
        names = {package, without_library(package), bom_package} - {""}
        for rule in self._rules:
            if any(
                _matches(name.upper(), pattern.upper()) for name in names for pattern in rule.match
            ):
                return rule
        return None

    def _selected(self, entries: Sequence[str], designators: set[str]) -> set[str]:
        selected: set[str] = set()
        for entry in entries:
            found: set[str] = set()
            for name in islice(expand(entry, designators), MAX_ROWS):
                if "*" in name or "?" in name:
                    found.update(each for each in designators if _matches(each, name))
                elif name in designators:
                    found.add(name)
            selected |= found
            if not found:
                self.unused.append(entry)
        return selected


def _matches(name: str, pattern: str) -> bool:
    return fnmatchcase(name, pattern.replace("[", "[[]"))
