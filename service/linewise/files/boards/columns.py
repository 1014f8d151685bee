"""The headings of placement files and BOMs, and what their cells say about a part."""

import re
from typing import NamedTuple

from linewise.domain.fields import Side
from linewise.files.headings import Vocabulary, plain
from linewise.files.limits import MAX_NAME_CHARACTERS
from linewise.files.tables import Table

_DESIGNATOR = """designator, designators, refdes, ref designator, ref designators,
    reference designator, reference designators, ref, refs, reference, references, part reference,
    part references, component ref, part id, ref id, comp id, parts, bauteil, referenz, repère,
    位号, 元件位号, 元件标号, позиционное обозначение"""
_PART = {
    "value": """value, val, comment, comp value, part value, component value, designation, wert,
        valeur, valor, 值, 参数, 注释, 规格, номинал""",
    "package": """footprint, package, pattern, pcb footprint, footprint name, package name,
        package reference, package case, package footprint, case package, case, pkg, comp package,
        sym name, symbol name, decal, pcb decal, part decal, land pattern, shape, cell name,
        gehäuse, bauform, boîtier, 封装, корпус""",
    "part_number": """mpn, manufacturer part number, manufacturer part, manufacturer part no,
        manufacturer part number 1, manufacturer pn, mfr part number, mfr part no, mfr part, mfr pn,
        mfr no, mfg part number, mfg part no, mfg part, mfg pn, manf#, part number, part no,
        part num, pn, internal part number, ipn, lcsc, lcsc part, lcsc part number, lcsc part no,
        lcsc pn, jlcpcb part, jlcpcb part number, jlc part, supplier part, supplier part number,
        supplier part number 1, artikelnummer, 料号, 型号, 物料编码""",
    "device": "device, device name, comp device type, part type, part name, libref, cmp name",
    "description": "description, desc, descr, part description, beschreibung, 描述",
    "dnp": """dnp, dni, dnf, dnm, do not populate, do not place, do not fit, do not install,
        no pop, no stuff, not fitted, exclude from board""",
    "fitted": """fitted, fit, populate, populated, pop, place, mount, mounted, install, installed,
        assemble, stuff, bestückt, bestücken""",
    "remark": "option, options, note, notes, remark, remarks, variant, config, assembly, status, 备注",
    "is_smd": "smd, smt, is smd",
    "technology": "mounting type, mount type, mounting, technology, type, smd tht, smt tht",
    # A designator in some tools, and a device or value in others.
    "name": "name, part, component, component name, element, comp, 名称",
}


def _axis(letter: str) -> str:
    spellings = """mid @, center @, centre @, @ center, @ centre, centroid @, pos @, @ pos,
        position @, @ position, location @, @ location, loc @, @ loc, @ coord, coord @,
        @ coordinate, coordinate @, sym @, symbol @, sym center @, @, @ mm, @ mil, @ mils, @ in,
        @ inch, pos @ mm, center @ mm, mid @ mm, @坐标, 中心@, origin @, ref @, pad @"""
    return spellings.replace("@", letter)


PLACEMENT_HEADINGS = Vocabulary(
    {
        "designator": _DESIGNATOR,
        "x": _axis("x"),
        "y": _axis("y"),
        "rotation": """rotation, rot, rotate, angle, orientation, orient, theta, sym rotate,
            rotation deg, angle deg, drehung, winkel, 角度, 旋转角度, r, a""",
        "side": """side, layer, tb, top/bottom, top/bot, board side, pcb side, placement side,
            surface, seite, lage, face, 层, 板层, 面""",
        "mirror": "mirror, mirrored, sym mirror, flip, flipped",
        "pins": "pins, pin count, pads",
        **_PART,
    },
    required=("designator", "x", "y"),
    stand_ins={"designator": "name"},
)
BOM_HEADINGS = Vocabulary(
    {
        "designator": _DESIGNATOR + ", location, locations, position, positions, components",
        "quantity": "quantity, qty, qnty, quantity per pcb, qty per board, count, menge, 数量",
        **_PART,
    },
    required=("designator", "value or package or part_number or description or device"),
    stand_ins={"designator": "name"},
)

