"""The class and feeder width that a package name implies."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

CAUTIOUS_CLASS = "large"
"""For an unknown package: the slowest to place, on the most capable machine."""


class Handling(NamedTuple):
    part_class: str
    feeder_slots: int | None = None
    """Where it differs from the class's."""


_CHIP, _SMALL, _IC, _LARGE = map(Handling, ("chip", "small", "ic", "large"))
_WIDE_SMALL = Handling("small", 2)  # Quick to place, but on 12 mm tape.

_CAMEL_CASE = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])")
_BODY = re.compile(
    r"L(\d+(?:\.\d+)?) W(\d+(?:\.\d+)?)|(?<![\d.P])(\d\d?\.\d+|\d\d?(?=X[\d.]+ ?MM|X\d+\.))X(\d\d?(?:\.\d+)?)"
)
_IPC_BODY = re.compile(r"\d+P(\d{3,4})X(\d{3,4})X\d+")
_IPC_PINS = re.compile(r"\d+P[\dX]+ (\d+)")
_NO_LEADS = r"(?:[A-Z]{0,3}\d?(?:QFN|DFN)|[A-Z]{0,2}\d?SON|LFCSP|[VW]?ML[FP][DQ]?|LLP|LGA|TQFN)"
_GULL_WING = r"(?:[A-Z]{0,3}SOP|[A-Z]?SOIC|SO[LWJN]?|S0(?=8\b)|[UM]MAX|MINISO|VSO)"


def words(package: str) -> str:
    """A name in capitals with spaces for separators, so that rules can look for whole words."""
    return " ".join(
        re.split(r"[\s_\-:/,()\[\]=+−]+", _CAMEL_CASE.sub(" ", package).upper())
    ).strip()


@lru_cache(maxsize=8192)
def classify(package: str) -> Handling | None:
    """None for a package that the built-in rules do not know."""
    # KiCad puts its library first, which is only a hint: "Connector_Audio" or "SMD_Packages".
    for name in dict.fromkeys((words(package.rpartition(":")[2]), words(package))):
        for pattern, verdict in _RULES:
            if match := pattern.search(name):
                handling = verdict if isinstance(verdict, Handling) else verdict(name, match)
                if handling:
                    return handling
    return None


def _body_mm(name: str) -> float | None:
    """The longer edge, from "L3.2-W2.5", "5x5mm" or an IPC-7351 name."""
    if match := _IPC_BODY.search(name):
        return max(map(int, match.groups())) / 100
    match = _BODY.search(name)
    return max(float(edge) for edge in match.groups() if edge) if match else None


def _pins(name: str, family: re.Match[str]) -> int | None:
    count = (
        _IPC_PINS.match(name, family.end())
        or re.match(r" ?N?(\d{1,3})(?![\d.X])", name[family.end() :])
        or re.search(r"(?<![\d.])(\d{1,3}) ?$", name[: family.start()])
    )
    return int(count[1]) if count else None


def _by_size(millimetres: float) -> Handling:
    return _SMALL if millimetres <= 3.5 else _IC if millimetres <= 8 else _LARGE


def _by_body(name: str, _: re.Match[str]) -> Handling | None:
    body = _body_mm(name)
    return _by_size(body) if body else None


def _by_body_or(default: Handling) -> Callable[[str, re.Match[str]], Handling]:
    """For crystals, inductors and LEDs, whose four digits are tenths of a millimetre."""

    def verdict(name: str, match: re.Match[str]) -> Handling:
        code = re.search(r"(?<!\d)([1-9]\d)(\d\d)(?!\d)", name)
        is_size = code and 10 <= int(code[2]) <= int(code[1])
        return _by_body(name, match) or (
            _by_size(int(code[1]) / 10) if code and is_size else default
        )

    return verdict


