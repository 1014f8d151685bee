"""The package that a maker's part number implies, for files that name none."""

import re
from functools import lru_cache

_CHIP_SERIES = "C|CC|CQ|AC|AT|RC|RT|RL|PE|CRCW|TNPW|RCS|RMCF|RNCP|CRGP?|CR|VJ|GZ|MPZ|MMZ|MLZ|ERJ"
_SIZES = "01005|0201|0402|0603|0805|1206|1210|1812|2010|2220|2512"
# Each pattern is tried at the start of a word. Its group, if any, goes into the package's name.
_SERIES = (
    (rf"(?:{_CHIP_SERIES})?({_SIZES})[-A-Z\d]{{4}}", ""),
    (r"(?!ADC|DAC)[A-Z]{1,5}-?(0201|0402|0603|0805)(?!\d)", ""),
    (r"(?:C|RG|RR|RS|MLG|MLK|MLF|MLZ|MMZ|MPZ|BK|APT|KP|KPT)-?(1005|1608|2012|3216|3225)[A-Z]", "C"),
    # Murata, Samsung, TDK, Taiyo Yuden, Panasonic, KOA, Rohm and Walsin have codes of their own.
    (r"(?:G[RCJQ][MTJ]|BLM|LQ[GWMP]|NFM|NCP(?=\d\d[XW])|CL)(?:0[235]|1[058]|21|3[12])[A-Z\d]{5}",
     "0603"),
    (r"(?:NFM|BLM)(?:1[58]|21|31)[A-Z]", "0603"),
    (r"CGA[1-6][A-Z]\d|[A-Z]MK(?:063|105|107|212|316|325)[A-Z]", "0603"),
    (r"ER[JA]-?(?:1G|[2368][A-Z]{2}|P[A0][2368]|14)|RK73[A-Z](?:1[EHJ]|2[ABE])", "0603"),
    (r"MCR(?:0[0136]6?|1[08])[A-Z]|WR(?:0[2468]|12)[XW]|LTST-C1[5-9]", "0603"),
    (r"(?:G[RC]M|CL)(?:43|55)[A-Z\d]{5}|ERJ-?1(?:T|2[A-Z])", "1812"),
    (r"(?:TAJ|TPS|T49[1-5]|T52\d)[AB]\d{3}[KM]", "CASE_A"),
    (r"(?:TAJ|TPS|T49[1-5]|T52\d)[C-EVX]\d{3}[KM]", "CASE_D"),
    # Texas Instruments ends a number with the package and the reel.
    (r"[A-Z]{2}[A-Z\d]{3,}(?:DBV|DBZ|DCK|DRL|DDC)[RT]\b", "SOT-23"),
    (r"[A-Z]{2}[A-Z\d]{3,}(?:PW|DGK|DGS|DCU)[RT]\b", "MSOP"),
)  # fmt: skip
_PATTERNS = [(re.compile(rf"(?<![A-Z\d.])(?:{pattern})"), name) for pattern, name in _SERIES]


@lru_cache(maxsize=8192)
def package_in(part_number: str) -> str:
    """The name of a package of the same class, or nothing."""
    text = part_number.upper()
    # A number with no letters is an in-house code, whatever it starts with.
    if not any(map(str.isalpha, text)):
        return ""
    for pattern, name in _PATTERNS:
        if match := pattern.search(text):
            return name + "".join(match.groups(""))
    return ""
