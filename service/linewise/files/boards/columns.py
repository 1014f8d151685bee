"""The headings of placement files and BOMs, and their words for a side."""

from functools import lru_cache

from linewise.domain.fields import Side
from linewise.files.headings import Vocabulary, plain

_DESIGNATOR = """designator, designators, refdes, ref designator, ref designators,
    reference designator, reference designators, ref, refs, reference, references, part reference,
    part references, component ref, part id, ref id, comp id, parts, bauteil, referenz, repère,
    位号, 元件位号, 元件标号, позиционное обозначение"""
_PART_HEADINGS = {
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
        lcsc parts number,
        lcsc pn, jlcpcb part, jlcpcb part number, jlc part, supplier part, supplier part number,
        supplier part number 1, artikelnummer, 料号, 型号, 物料编码""",
    "device": "device, device name, comp device type, part type, part name, libref, cmp name",
    "description": "description, desc, descr, part description, beschreibung, 描述",
    "rating": "voltage, voltage rating, rated voltage, tolerance, tol, dielectric, power, rating",
    "dnp": """dnp, dni, dnf, dnm, do not populate, do not place, do not fit, do not install,
        no pop, no stuff, not fitted, exclude from board""",
    "fitted": """fitted, fit, populate, populated, pop, place, mount, mounted, install, installed,
        assemble, assembly, stuff, bestückt, bestücken""",
    "remark": "option, options, note, notes, remark, remarks, variant, config, status, 备注",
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
        **_PART_HEADINGS,
    },
    required=("designator", "x", "y"),
    stand_ins={"designator": "name"},
)
BOM_HEADINGS = Vocabulary(
    {
        "designator": _DESIGNATOR + ", location, locations, position, positions, components",
        "quantity": "quantity, qty, qnty, quantity per pcb, qty per board, count, menge, 数量",
        **_PART_HEADINGS,
    },
    required=("designator", "value or package or part_number or description or device or name"),
    stand_ins={"designator": "name"},
)

_SIDE_WORDS: dict[Side, str] = {
    "top": """top t toplayer topside topcopper f fcu front component componentside composant
        primary oben 1 顶层 正面""",
    "bottom": """bottom b bot btm bottomlayer bottomside botlayer bottomcopper bcu back solder
        solderside copper cuivre secondary unten 2 16 底层 背面""",
}
_SIDES = {word: side for side, words in _SIDE_WORDS.items() for word in words.split()}


@lru_cache(maxsize=1024)
def side_named(text: str) -> Side | None:
    """The numbers are the layers of Eagle and EasyEDA."""
    return _SIDES.get(text if text[-1:].isdigit() else plain(text))