def _leadless(name: str, family: re.Match[str]) -> Handling:
    body, pins = _body_mm(name), _pins(name, family)
    if body:
        return _SMALL if body <= 2 else _IC if body <= 7 else _LARGE
    if re.search(r"X\d?(?:SON|DFN)", name):
        return _SMALL
    return _LARGE if pins and 48 < pins < 200 else _IC


def _leaded(name: str, family: re.Match[str]) -> Handling:
    pins = _pins(name, family)
    return _LARGE if pins and 32 < pins < 100 else _IC


def _electrolytic(name: str, match: re.Match[str]) -> Handling:
    diameter = re.search(r"(?:BD|\b)(\d\d?(?:\.\d)?)(?:X\d| L\d)", name)
    return _IC if diameter and float(diameter[1]) <= 6.6 else _LARGE


def any_word(choices: str) -> str:
    """Any of `choices`, with no letter before or after it."""
    return rf"(?<![A-Z])(?:{'|'.join(choices.split())})(?![A-Z])".replace("_", " ?")


def _any_number(choices: str) -> str:
    return rf"(?<![\d.])(?:{'|'.join(choices.split())})(?!\d)"


_PASSIVE = r"(?:\b|^)(?:[RCLDF]|FB|RES|CAP|IND|LED|FUS|DIO)[CM]? ?"
_Verdict = Handling | Callable[[str, re.Match[str]], Handling | None]

