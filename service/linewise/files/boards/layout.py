"""A board as its files describe it: which rows are placed, as which parts, and which are not."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from linewise.domain.board import BUILT_IN_CLASSES, Component
from linewise.domain.errors import InputError
from linewise.domain.fields import Side
from linewise.files.boards import panels
from linewise.files.boards.bom import merged, read_bom
from linewise.files.boards.classifier import Classifier, Placed, stated_classes
from linewise.files.boards.names import name_parts
from linewise.files.boards.packages import CAUTIOUS
from linewise.files.boards.parts import Part, label
from linewise.files.boards.placements import Placement, read_placements
from linewise.files.boards.settings import BoardSource, PackageRule
from linewise.files.bulk import collector_paused
from linewise.files.text import listed

_OLD_KICAD_NAME_LENGTH = 16


class Skipped(NamedTuple):
    row: Placement
    reason: str


@dataclass(frozen=True)
class Layout:
    placed: list[Placed]
    skipped: list[Skipped]
    boards: int
    """How many boards the files hold: more than one for a panel."""
    warnings: list[str]
    not_in_bom: list[str]
    only_in_bom: list[str]

    def components(self, side: Side, boards: int = 1) -> list[Component]:
        """The parts on one side, the most used first, divided among `boards`."""
        counts = Counter((p.name, p.handling) for p in self.placed if p.row.side == side)
        return [
            Component(
                part=name,
                part_class=handling.part_class,
                quantity=count // boards,
                side=side,
                feeder_slots=handling.feeder_slots,
            )
            for (name, handling), count in sorted(counts.items(), key=lambda i: (-i[1], i[0][0]))
        ]

    def components_per_board(self) -> list[Component]:
        if not self.placed:
            raise InputError("no part is placed; `linewise board` shows why each row is skipped")
        return self.components("top", self.boards) + self.components("bottom", self.boards)


@collector_paused()
def read_layout(
    source: BoardSource,
    folder: Path,
    rules: Sequence[PackageRule] = (),
    classes: Collection[str] = tuple(BUILT_IN_CLASSES),
) -> Layout:
    rows, warnings = _read_rows(source, folder)
    designators = {row.designator.upper() for row in rows}
    original = panels.originals(designators)
    not_in_bom: dict[str, None] = {}
    only_in_bom = []
    if bom_file := source.bom_file(folder):
        known = designators.union(original.values())
        bom = read_bom(bom_file, source, known)
        warnings += bom.warnings
        rows, not_in_bom = _joined(rows, bom.parts, original)
        only_in_bom = [name for name in bom.parts if name not in known]
    is_named = bool(source.columns.part_class or source.bom_columns.part_class)
    stated, unclear = stated_classes(
        {row.part.part_class for row in rows} - {""}, classes, is_named
    )
    classifier = Classifier(source, rules, stated, designators, original)
    reasons = [classifier.skip_reason(row, row.designator in not_in_bom) for row in rows]
    kept = [row for row, reason in zip(rows, reasons, strict=True) if not reason]
    placed = classifier.classed(kept, name_parts(kept, original))
    boards, judgement = panels.boards_in_file(placed, original, source.boards_in_file)
    doubts = {
        "in the placement file but not in the BOM": list(not_in_bom),
        "in the BOM but not in the placement file": only_in_bom,
        "named in skip or place, but not on the board": classifier.unused,
        **_doubts(placed, boards),
    }
    warnings += unclear + ([judgement] if judgement else [])
    warnings += [f"{doubt}: {listed(names)}" for doubt, names in doubts.items() if names]
    skipped = [Skipped(row, reason) for row, reason in zip(rows, reasons, strict=True) if reason]
    return Layout(placed, skipped, boards, warnings, list(not_in_bom), only_in_bom)


def _joined(
    rows: list[Placement], bom: Mapping[str, Part], original: Mapping[str, str]
) -> tuple[list[Placement], dict[str, None]]:
    """With the designators that the BOM lacks. A panel's BOM may list only one of its boards."""
    is_for_one_board = bom.keys().isdisjoint(original)
    join = cache(merged)
    joined, missing = [], dict[str, None]()
    for row in rows:
        name = row.designator.upper()
        if part := bom.get(original.get(name, name) if is_for_one_board else name):
            joined.append(Placement(*row[:-1], join(row.part, part)))
        else:
            joined.append(row)
            missing[row.designator] = None
    return joined, missing


def _read_rows(source: BoardSource, folder: Path) -> tuple[list[Placement], list[str]]:
    files = source.placement_files(folder)
    rows: list[Placement] = []
    warnings: list[str] = []
    for path, side in files:
        if (
            len(files) > 1 and path.is_file() and not path.stat().st_size
        ):  # As Eagle writes a side with no parts.
            warnings.append(f"{path.name} is empty")
            continue
        more_rows, more_warnings = read_placements(path, source, side)
        if rows and more_rows and set(more_rows) <= set(rows):
            raise InputError(f"{path}: its rows are already in another of the board's files")
        rows += more_rows
        warnings += more_warnings
    if len(files) == 1 and (other := _other_side(files[0][0])):
        warnings.append(f"{other} holds the other side, and is not read")
    if not rows:
        raise InputError(f"{files[0][0]}: the table has no rows")
    return rows, warnings


def _other_side(path: Path) -> str | None:
    """Eagle and ODB++ have a file for each."""
    if path.parent.name.startswith("comp_+_"):
        from linewise.files.boards.designs.odb import other_side

        layer = other_side(path)
        return f"{layer.parent.name}/{layer.name}" if layer else None
    if path.suffix not in (".mnt", ".mnb"):
        return None
    other = path.with_suffix(".mnb" if path.suffix == ".mnt" else ".mnt")
    return other.name if other.is_file() and other.stat().st_size else None


def _doubts(placed: Sequence[Placed], boards: int) -> dict[str, list[str]]:
    repeats = Counter((p.row.designator.upper(), p.row.side) for p in placed)
    packages = {p.row.part.package for p in placed}
    unknown = {p.row.part.package for p in placed if not p.is_known}
    return {
        "designators that repeat, and are placed each time": [
            name for (name, _), count in repeats.items() if count > boards
        ],
        f"unknown packages, classed as {CAUTIOUS.part_class}": sorted(unknown - {""}),
        f"no package, so classed as {CAUTIOUS.part_class} (a BOM would help)": [
            p.row.designator for p in placed if not (p.is_known or p.row.part.package)
        ],
        "no value, so each takes a feeder of its own (a BOM would help)": [
            p.row.designator for p in placed if not label(p.row.part)
        ],
        "package names look cut short, which can hide different sizes (a BOM would help)": list(
            _cut_short(packages)
        ),
    }


def _cut_short(packages: set[str]) -> Iterator[str]:
    longest = sorted(name for name in packages if len(name) >= _OLD_KICAD_NAME_LENGTH)
    if len(longest) > 2 and all(len(name) == _OLD_KICAD_NAME_LENGTH for name in longest):
        yield from longest
