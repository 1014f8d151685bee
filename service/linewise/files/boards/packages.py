"""The class and feeder width that a package name implies."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from linewise.files.boards.package_names import (
    any_size,
    any_word,
    body_mm,
    pin_count,
    without_library,
    words,
)


class Handling(NamedTuple):
    part_class: str
    feeder_slots: int | None = None
    """Where it differs from the class's."""


_CHIP, _SMALL, _IC, _LARGE = map(Handling, ("chip", "small", "ic", "large"))
_WIDE_SMALL = Handling("small", 2)  # Quick to place, but on 12 mm tape.

CAUTIOUS = _LARGE
"""For an unknown package: the slowest to place, and on the most capable machine."""

_PADS_MM = 1
_LONGEST_CHIP_MM = 3.4

_Measure: TypeAlias = Callable[[str, re.Match[str]], Handling | None]
_Rule: TypeAlias = tuple[re.Pattern[str], Handling | _Measure]


@lru_cache(maxsize=8192)
def classify(package: str) -> Handling | None:
    """None for a package that the built-in rules do not know."""
    # KiCad puts its library first, which is only a hint: "Connector_Audio" or "SMD_Packages".
    names = dict.fromkeys((words(without_library(package)), words(package)))
    return next(filter(None, (_first_verdict(name, _RULES) for name in names)), None)


@lru_cache(maxsize=8192)
def classify_description(description: str) -> Handling | None:
    """From prose such as "CAP CER 0.1UF 16V X7R 0402", in which only a standard name counts."""
    return _first_verdict(words(description), (*_STANDARD_BODIES, *_DIODE_BODIES, _BARE_CHIP_SIZE))


def classify_outline(millimetres: float) -> Handling | None:
    """From a package's outline in a design, which takes in its pads."""
    return _by_size(millimetres - _PADS_MM) if millimetres > _PADS_MM / 2 else None


def _first_verdict(name: str, rules: Iterable[_Rule]) -> Handling | None:
    for pattern, verdict in rules:
        if match := pattern.search(name):
            handling = verdict if isinstance(verdict, Handling) else verdict(name, match)
            if handling:
                return handling
    return None


def _by_size(millimetres: float) -> Handling:
    return _SMALL if millimetres <= 3.5 else _IC if millimetres <= 8 else _LARGE


def _by_body(name: str, _: re.Match[str]) -> Handling | None:
    body = body_mm(name)
    return _by_size(body) if body else None


def _by_body_or(default: Handling) -> _Measure:
    """For crystals, inductors and LEDs, whose four digits are tenths of a millimetre."""

    def measure(name: str, match: re.Match[str]) -> Handling:
        code = re.search(r"(?<!\d)([1-9]\d)(\d\d)(?!\d)", name)
        if code and 10 <= int(code[2]) <= int(code[1]):
            return _by_body(name, match) or _by_size(int(code[1]) / 10)
        return _by_body(name, match) or default

    return measure


def _leadless(name: str, family: re.Match[str]) -> Handling:
    # As in "QFN56 7MM" and "DFN2015", but not the pitch in "QFN 32 0.5MM".
    edge = re.search(r"(?<![\d.P])([2-9]|1\d) ?MM", name)
    code = re.match(r" ?([1-9]\d)([1-9]\d)(?!\d)", name[family.end() :])
    coded = max(map(int, code.groups())) / 10 if code else None
    if body := body_mm(name) or (int(edge[1]) if edge else coded):
        return _SMALL if body <= 2 else _IC if body <= 7 else _LARGE
    if re.search(r"\bX\d?(?:SON|DFN)|DFN ?[01]\d{3}", name):
        return _SMALL
    return _LARGE if 48 < (pin_count(name, family) or 0) < 200 else _IC


def _leaded(name: str, family: re.Match[str]) -> Handling:
    return _LARGE if 32 < (pin_count(name, family) or 0) < 100 else _IC


def _transistor_outline(name: str, _: re.Match[str]) -> Handling:
    """NXP numbers all its packages SOT..., with the real family beside it."""
    family = re.search(r"SSOP|SOIC|MSOP|\bSO ?\d|SOT ?23 1[46]\b", name)
    return _leaded(name, family) if family else _SMALL


def _two_terminals(name: str, code: re.Match[str]) -> Handling | None:
    """IPC-7351 gives the body in tenths of a millimetre, and EasyEDA in millimetres."""
    tenths = re.search(r"(?<=[A-Z])(\d\d)\d\dX\d", name)
    length = body_mm(name) or (int(tenths[1]) / 10 if tenths else None)
    if not length:
        return None
    if length <= _LONGEST_CHIP_MM:
        return _SMALL if code[0].startswith("DIOM") else _CHIP
    longest_on_12_mm_tape = 5.8 if code[0].startswith("CAP") else 6.6
    return _WIDE_SMALL if length <= longest_on_12_mm_tape else _by_size(length)


