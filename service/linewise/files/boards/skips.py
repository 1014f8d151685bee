"""Rows that no placement machine handles.

The evidence is in the package and the value. A designator only counts where the files say
nothing else, because H1 may be a connector and F1 a fuse.
"""

import re
from functools import lru_cache

from linewise.files.boards.package_names import any_word, without_library, words
from linewise.files.boards.packages import classify
from linewise.files.boards.parts import Part

_FEATURES = {
    "fiducial": any_word(r"~FIDUCI?AL~ PASSER~ FID FIDU MARK(?=_\d) MARK$"),
    "test pad": any_word(
        r"~TEST_(?:POINT|PAD|PIN)~ ^TEST(?=_\d) MEASUREMENT_POINT ^TP(?!_\d{4}) ^B[12]_(?:27|54)$"
    ),
    "hole": any_word(
        r"""(?:MOUNT|MOUNTING|MTG|SCREW|TOOLING)_HOLE ^MOUNT(?:ING)?_PAD
        ^(?:[A-Z]+\s)?HOLE ^MH(?!_\d{4}) ^MTG ^NPTH BOHR(?:UNG)? ^DRILL ^VIA
        MOUSE_BITES?"""
    ),
    "logo or marking": any_word("~LOGO~ OSHW~ ^SYMBOL WEEE SILK(?:SCREEN)? QR_CODE ^LABEL"),
    "copper feature": any_word(
        r"""SOLDER_(?:JUMPER|BRIDGE|PAD|WIRE)~ NET_TIE SPARK_GAP TAG_CONNECT TC20[35]0 NULL
        ^SJ(?!_\d_\d{3}) (?:BIG|WIRE|LAND|SMD)PAD ^PAD PCB_ANTENNA"""
    ),
    "mechanical part": any_word(r"STANDOFF(?!.*SM[DT]) ^HEAT_SINK(?!.*(?:PAK|TO_26)) ^MECH"),
}
_SURFACE_MOUNT = any_word(r"~SM[DT]~ SM\d? SURFACE_MOUNT \d_EP \dX\d+S MICRO_(?:SIP|DIL)")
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
    "hole": re.compile(r"(?:MH|HOLE)[-_]?\d+"),
    "logo or marking": re.compile(r"LOGO[-_]?\d*|G\*\*\*"),
}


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
    is_leaded = _is_through_hole(part.package, part.bom_package, part.is_through_hole)
    return "through-hole" if is_leaded else None


def reason_by_designator(designator: str, part: Part) -> str | None:
    """For a row with neither a value nor a known package."""
    if part.value or part.part_number or classify(part.package):
        return None
    for kind, pattern in _BY_DESIGNATOR.items():
        if pattern.fullmatch(designator.upper()):
            return f"{kind}, going by its designator and lack of a value"
    return None


@lru_cache(maxsize=8192)
def _feature(name: str) -> str | None:
    text = words(name)
    return next((reason for reason, pattern in _FEATURES.items() if pattern.search(text)), None)


@lru_cache(maxsize=8192)
def _is_through_hole(package: str, bom_package: str, is_marked: bool) -> bool:
    """A name that says "SMD" wins: EasyEDA calls any connector with pegs through-hole."""
    names = words(f"{package} {bom_package}")
    if _SURFACE_MOUNT.search(names):
        return False
    body = words(without_library(package))
    return bool(
        is_marked
        or _SAYS_THROUGH_HOLE.search(names)
        or _THROUGH_HOLE_BODIES.search(body)
        or _WIDE_PITCH.search(body)
    )
