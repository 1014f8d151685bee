"""Rows that no placement machine handles.

The evidence is in the package, the value, the type and the description. A designator only counts
where the files say nothing else, because H1 may be a connector and F1 a fuse.
"""

import re
from functools import lru_cache
from typing import Literal, TypeAlias

from linewise.files.boards import marks
from linewise.files.boards.package_names import any_word, without_library, words
from linewise.files.boards.packages import classify, classify_description
from linewise.files.boards.parts import Part

THROUGH_HOLE = "through-hole"

_Mounting: TypeAlias = Literal["says surface", "looks surface", "looks through", "says through"]

_QUALIFIER = re.compile(r"^(?:(?:PCB|SM[DT]|GLOBAL|LOCAL|BOARD|PANEL|ROUND|[\d.]+ ?MM|M\d) )+")
_FEATURES = {
    "fiducial": any_word(r"~FIDUCI?AL~ PASSER~ FID FIDU MARK(?=_\d) MARK$ 基准点 光学点"),
    "test pad": any_word(
        r"""~TEST_(?:POINT|PAD|PIN|HOLE|VIA)~ ^TEST(?=_\d) MEASUREMENT_POINT ^TP(?!_\d{4})
        ^B[12]_(?:27|54)$ (?:POGO|PROBE)_PAD TESTPUNKT~ MESSPUNKT~ 测试点"""
    ),
    "hole": any_word(
        r"""(?:MOUNT|MOUNTING|MTG|SCREW|TOOLING)_HOLE ^MOUNT(?:ING)?_PAD
        ^(?!THR)(?:[A-Z]+\s)?HOLE ^MH(?!_\d{4}) ^MTG(?:N?P|H)? ^MHOLE
        ^NPTH BOHR(?:UNG)? ^DRILL ^VIA MOUSE_BITES? 安装孔 定位孔"""
    ),
    "copper feature": any_word(
        r"""SOLDER_(?:JUMPER|BRIDGE|PAD|WIRE)~ NET_TIE SPARK_GAP TAG_CONNECT TC20[35]0 NULL
        ^SJ(?!_\d_\d{3}) (?:BIG|WIRE|LAND|SMD)PAD ^PAD PCB_ANTENNA NO_CUT CUT_(?:TRACE|JUMPER)
        TRACE_JUMPER JUMPER(?=.*(?:TRACE|PASTE|N[CO]_(?:NO_)?SILK))"""
    ),
    "logo or marking": any_word("~LOGO~ OSHW~ ^SYMBOL WEEE (?<!NO.)SILK(?:SCREEN)? QR_CODE ^LABEL"),
    "mechanical part": any_word(r"STANDOFF(?!.*SM[DT]) ^HEAT_SINK(?!.*(?:PAK|TO_26)) ^MECH"),
}
_SURFACE_MOUNT = any_word(r"~SM[DT]~ SM\d? SURFACE_MOUNT \d_EP \dX\d+S MICRO_(?:SIP|DIL)")
# These are placed though their names, which mean pegs or a mere count of pins, suggest otherwise.
_SURFACE_CONNECTORS = any_word(
    r"""USB_(?:MICRO|MINI)~ (?:MICRO|MINI)_B?_USB~ POKE_HOME
    ^[12]X\d\d(?=.*\b(?:1\.2[57]|1\.0|0\.\d+|1(?=MM)))(?!.*(?:\bTHT?|PTH|THRU|THROUGH)\b)~"""
)
_WIRE_LEADS = re.compile(r"(?i)\b(?:axial|radial)\b")
_PEGS = re.compile(r"(?i)\b(?:shield|shell|peg|tab|post|anchor|stake|reflow|hybrid|retention)s?\b")
_SAYS_THROUGH_HOLE = any_word("THT? PTH THRU THROUGH")
_THROUGH_HOLE_BODIES = any_word(
    r"""C?P?DI[PL](?=_\d) SI[PL](?=_\d) AXIAL RADIAL RAD(?=_\d) DISC C_RECT ^020[47]\s\d\d?$
    TO_(?:3P?|5|18|39|46|92|126|218|220|247|251|262|264)[A-Z]*(?!\d)
    DO_(?:15|27|34|35|41|201)[A-Z]*(?!\d)
    PIN_(?:HEADER|SOCKET|HD|ARRAY) (?:HDR|HEADER)(?=_\d+X\d) \dX\d_HEADER ^[12]X\d\d(?!\d) BLKCON
    IDC(?=_HEADER|\d) TERMINAL_BLOCK PHOENIX_CONTACT D_SUB DB(?:9|15|25|37)~ KK_(?:6410|254|396)~
    [BS]\d+[BP]_(?:XH|PH|EH|ZR|VH) HC_?(?:49|18|52)_[U4] LED_D\d LED_[35]_MM?
    ALPS_RK\d+~ BOURNS_3[023]\d6~ SW_PUSH_\d+MM SW_CHERRY TOROID MKDS BNC XLR"""
)
# In these families of KiCad's, a wide pitch without mounting pads ("1MP") means wire leads.
_WIDE_PITCH = re.compile(
    r"^(?:[DLRC]|JST|WAGO|AMASS|ALTECH|STOCKO|MOLEX (?:MINI|MEGA|NANO) FIT) .*"
    r"(?<!MP) P(?:[3-9]|\d\d|2\.[5-9])[\d.]*MM.* (?:VERTICAL|HORIZONTAL)"
)
_BY_DESIGNATOR = {
    "fiducial": re.compile(r"(?:FID|FD|FIDUCIAL)[-_]?\d*"),
    "test pad": re.compile(r"TP[-_]?\d+"),
    "hole": re.compile(r"(?:MH|MTG|HOLE)[-_]?\d+"),
    "logo or marking": re.compile(r"LOGO[-_]?\d*|G\*\*\*"),
}


