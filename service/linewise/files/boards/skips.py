"""Rows that no placement machine handles.

The evidence is in the package and the value. A designator only counts where the files say
nothing else, because H1 may be a connector and F1 a fuse.
"""

import re
from functools import lru_cache

from linewise.files.boards.columns import Part
from linewise.files.boards.packages import any_word, classify, words

_FEATURES = {
    reason: re.compile(pattern)
    for reason, pattern in {
        "fiducial": r"FIDUCIAL|FIDUCAL|PASSER|" + any_word(r"FID FIDU MARK(?=_?\d) MARK$"),
        "test pad": r"TEST ?(?:POINT|PAD|PIN)|MEASUREMENT POINT|"
        + any_word(r"^TP(?!_?\d{4}) TPTP B1_27 B2_54"),
        "hole": r"^(?:.* )?(?:MOUNT(?:ING)?|MTG|SCREW|TOOLING) ?(?:HOLE|PAD)S?(?! ?OFFSET)(?![A-Z])|"
        r"MOUSE ?BITE|" + any_word(r"^HOLE ^MH ^NPTH BOHR(?:UNG)? ^DRILL ^VIA"),
        "logo or marking": r"LOGO|OSHW|" + any_word("^SYMBOL WEEE SILK(?:SCREEN)? QR_CODE ^LABEL"),
        "copper feature": r"SOLDER ?(?:JUMPER|BRIDGE|PAD|WIRE)|NET ?TIE|SPARK ?GAP|TAG ?CONNECT|"
        + any_word(r"^SJ(?!_?\d_?\d{3}) TC20[35]0 (?:BIG|WIRE|SMD)PAD NULL PCB_ANTENNA"),
        "mechanical part": any_word(r"STANDOFF(?!.*SM[DT]) HEAT_SINK ^MECH"),
    }.items()
}
_SURFACE_MOUNT = re.compile(any_word(r"SM[DT] SM\d? SMDIP"))
_THROUGH_HOLE = re.compile(
    any_word(
        r"THT? PTH THRU THROUGH P?DI[PL](?=_?\d) SI[PL](?=_?\d) AXIAL RADIAL RAD(?=_?0) DISC "
        r"TO_(?:3P?|5|18|39|92|126|218|220|247|251|264)[A-Z]*(?!\d) DO_(?:15|27|35|41|201)[A-Z]*(?!\d) "
        r"PIN_(?:HEADER|SOCKET|HD|ARRAY) ^HDR(?=_?\dX) ^[12]X\d\d(?!\d) IDC(?=_(?:HEADER|\d)) "
        r"TERMINAL_BLOCK D_?SUB DB(?:9|15|25|37) KK_(?:6410|254) [BS]\d+B_(?:XH|PH|EH|ZR) "
        r"HC_?49_?[U4] LED_D?[35](?:\.0)?_?MM? ^020[47]_(?:5|7|10|12|15)$"
    )
)
_BY_DESIGNATOR = {
    "fiducial": re.compile(r"(?:FID|FD|FIDUCIAL)_?\d*"),
    "test pad": re.compile(r"TP_?\d+"),
    "hole": re.compile(r"(?:MH|HOLE)_?\d+"),
    "logo or marking": re.compile(r"LOGO_?\d*|G\*\*\*"),
}


@lru_cache(maxsize=8192)
def skip_reason(part: Part) -> str | None:
    """Why no machine places this part, or None if one does."""
    if part.is_dnp:
        return "marked do not place"
    package = words(part.package.rpartition(":")[2])
    if reason := _feature(package):
        return reason
    # A resistor whose value is a net name such as "TEST_POINT" is still a resistor.
    if not classify(part.package) and (reason := _feature(words(part.value or part.device))):
        return reason
    names = words(f"{part.package} {part.bom_package}")
    is_through_hole = (
        part.is_through_hole or _THROUGH_HOLE.search(package) or "THT" in names.split()
    )
    # EasyEDA says "not SMD" of a surface-mount connector that has pegs.
    return "through-hole" if is_through_hole and not _SURFACE_MOUNT.search(names) else None


def reason_by_designator(designator: str, part: Part) -> str | None:
    """For a row with neither a value nor a known package."""
    if part.value or part.part_number or classify(part.package):
        return None
    name = designator.upper()
    kind = next((kind for kind, pattern in _BY_DESIGNATOR.items() if pattern.fullmatch(name)), None)
    return kind and f"{kind}, going by its designator and lack of a value"


def _feature(name: str) -> str | None:
    return next((reason for reason, pattern in _FEATURES.items() if pattern.search(name)), None)