_SIDES: dict[str, Side] = {
    **dict.fromkeys(
        "top t toplayer topside topcopper f fcu front component componentside composant primary "
        "oben 1 顶层 正面".split(),
        "top",
    ),
    **dict.fromkeys(
        "bottom b bot btm bottomlayer bottomside botlayer bottomcopper bcu back solder solderside "
        "copper cuivre secondary unten 2 16 底层 背面".split(),
        "bottom",
    ),
}
_YES = {"yes", "y", "true", "1", "x", "m", "ja", "oui", "是", "mirror", "mirrored"}
_NO = {"no", "n", "false", "0", "nein", "non", "否"}
# What the tools write where the designer gave no value.
_PLACEHOLDER = re.compile(
    r"(?i)[-~?*_. ]*|val\*\*|value|comment|n/?a|none|null|unknown|\(unknown\)|tbd|[=>$]\{?\w+\}?"
    r"|[rcldqu](?:_small)?(?:_us)?"
)
_DNP_WORDS = (
    r"dn[pifms]|d\.n\.p|do[ _-]?not[ _-]?(?:populate|place|fit|install|mount|stuff|load)"
    r"|not?[ _-]?(?:fit(?:ted)?|pop(?:ulated?)?|mount(?:ed)?|stuff(?:ed)?|placed?|installed|load)"
    r"|unpopulated|nicht[ _]best(?:ü|ue)ck(?:t|en)|不贴|不焊|空贴"
)
_DNP = re.compile(rf"(?i)(?<![a-z0-9])(?:{_DNP_WORDS})(?![a-z0-9])")
# Short marks count alone or set apart, in capitals: nF and nm are units, and NC7SZ04 is a gate.
_SHORT_DNP = re.compile(r"^(?:N[.]?[CPMFI][.]?|N/[CPMF]|n[.]?[cp][.]?)$|[(/_]N[CPM]\)?$|^NC[(/_]")
_THROUGH_HOLE = re.compile(r"(?i)th|tht|pth|thru.?hole|through.?hole|dip|插件")


class Part(NamedTuple):
    """What the files say is at a designator."""

    value: str = ""
    package: str = ""
    part_number: str = ""
    device: str = ""
    description: str = ""
    is_dnp: bool = False
    is_through_hole: bool = False
    bom_package: str = ""
    """The BOM's name for the package, where the placement file has its own."""


def side_named(text: str) -> Side | None:
    return None if text == "-1" else _SIDES.get(plain(text))


def is_yes(text: str) -> bool:
    return plain(text) in _YES


def read_parts(table: Table) -> list[Part]:
    """The part in each row. A board repeats few parts many times, so each is worked out once."""
    fields = [name for name in _PART if name in table.columns]
    indices = [index for name in fields for index in table.columns[name]]
    known: dict[tuple[str, ...], Part] = {}
    parts = []
    for _, cells in table.rows:
        key = tuple([cells[index] for index in indices])
        if key not in known:
            known[key] = _part(
                {name: [_tidy(cells[index]) for index in table.columns[name]] for name in fields}
            )
        parts.append(known[key])
    return parts


def _tidy(cell: str) -> str:
    return " ".join(cell[:MAX_NAME_CHARACTERS].split()).replace("\u03bc", "µ")


def _part(cells: dict[str, list[str]]) -> Part:
    def every(*fields: str) -> list[str]:
        return [cell for name in fields for cell in cells.get(name, ()) if cell]

    def first(*fields: str) -> str:
        return next((cell for cell in every(*fields) if not _PLACEHOLDER.fullmatch(cell)), "")

    labels = every("value", "part_number", "dnp", "fitted", "remark", "technology", "name")
    return Part(
        value=first("value"),
        package=next((cell for cell in every("package") if plain(cell) not in ("", "unknown")), ""),
        part_number=first("part_number"),
        device=first("device", "name"),
        description=first("description"),
        is_dnp=any(_DNP.search(cell) or _SHORT_DNP.search(cell) for cell in labels)
        or any(_DNP.match(cell.lstrip("([")) for cell in every("description", "package"))
        or any(is_yes(cell) or cell.lower().startswith("excluded") for cell in every("dnp"))
        or any(plain(cell) in _NO for cell in every("fitted")),
        is_through_hole=any(plain(cell) in _NO for cell in every("is_smd"))
        or any(map(_THROUGH_HOLE.fullmatch, every("technology", "is_smd", "fitted"))),
    )