# The first rule that fits decides, so names that are sure signs come before mere numbers.
_RULE_TEXTS: tuple[tuple[str, _Verdict], ...] = (
    (r"WL ?CSP|DSBGA|\bWLP|\bU?CSP", _IC),
    (
        r"BGA|QFP|PLCC ?(?:[2-9]\d)|"
        + any_word(r"[CF][BFGLST]G(?=\d{3}) VQG?(?=\d\d) TQG?(?=\d\d)"),
        _LARGE,
    ),
    (r"D[2D³3] ?PAK|" + any_word("TO_26[38][A-Z]*"), _LARGE),
    (
        r"SOT ?(?:223|89|428|669)|DPAK|LFPAK|POWER ?(?:PAK|DI)|"
        + any_word("TO_2(?:52|61|77)[A-Z]*"),
        _IC,
    ),
    (r"SOT ?23 (?:1[46])\b", _IC),
    (r"(?<![A-Z])" + _NO_LEADS + r"(?![A-Z])", _leadless),
    (
        r"(?<![A-Z])T?SO[TD](?![A-Z]{2})|SO[TD] ?\d|"
        + any_word(r"SC_(?:59|7\d|8[2589]|90)[A-Z]? TSOP_[56](?!\d) US8 TO_236[A-Z]*"),
        _SMALL,
    ),
    (r"(?<![A-Z])" + _GULL_WING + r"(?![A-Z])(?= ?\d)|SOIC|SSOP|[MTQV]SOP|\bSOP?\b", _leaded),
    (r"QFN|DFN", _leadless),
    (
        any_word(
            r"CONN(?:ECTORS?)? USB[A-Z]* (?:MICRO|MINI)_(?:USB|SD)[A-Z]* TYPE_C HDMI RJ_\d\d D_?SUB JST MOLEX "
            r"HIROSE SAMTEC AMPHENOL FPC FFC HEADERS? HDR PIN_(?:HEADER|SOCKET|ARRAY|HD) SOCKET JACK "
            r"RECEPTACLE TERMINAL U\.?FL IPEX MMCX COAX(?:IAL)? SD_CARD TF SIM M\.2 PCIE ASP(?=_\d) "
            r"ZX62[A-Z]* [BS]M?\d+B DF\d\d[A-Z]* FH12 PJ SWD JTAG IDC EDGE WAFER BTB "
            r"MODULE WROOM WROVER ESP(?=_?\d) RASPBERRY PICO WIFIM? SHIELD(?:ING)? SHLD RELAY "
            r"BATTERY BATT? HOLDER BUZZER BUZ SPEAKER TRANSFORMER XFMR DISPLAY OLED LCD ENCODER"
        ),
        _LARGE,
    ),
    (
        any_word(
            r"SW SWITCH(?:ES)? TACT(?:ILE)? (?:PUSH)?BUTTON KEY PTS(?=_?\d) B3[UFS] EVQ[A-Z]* SKRP[A-Z]* KMR\d TL\d{4}"
        ),
        _by_body_or(_LARGE),
    ),
    (
        any_word(
            r"CRYSTAL X_?TAL[A-Z]* OSC[A-Z]* [TV]C?XO TXCO RESONATOR RAKON ABS\d\d ABM\d+[A-Z]? ASDMB CST[CN][A-Z] NX\d{4}[A-Z]* TSX FA_?(?:128|238)"
        ),
        _by_body_or(_IC),
    ),
    (
        any_word(r"ELEC(?:T|TROLYTIC)? ELKO CAPAE NICHICON PANASONIC(?=_[A-G]\b)") + r"|CAP SMD BD",
        _electrolytic,
    ),
    (_any_number("7343 6032 7360 7361"), _IC),
    (r"TANT|EIA ?3[25]|CAPMP|CASE ?[AB]\b", _SMALL),
    (any_word(r"SMC(?!_?\d{4}) DO_214_AB"), _IC),
    (
        any_word(
            r"SM[AB][FJ]?(?!_?\d{4}) DO_21[45][A-Z]* DIOM(?=\d) MELF(?<!MINI.MELF)(?<!MICRO.MELF)"
        ),
        _WIDE_SMALL,
    ),
    (r"MELF|" + any_word(r"LL_?[34][41] DO_2(?:13|19)[A-Z]* SMF SLP(?=\d) SOD[A-Z]*"), _SMALL),
    (
        r"ARRAY|CAY16|CAT16|\bEXB|\bYC\d{3}|RESCA[XV]|(?:0402|0603) ?X ?[248]\b|[24]X ?(?:0402|0603)|\b(?:R|RN|RP) ?(?:0402|0603) [248]\b",
        _SMALL,
    ),
    (
        any_word(
            r"SR[NPRUF](?=_?\d) IHLP[A-Z]* X[AFEG]L(?=\d) LPS(?=\d) MSS(?=\d) NR[SGH]?(?=_?\d) INDNRS CDRH(?=\d) SWPA(?=\d) VLS(?=\d) DFE(?=\d) LQH(?=\d) CHOKE"
        ),
        _by_body_or(_IC),
    ),
    (r"\bIND(?:UCTOR)? SMD", _by_body),
    (_PASSIVE + _any_number("4532 5025 6332 6432 5750"), _WIDE_SMALL),
    (
        _any_number("01005 0201 0204 0306 0402 0404 0508 0603 0606 0612 0805 0806 1008 1206 1210"),
        _CHIP,
    ),
    (_PASSIVE + _any_number("1005 1608 2012 2016 2520 3216 3225"), _CHIP),
    (r"^(?:201|402|603|805)$|\bSM0$", _CHIP),  # As Excel leaves them, and as old KiCad cuts them.
    (_any_number("1212 1218 1806 1808 1812 1825 2010 2220 2225 2512 2920"), _WIDE_SMALL),
    (any_word(r"LEDS? CHIPLED WS281\d[A-Z]? SK68\d\d[A-Z]* APA102 LTST PLCC"), _by_body_or(_SMALL)),
    (any_word(r"INDUCTORS? IND[MP]?"), _by_body_or(_IC)),
    (
        any_word(
            r"OPTO TRIM[A-Z]* POT(?:ENTIOMETER)? BOURNS(?=_?3) 3[23][12]4[GJWX] DIP(?=.*SM[DT]) SMDIP MIC(?:ROPHONE)?"
        ),
        _IC,
    ),
    (any_word(r"DIODES?"), _SMALL),
    (r"\d", _by_body),
)
_RULES = tuple((re.compile(pattern), verdict) for pattern, verdict in _RULE_TEXTS)
