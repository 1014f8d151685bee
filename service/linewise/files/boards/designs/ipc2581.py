"""IPC-2581: the components of a step, with what the design's own BOM says of them."""

import codecs
import re
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from linewise.domain.errors import InputError, quote
from linewise.files import limits
from linewise.files.boards.coordinates import MILLIMETRES
from linewise.files.boards.designs.parts_table import DesignPart, Package, as_table, panel_hint
from linewise.files.boards.settings import Unit
from linewise.files.headings import Vocabulary
from linewise.files.tables import Table
from linewise.files.text import decode, listed
from linewise.files.xml_walk import Attributes, XmlWalk

_HEAD_BYTES = 8192
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]+)""")
# KiCad makes each name unique with its kind.
_KIND = re.compile(r"^(?:CMP|PKG|REF|LAYER|BOARD):")
_UNITS: dict[str, Unit] = {"MILLIMETER": "mm", "MICRON": "um", "INCH": "inch"}
_IS_THROUGH_HOLE = {"SMT": False, "THMT": True, "THT": True, "PRESSFIT": True}
_MEASURES = ("Measured", "Enumerated")


def design_table(data: bytes, path: Path, vocabulary: Vocabulary, encoding: str | None) -> Table:
    doubt = None
    if not data.isascii() or b"\0" in data[:_HEAD_BYTES]:
        text, doubt = decode(data, path, encoding or _declared_encoding(data))
        data = text.encode()
    table = _Design(path).table(data.lstrip(), vocabulary)
    table.warnings += [f"{doubt}; set `encoding`"] if doubt else []
    return table


def _declared_encoding(data: bytes) -> str | None:
    with suppress(LookupError):
        if declared := _DECLARED_ENCODING.match(data[:_HEAD_BYTES]):
            name = codecs.lookup(declared[1].decode()).name
            "x".encode(name)  # Some codecs are not for text.
            return name
    return None


@dataclass
class _BomItem:
    number: str = ""
    properties: dict[str, str] = field(default_factory=dict)


class _Design:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._walk = XmlWalk(path)
        self._units = ""
        self._sides: dict[str, str] = {}
        self._packages: defaultdict[str, Package] = defaultdict(Package)
        self._package = Package()
        self._outline: list[tuple[float, float]] = []
        self._step = ""
        self._steps: defaultdict[str, list[DesignPart]] = defaultdict(list)
        self._repeats: Counter[tuple[str, str]] = Counter()
        self._boms: dict[str, dict[str, tuple[_BomItem, bool]]] = {}
        """Each designator's item, and whether it is populated."""
        self._bom: dict[str, tuple[_BomItem, bool]] = {}
        self._item = _BomItem()
        self._maker_numbers: dict[str, str] = {}

    def table(self, data: bytes, vocabulary: Vocabulary) -> Table:
        starts = {
            "CadHeader": self._read_units,
            "Layer": self._read_layer,
            "Step": self._start_step,
            "StepRepeat": self._read_repeat,
            "Package": self._start_package,
            "Pin": self._count_pin,
            **dict.fromkeys(("PolyBegin", "PolyStepSegment", "PolyStepCurve"), self._read_corner),
            "Component": self._start_component,
            **dict.fromkeys(("Location", "Xform", "NonstandardAttribute"), self._read_detail),
            "Bom": self._start_bom,
            **dict.fromkeys(("BomItem", "AvlItem"), self._start_item),
            "RefDes": self._read_designator,
            **dict.fromkeys(("Textual", *_MEASURES), self._read_characteristic),
            "AvlMpn": self._read_maker_number,
        }
        self._walk.run(data, starts, {"Package": self._end_package})
        if not self._steps:
            raise InputError(
                f"{self._path}: this IPC-2581 design has no components; export it for assembly"
            )
        if self._units not in _UNITS:
            raise InputError(f"{self._path}: the CadHeader has the units {quote(self._units)}")
        step = max(self._steps, key=lambda name: len(self._steps[name]))
        parts, warnings = self._steps[step], self._join_bom(self._steps[step])
        for part in parts:
            part.side = self._sides.get(part.side, part.side)
        table = as_table(parts, str(self._path), _UNITS[self._units], vocabulary)
        if others := [name for name in self._steps if name != step]:
            warnings.append(f"only the step {step} is read, not {listed(others)}")
        panels = ((panel, n) for (panel, inner), n in self._repeats.items() if inner == step)
        table.warnings += warnings + [panel_hint(panel, n) for panel, n in panels if n > 1]
        return table

    def _join_bom(self, parts: list[DesignPart]) -> list[str]:
        """Further BOMs are variants, or belong to other steps."""
        designators = {part.designator for part in parts}
        names = [name for name, bom in self._boms.items() if not designators.isdisjoint(bom)]
        if not names:
            return []
        bom = self._boms[names[0]]
        for part in parts:
            item, is_populated = bom.get(part.designator, (_BomItem(), True))
            part.is_dnp = not is_populated
            part.part_name = part.part_name or item.number
            maker = {"MPN": self._maker_numbers.get(item.number, "")}
            part.properties = maker | part.properties | item.properties
        unlisted = [part.designator for part in parts if part.designator not in bom]
        doubts = {
            f"only the BOM {names[0]} is read, not": names[1:],
            "not in the design's own BOM:": unlisted,
        }
        return [f"{doubt} {listed(some)}" for doubt, some in doubts.items() if some]

    def _is_in(self, *parents: str) -> bool:
        return tuple(self._walk.open_elements[-1 - len(parents) : -1]) == parents

    def _read_units(self, element: Attributes) -> None:
        self._units = element.get("units", "").upper()

    def _read_layer(self, element: Attributes) -> None:
        if (side := element.get("side", "NONE")) in ("TOP", "BOTTOM", "INTERNAL"):
            self._sides[_name(element, "name")] = side

    def _start_step(self, element: Attributes) -> None:
        self._step = _name(element, "name")

    def _read_repeat(self, element: Attributes) -> None:
        with suppress(ValueError):
            boards = int(element.get("nx", 1)) * int(element.get("ny", 1))
            self._repeats[self._step, _name(element, "stepRef")] += boards

    def _start_package(self, element: Attributes) -> None:
        self._package, self._outline = self._package_named(_name(element, "name")), []
        self._package.surface_pins = self._package.through_pins = 0

    def _package_named(self, name: str) -> Package:
        self._packages[name].name = name
        return self._packages[name]

    def _count_pin(self, element: Attributes) -> None:
        if self._is_in("Package"):
            self._package.surface_pins += element.get("type") == "SURFACE"
            self._package.through_pins += element.get("type") == "THRU"

    def _read_corner(self, element: Attributes) -> None:
        if self._is_in("Package", "Outline", "Polygon"):
            with suppress(KeyError, ValueError):
                self._outline.append((float(element["x"]), float(element["y"])))

    def _end_package(self) -> None:
        edges = (max(axis) - min(axis) for axis in zip(*self._outline, strict=True))
        self._package.size_mm = max(edges, default=0) * MILLIMETRES[_UNITS.get(self._units, "mm")]

    def _start_component(self, element: Attributes) -> None:
        parts = self._steps[self._step]
        if len(parts) == limits.MAX_ROWS:
            raise limits.too_large(self._path, limits.MAX_ROWS, "components")
        parts.append(
            DesignPart(
                self._walk.line,
                _name(element, "refDes") or _name(element, "matDes") or "?",
                _name(element, "part"),
                self._package_named(_name(element, "packageRef")),
                side=_name(element, "layerRef"),
                is_through_hole=_IS_THROUGH_HOLE.get(element.get("mountType", "")),
            )
        )

    def _read_detail(self, element: Attributes) -> None:
        if self._is_in("Component") and (parts := self._steps.get(self._step)):
            part = parts[-1]
            part.x, part.y = element.get("x", part.x), element.get("y", part.y)
            part.rotation = element.get("rotation", part.rotation)
            if "name" in element:
                part.properties[element["name"]] = element.get("value", "")

    def _start_bom(self, element: Attributes) -> None:
        self._bom = self._boms.setdefault(element.get("name", ""), {})

    def _start_item(self, element: Attributes) -> None:
        number = _name(element, "OEMDesignNumberRef") or _name(element, "OEMDesignNumber")
        given = {"Description": "description", "Internal part number": "internalPartNumber"}
        self._item = _BomItem(number, {k: element[v] for k, v in given.items() if v in element})

    def _read_designator(self, element: Attributes) -> None:
        is_populated = element.get("populate", "true").lower() not in ("false", "0")
        self._bom[_name(element, "name")] = self._item, is_populated

    def _read_characteristic(self, element: Attributes) -> None:
        kind = self._walk.open_elements[-1].lower()
        value = element.get(f"{kind}CharacteristicValue", "")
        value += element.get("engineeringUnitOfMeasure", "") if value else ""
        self._item.properties[element.get(f"{kind}CharacteristicName", "")] = value

    def _read_maker_number(self, element: Attributes) -> None:
        self._maker_numbers.setdefault(self._item.number, element.get("name", ""))


def _name(element: Attributes, attribute: str) -> str:
    return _KIND.sub("", element.get(attribute, "").strip())
