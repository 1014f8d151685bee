"""ODB++: the component layers of a job, with the package names from its eda/data file."""

import os
import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from linewise.domain.errors import InputError, quote
from linewise.files import limits
from linewise.files.archives import bare_name, unpack
from linewise.files.boards.coordinates import MILLIMETRES
from linewise.files.boards.designs.parts_table import DesignPart, Package, as_table, panel_hint
from linewise.files.boards.settings import Unit
from linewise.files.headings import Vocabulary
from linewise.files.tables import Table
from linewise.files.text import decode, listed, read_bytes

_COMPONENTS = re.compile(r"(?P<step>.*?)layers/comp_\+_(?P<side>top|bot)[^/]*/components")
_OTHER_FILES = ("eda/data", "stephdr", "misc/info")
_FOLDER_PATTERNS = ("steps/*/layers/comp_+_*/components*", "steps/*/eda/data*", "steps/*/stephdr")
_HEAD_BYTES = 1_000_000
_UNITS = re.compile(r"(?im)^(?:UNITS *= *|U +)(MM|INCH)\b")
_RECORD = re.compile(r"(?m)^(CMP|PRP|CPN|IPN|DSC|@\d+) +(.*)")
_PACKAGE_RECORD = re.compile(r"(?m)^(PKG|PIN) +([^;\n]*)")
_PROPERTY = re.compile(r"(.+?) +'(.*)'")
_REPEAT = re.compile(r"STEP-REPEAT\s*\{([^{}]*)\}")
_BOM_RECORDS = {"CPN": "Part number", "IPN": "Internal part number", "DSC": "Description"}
# The options of .comp_mount_type are: other, smt, thmt, pressfit.
_IS_THROUGH_HOLE = {"1": False, "2": True, "3": True}
_SIDES = {"top": "top", "bot": "bottom"}


def is_needed(name: str) -> bool:
    return bool(_COMPONENTS.fullmatch(name)) or name.endswith(_OTHER_FILES)


def holds_job(files: Mapping[str, bytes]) -> bool:
    return any(map(_COMPONENTS.fullmatch, files))


def files_in(folder: Path) -> list[Path]:
    """What is read of an unpacked job, which may be in a folder of its own within this one."""
    patterns = (
        root + each for root in ("", "*/") for each in (*_FOLDER_PATTERNS, _OTHER_FILES[-1])
    )
    found = (path for pattern in patterns for path in sorted(folder.glob(pattern)))
    return [path for path in found if is_needed(bare_name(path.as_posix()))]


def folder_tables(folder: Path, vocabulary: Vocabulary, encoding: str | None) -> list[Table]:
    names = {bare_name(path.relative_to(folder).as_posix()): path for path in files_in(folder)}
    files = {name: _content(path) for name, path in names.items()}
    if not holds_job(files):
        raise InputError(f"{folder}: is a directory, and no ODB++ job with component layers")
    return job_tables(files, folder, vocabulary, encoding)


def job_tables(
    files: Mapping[str, bytes], path: Path, vocabulary: Vocabulary, encoding: str | None
) -> list[Table]:
    """A table for each side of the step with the most components. A panel is a step too."""
    steps = defaultdict(list)
    for name in files:
        if layer := _COMPONENTS.fullmatch(name):
            steps[layer["step"]].append(layer)
    counts = {step: sum(files[n[0]].count(b"CMP ") for n in steps[step]) for step in sorted(steps)}
    step = max(counts, key=counts.__getitem__)
    job = step.rpartition("steps/")[0]
    unit = _unit(files.get(f"{job}misc/info", b"").decode("latin-1"), "inch")
    packages = _packages(files.get(f"{step}eda/data", b""), path, unit, encoding)
    tables = []
    for layer in sorted(steps[step], key=lambda each: each["side"], reverse=True):
        source = f"{path}, {layer[0].removeprefix(job)}"
        reader = _Components(source, _SIDES[layer["side"]], packages)
        tables.append(reader.table(files[layer[0]], path, unit, vocabulary, encoding))
    if others := [Path(other).name for other in counts if other != step and counts[other]]:
        tables[0].warnings.append(f"only the step {Path(step).name} is read, not {listed(others)}")
    tables[0].warnings += _panel_hints(files, Path(step).name)
    return tables


def lone_file_tables(
    data: bytes, path: Path, vocabulary: Vocabulary, encoding: str | None
) -> list[Table]:
    """One side. If the file still lies in its job, that has the side and the package names."""
    whole = Path(os.path.normpath(path.absolute()))
    layer = _COMPONENTS.fullmatch(bare_name(whole.as_posix()))
    side, unit, packages = "", _unit("", "inch"), []
    if layer:
        step, side = whole.parents[2], _SIDES[layer["side"]]
        for info in step.parent.parent.glob("misc/info"):
            unit = _unit(_content(info).decode("latin-1"), unit)
        for eda in sorted(step.glob("eda/data*"))[:1]:
            packages = _packages(_content(eda), eda, unit, encoding)
    return [_Components(str(path), side, packages).table(data, path, unit, vocabulary, encoding)]