def _power_outline(name: str, _: re.Match[str]) -> Handling:
    """A DPAK spans 10 mm with its leads, and a D2PAK 15."""
    return _IC if (body_mm(name) or 0) <= 11.5 else _LARGE


def _electrolytic(name: str, _: re.Match[str]) -> Handling:
    diameter = re.search(r"(?:BD|\b)(\d\d?(?:\.\d)?)(?:X\d| L\d)|CAPAE(\d\d?)\d\dX", name)
    return _IC if diameter and float(diameter[1] or diameter[2]) <= 6.6 else _LARGE


_STANDARD_BODIES: tuple[_Rule, ...] = (
    (any_word(r"~WL_CSP~ ~DSBGA~ WLP U?CSP"), _IC),
    (any_word(r"~BGA~ ~QFP~ [PC]?LCC_[2-9]\d~ D[2D3]_PAK~ TO_26[38]~"), _LARGE),
    (any_word(r"TO\d{3}P\d{3,4}X~"), _power_outline),
    (any_word(r"SOT_(?:223|89|428|669)~ ~DPAK~ LFPAK~ POWER_(?:PAK|DI)~ TO_2(?:52|61|77)~"), _IC),
    (any_word(r"~[QD]FN~ [A-Z]{0,3}\d?SON(?=_N?\d) [UVWX]\d?SON LFCSP [VW]?ML[FP][DQ]? LLP LGA"),
     _leadless),
    (any_word(r"""T?SO[TD] ~SO[TD]F?L?_\d~ SC_(?:59|7\d|8\d|90)[A-Z]?(?!\d) TSOP_[56](?!\d)
        US8 TO_236~ SUPER_SOT~ ^MICRO_?[36]$"""), _transistor_outline),
    (any_word(r"""~SOIC~ ~SSOP~ ~[MTQV]SOP~ [A-Z]{0,2}SOP [HP]?SO[LWJN]?(?=_\d) ^SO$ ^S0(?=8\b)
        [UM]MAX ^MICRO_?(?:8|10)$ ~DSO POWER_SS?O"""), _leaded),
)  # fmt: skip
_DIODE_BODIES: tuple[_Rule, ...] = (
    (any_word(r"SMC(?:_DIODE)?(?!_\d{4}) DO_214_AB"), _IC),
    (any_word(r"(?:MINI|MICRO|QUADRO)_MELF LL_[34][41] DO_2(?:13|19)~ SMF SLP(?=\d) POWERMITE~"),
     _SMALL),
    (any_word(r"""(?<!CONN.)SM[AB][FJ]?(?:_DIODE)?(?!_\d{4})(?!.*JACK) DO_2(?:14|15|2\d)~
        DIOM (?:RES|DIO)?MELF"""),
     _WIDE_SMALL),
)  # fmt: skip
_CHIP_SIZES = "01005 0201 0204 0306 0402 0404 0508 0603 0606 0612 0805 0806 1007 1008 1206 1210"
_BARE_CHIP_SIZE: _Rule = (any_size(_CHIP_SIZES, after=r"(?<!\S)"), _CHIP)
_PASSIVE = r"\b(?:[RCLDF]|FB|RES|CAP|IND|LED|FUS|DIO|SM)[CML]? ?"

_BULKY = r"""CONN(?:ECTORS?)? ~USB(?!\d{4}|LC)~ MICRO_SD~ TYPE_C HDMI RJ_\d\d D_SUB JST MOLEX HIROSE
    SAMTEC AMPHENOL HARWIN JAE FPC FFC HEADERS? HDR PIN_(?:HEADER|SOCKET|ARRAY|HD) SOCKET JACK
    RECEPTACLE TERMINAL U\.?_FL IPEX MMCX COAX(?:IAL)? SD_CARD TF SIM M\.2 PCIE ASP(?=_\d) ZX62~
    [BS]M?\d+B DF\d\d~ DM3[A-D]~ FH\d\d~ B[TS][HE](?=_\d{3}) PJ SWD JTAG IDC EDGE WAFER BTB MODULE
    WROOM WROVER ESP(?=_\d) RASPBERRY PICO WIFIM? XCVR SHIELD(?:ING)? SHLD RELAY BATTERY BATT?
    ~HOLDER BUZZER BUZ SPEAKER TRANSFORMER XFMR DISPLAY OLED LCD ENCODER SMA(?=.*(?:\d{5}|MOUNT))
    JST[A-Z]{2} ~UCONN TFT MIKROBUS ^\dX\d\d?(?=.*(?:SM[DT]|POKE|BOX)) ^5\d{4}_\d{4}$
    [CF][BFGHLPST]G(?=\d{3}) [VT]QG?(?=\d\d) \d+X\d+(?:\s\dMP)?\sP\d~"""
_SWITCHES = r"""SW SWITCH(?:ES)? TACT(?:ILE)? ~BUTTON BTN JOYSTICK [SD]P[SD]T KEY PTS(?=_\d)
    B3[UFS] EVQ~ SKRP~ KMR\d TL\d{4}~ SK[QRH][A-Z]{2,4}(?=\d)"""
