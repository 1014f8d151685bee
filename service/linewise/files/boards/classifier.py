"""Whether each row is placed, and as which class."""

from collections.abc import Collection, Mapping, Sequence
from fnmatch import fnmatchcase
from functools import cache
from itertools import islice
from typing import NamedTuple

from linewise.domain.errors import quote
from linewise.files.boards.designators import expand
from linewise.files.boards.package_names import without_library
from linewise.files.boards.packages import (
    CAUTIOUS,
    Handling,
    classify,
    classify_description,
    classify_outline,
)
from linewise.files.boards.part_numbers import package_in
from linewise.files.boards.parts import Part, label
from linewise.files.boards.placements import Placement
from linewise.files.boards.settings import BoardSource, PackageRule
from linewise.files.boards.skips import THROUGH_HOLE, reason_by_designator, skip_reason
from linewise.files.limits import MAX_ROWS
from linewise.files.text import listed


class Placed(NamedTuple):
    row: Placement
    name: str
    handling: Handling
    is_known: bool
    """False where the class is the cautious one, for want of a rule."""


class Classifier:
    """The user's word on a designator comes first, then the plant's rules, then the files'."""

    def __init__(
        self,
        source: BoardSource,
        rules: Sequence[PackageRule],
        stated_classes: Mapping[str, str],
        designators: set[str],
        original: Mapping[str, str],
    ) -> None:
        """`original` gives the designator that each on a panel is a numbered copy of."""
        self.unused: list[str] = []
        """The entries of `skip` and `place` that name no designator."""
        self._rules = rules
        self._stated_classes = stated_classes
        self._rule_for = cache(self._find_rule)
        self._verdict = cache(self._find_verdict)
        self._original = original
        self._skip = self._selected(source.skip, designators)
        self._place = self._selected(source.place, designators)

    def skip_reason(self, row: Placement, is_missing_from_bom: bool) -> str | None:
        name = row.designator.upper()
        if row.side is None:
            return "on neither side"
        if name in self._place:
            return None
        if name in self._skip:
            return "on the skip list"
        reason, is_settled = self._verdict(row.part)
        if reason or is_settled:
            return reason
        if reason := reason_by_designator(self._original.get(name, name), row.part):
            return reason
        if is_missing_from_bom and not label(row.part):
            return "not in the BOM, and has no value"
        return None

    def _find_verdict(self, part: Part) -> tuple[str | None, bool]:
        """Why the part is skipped, and whether that holds whatever its designator."""
        if (rule := self._rule_for(part.package, part.bom_package)) and not part.is_dnp:
            return rule.skip, True
        reason = skip_reason(part)
        if part.part_class not in self._stated_classes:
            return reason, bool(label(part) and classify(part.package))
        # To give a part a class is to say that a machine places it.
        return (None if reason == THROUGH_HOLE and not part.is_through_hole else reason), True

    def classed(self, rows: Sequence[Placement], names: Sequence[str]) -> list[Placed]:
        """All rows of one part get one class, however each spells its package."""
        parts: dict[str, list[Part]] = {}
        for name, part in sorted(set(zip(names, (row.part for row in rows), strict=True))):
            parts.setdefault(name, []).append(part)
        known = {name: self._handling(spellings) for name, spellings in parts.items()}
        return [
            Placed(row, name, known[name] or CAUTIOUS, known[name] is not None)
            for row, name in zip(rows, names, strict=True)
        ]

    def _handling(self, spellings: Sequence[Part]) -> Handling | None:
        for part in spellings:
            if (rule := self._rule_for(part.package, part.bom_package)) and rule.part_class:
                return Handling(rule.part_class, rule.feeder_slots)
        built_in = next(filter(None, map(_built_in_handling, spellings)), None)
        for part in spellings:
            if stated := self._stated_classes.get(part.part_class):
                # The rules may know the width of the tape too.
                return built_in if built_in and built_in.part_class == stated else Handling(stated)
        return built_in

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
        designators = designators.union(self._original.values()) if entries else designators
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
        return selected | {name for name, stem in self._original.items() if stem in selected}


def stated_classes(
    words: Collection[str], classes: Collection[str], is_named: bool
) -> tuple[dict[str, str], list[str]]:
    """The class that each word of a class column means, and warnings.

    Allegro's IC, IO and DISCRETE are classes of another kind, so most words have to be the plant's.
    """
    by_case = {name.casefold(): name for name in classes}
    known = {word: by_case[word.casefold()] for word in words if word.casefold() in by_case}
    if not (others := listed(map(quote, sorted(set(words) - known.keys())))):
        return known, []
    if is_named or len(known) > len(words) / 2:
        return known, [f"no class of the plant, so the package decides: {others}"]
    return {}, [f"the class column is ignored, as these are no classes of the plant: {others}"]


def _built_in_handling(part: Part) -> Handling | None:
    return (
        classify(part.package)
        or classify(part.bom_package)
        or classify_description(part.description)
        or classify_description(part.device)
        or classify_description("" if part.package else part.value)
        or _by_part_number(part)
        or classify_outline(part.size_mm)
    )


def _by_part_number(part: Part) -> Handling | None:
    texts = part.part_number, part.package, part.value, part.device
    return classify(next(filter(None, map(package_in, texts)), ""))


def _matches(name: str, pattern: str) -> bool:
    return fnmatchcase(name, pattern.replace("[", "[[]"))