def other_side(path: Path) -> Path | None:
    """The job's other components file, for a file that lies in one."""
    others = path.parent.parent.glob("comp_+_*/components*")
    return next((p for p in others if p.parent != path.parent and b"CMP " in _content(p)), None)


class _Components:
    def __init__(self, source: str, side: str, packages: list[Package]) -> None:
        self._source = source
        self._side = side
        self._packages = packages
        self._attribute_names: dict[str, str] = {}
        self._in_variants: list[str] = []

    def table(
        self, data: bytes, path: Path, unit: Unit, vocabulary: Vocabulary, encoding: str | None
    ) -> Table:
        text, doubt = decode(data, path, encoding)
        parts: list[DesignPart] = []
        line, counted_to = 1, 0
        for record in _RECORD.finditer(text):
            kind, rest = record[1], record[2].strip()
            if kind == "CMP":
                line += text.count("\n", counted_to, record.start())
                counted_to = record.start()
                parts.append(self._part(rest, line))
                if len(parts) > limits.MAX_ROWS:
                    raise limits.too_large(path, limits.MAX_ROWS, "components")
            elif kind[0] == "@":
                self._attribute_names[kind[1:]] = rest
            elif parts and kind in _BOM_RECORDS:
                parts[-1].properties.setdefault(_BOM_RECORDS[kind], rest)
            elif parts and (pair := _PROPERTY.match(rest[:1000])):
                parts[-1].properties[pair[1]] = pair[2]
        table = as_table(parts, self._source, _unit(text, unit), vocabulary)
        table.warnings += [f"{doubt}; set `encoding`"] if doubt else []
        if self._in_variants:
            table.warnings.append(
                "variants are not read, so these are placed unless marked off for all: "
                + listed(self._in_variants)
            )
        return table

    def _part(self, record: str, line: int) -> DesignPart:
        fixed, _, rest = record.partition(";")
        try:
            package, x, y, clockwise, mirror, designator, *name = fixed.split()
            index, rotation = int(package), -float(clockwise) % 360
        except ValueError:
            cause = f"not a component record: {quote('CMP ' + record)}"
            raise InputError(f"{self._source}, line {line}: {cause}") from None
        pairs = (each.strip().partition("=") for each in rest.partition(";")[0].split(","))
        attributes = {self._attribute_names.get(key): value for key, _, value in pairs}
        if ".comp_variant_list" in attributes and ".no_pop" not in attributes:
            self._in_variants.append(designator)
        return DesignPart(
            line,
            designator,
            " ".join(name),
            self._packages[index] if 0 <= index < len(self._packages) else Package(),
            x,
            y,
            f"{rotation:.4f}",
            self._side or ("bottom" if mirror == "M" else ""),
            _IS_THROUGH_HOLE.get(attributes.get(".comp_mount_type", "")),
            is_dnp=attributes.get(".no_pop", "0") not in ("0", "no"),
        )


def _packages(data: bytes, path: Path, unit: Unit, encoding: str | None) -> list[Package]:
    """In the order in which components refer to them."""
    text = decode(data, path, encoding).text
    scale = MILLIMETRES[_unit(text, unit)]
    packages: list[Package] = []
    for record in _PACKAGE_RECORD.finditer(text):
        words = record[2].split()
        if record[1] == "PKG":
            if len(packages) == limits.MAX_ROWS:
                raise limits.too_large(path, limits.MAX_ROWS, "packages")
            packages.append(Package(" ".join(words[:-5] or words[:1]), _size(words[-4:]) * scale))
        elif packages:
            packages[-1].surface_pins += words[1:2] == ["S"]
            packages[-1].through_pins += words[1:2] == ["T"]
    return packages


def _size(corners: list[str]) -> float:
    try:
        left, bottom, right, top = map(float, corners)
    except ValueError:
        return 0
    return max(right - left, top - bottom)


def _unit(text: str, default: Unit) -> Unit:
    stated = _UNITS.search(text, 0, _HEAD_BYTES)
    return default if not stated else "mm" if stated[1].upper() == "MM" else "inch"


def _panel_hints(files: Mapping[str, bytes], step: str) -> list[str]:
    hints = []
    for name in (name for name in files if name.endswith("stephdr")):
        boards = 0
        for block in _REPEAT.findall(files[name].decode("latin-1")):
            keys = dict(re.findall(r"(\w+) *= *(\S+)", block))
            counts = [keys.get(axis, "1") for axis in ("NX", "NY")]
            if keys.get("NAME", "").lower() == step and all(n[:6].isdecimal() for n in counts):
                boards += int(counts[0][:6]) * int(counts[1][:6])
        if boards > 1:
            hints.append(panel_hint(Path(name).parent.name, boards))
    return hints


def _content(path: Path) -> bytes:
    files = unpack(read_bytes(path, limits.MAX_DESIGN_BYTES), path, lambda _: False)
    return next(iter(files.values()), b"")