_CRYSTALS = r"""CRYSTAL X_TAL~ OSC~ [TV]C?XO TXCO RESONATOR RAKON ABS\d\d ABM\d+[A-Z]? ASDMB
    CST[CN][A-Z] NX\d{4}~ TSX FA_(?:128|238) SMD_(?:2016|2520|3225|5032|7050)"""
_POWER_INDUCTORS = r"""(?:SR[NPRUF]|X[AFEG]L|LPS|MSS|NR[SGH]?|INDNRS|CDRH|SWPA|VLS|DFE|LQH)(?=_\d)
    IHLP~ CHOKE"""
_ARRAYS = r"""~ARRAY~ CA[YT]16 EXB~ YC\d{3} RESCA[XV]~ CAC (?:0402|0603)_X_[248]\b
    ~[24]X_(?:0402|0603) R[NP]?_(?:0402|0603)\s[248]\b"""
# Texas Instruments' drawing codes, as in DBV0005A.
_TI_SMALL = r"(?:DBV|DBZ|DCK|DCN|DDC|DDF|DRL|DRT|DPY|DQN|DRY|DSF)(?=_\d)"
_TI_IC = r"(?:DG[KNSQ]|DC[TU]|DDA|DBQ|PWP?|DR[BCV]|DS[GCK]|DW)(?=\d) (?:R[A-Z]{2}|D)00[0-4]\d[A-Z]"

# The first rule that fits decides, so sure signs come before mere numbers.
_RULES: tuple[_Rule, ...] = (
    *_STANDARD_BODIES,
    (any_word(_BULKY), _LARGE),
    (any_word(_SWITCHES), _LARGE),
    (any_word(_CRYSTALS), _by_body_or(_IC)),
    (any_word(r"PANASONIC(?=_[A-D]\b)"), _IC),
    (any_word(r"ELEC(?:T|TRO|TROLYTIC)? ELKO CAPAE NICHICON PANASONIC(?=_[A-G]\b) CAP_SMD_BD"),
     _electrolytic),
    (any_size("7343 6032 7132 7260 7360 7361", after=r"(?:\b|EIA|CAP[A-Z]*|CASE|TANT?|\b[CD])"),
     _IC),
    (any_word(r"(?:TANT[A-Z]*|CASE|CAP_SMD)_[C-EVX]\b"), _IC),
    (any_word(r"TANT~ EIA_[1-3]\d{3} CAPMP (?:CASE|CAP_SMD)_[ABR]\b"), _SMALL),
    (any_word(r"DIOM(?=\d{4}X)"), _two_terminals),
    *_DIODE_BODIES,
    (any_word(_ARRAYS), _SMALL),
    (any_word(r"CNSW COMMON_MODE"), _by_body_or(_IC)),
    (any_word(_POWER_INDUCTORS), _by_body_or(_IC)),
    (any_word(r"IND(?:UCTOR)?_SMD"), _by_body),
    # Some libraries put an imperial size, such as 2512, where IPC-7351 has a metric one.
    (any_word(r"""(?:RES|CAP|IND|DIO|LED|FUS|BEAD|THRM|VAR)C(?!2512|2010|1812|222\d)(?=\d{3,4}X\d)
        (?:RES|CAP)_SMD(?=_L\d)"""), _two_terminals),
    (any_size("4532 5025 6332 6432 5750", after=_PASSIVE), _WIDE_SMALL),
    (any_size(_CHIP_SIZES), _CHIP),
    (any_size("1005 1006 1608 2012 2013 2015 2016 2520 3216 3225 3226", after=_PASSIVE), _CHIP),
    # A bare metric size, then sizes as Excel leaves them and as old KiCad cuts them.
    (any_word(r"^(?:1005|1608|2012|3216)(?!\d) ^(?:201|402|603|805)$ SM0$"), _CHIP),
    (any_size("1020 1212 1218 1806 1808 1812 1825 2010 2220 2225 2410 2512 2920"), _WIDE_SMALL),
    (any_word(r"LED[SCM]? CHIPLED WS281\d~ SK68\d\d~ APA102~ LTST PLCC"), _by_body_or(_SMALL)),
    (any_word(r"INDUCTORS? IND[MP]? ^L(?=\s[A-Z]{3})"), _by_body_or(_IC)),
    (any_word(r"""OPTO TRIM~ POT(?:ENTIOMETER)? ~3[23][12]4[GJWX] DI[PL](?=.*SM[DT])
        SMDIP MIC(?:ROPHONE)?"""), _IC),
    (any_word(_TI_SMALL + r" DIODES? (?:RES|CAP)C(?=\d{4})"), _SMALL),
    (any_word(_TI_IC + " DIRECT_FET"), _IC),
    (re.compile(r"\d"), _by_body),
)  # fmt: skip