@lru_cache(maxsize=8192)
def skip_reason(part: Part) -> str | None:
    """Why no machine places this part, or None if one does."""
    if part.is_dnp:
        return "marked do not place"
    if reason := _feature(without_library(part.package)):
        return reason
    # A resistor whose value is a net name such as "TEST_POINT" is still a resistor.
    is_value_a_clue = not classify(part.package) or part.value.upper() == "FIDUCIAL"
    if is_value_a_clue and (reason := _feature(part.value or part.device)):
        return reason
    if reason := _described_feature(part.kind):
        return reason
    reason = _described_feature(part.description)
    if reason and (reason == "fiducial" or not classify(part.package)):
        return reason
    return THROUGH_HOLE if _is_through_hole(part) else None


def reason_by_designator(designator: str, part: Part) -> str | None:
    """For a row with no known package and no part number. Its value may be the name of a net."""
    if part.part_number or (part.value and not part.package) or classify(part.package):
        return None
    for kind, pattern in _BY_DESIGNATOR.items():
        if pattern.fullmatch(designator.upper()):
            lack = "unknown package" if part.value else "lack of a value"
            return f"{kind}, going by its designator and {lack}"
    return None


@lru_cache(maxsize=8192)
def _feature(name: str) -> str | None:
    text = words(name)
    return next((reason for reason, pattern in _FEATURES.items() if pattern.search(text)), None)


def _described_feature(prose: str) -> str | None:
    """Only if the text starts with it: a connector may well have mounting holes."""
    text = _QUALIFIER.sub("", words(prose[:60])) if prose else ""
    kinds = ("fiducial", "test pad", "hole", "logo or marking")
    return next((kind for kind in kinds if text and _FEATURES[kind].match(text)), None)


def _is_through_hole(part: Part) -> bool:
    by_name = _mounting_by_name(part.package, part.bom_package)
    if by_name == "says surface":  # It wins: EasyEDA calls any connector with pegs through-hole.
        return False
    if part.is_through_hole or by_name == "says through":
        return True
    if part.is_surface_mount or by_name == "looks surface":
        return False
    return by_name == "looks through" or _is_described_as_leaded(part.description, part.package)


@lru_cache(maxsize=8192)
def _mounting_by_name(package: str, bom_package: str) -> _Mounting | None:
    names, body = words(f"{package} {bom_package}"), words(without_library(package))
    if _SURFACE_MOUNT.search(names):
        return "says surface"
    if _SURFACE_CONNECTORS.search(body):
        return "looks surface"
    if _SAYS_THROUGH_HOLE.search(names):
        return "says through"
    is_leaded = _THROUGH_HOLE_BODIES.search(body) or _WIDE_PITCH.search(body)
    return "looks through" if is_leaded else None


def _is_described_as_leaded(description: str, package: str) -> bool:
    """A library's description often outlives a change of package, so a standard package wins."""
    if not (marks.THROUGH_HOLE.search(description) or _WIRE_LEADS.search(description)):
        return False
    handling = classify(package)
    return not (
        marks.SURFACE_MOUNT.search(description)
        or _PEGS.search(description)
        or classify_description(package)
        or (handling and handling.part_class == "chip")
    )
