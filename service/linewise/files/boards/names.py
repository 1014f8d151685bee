"""Part names. A name stands for a reel, so it is shared exactly by the rows with the same part."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from itertools import compress
from typing import NamedTuple, TypeAlias

from linewise.files.boards.parts import Part, label
from linewise.files.boards.placements import Placement

# 10u may be a capacitor or an inductor, and 600R a resistor or a ferrite bead.
_WITHOUT_KIND = re.compile(r"[\d.]+(?:[pnumkMrω][\d]*)?(?:r|ω)?(?![a-z\d.])")
_OHMS = re.compile(r"[\d.]+[kMrω]")
_FARADS_OR_HENRIES = re.compile(r"[\d.]+[pnu]")
_ZERO_OHMS = re.compile(r"0(?:[.r]0*)?[rω]?")
_PREFIXES = {
    "R": "R",
    "C": "C",
    "L": "L",
    "F": "F FB FL FER BEAD B E Z",
    "T": "RT TH NTC PTC",
    "V": "RV VR POT",
    "D": "D ZD LED",
}
_KINDS = {prefix: kind for kind, prefixes in _PREFIXES.items() for prefix in prefixes.split()}
_KIND_IN_PACKAGE = re.compile(r"(?i)(?:.*:)?(?:(R)(?:ESC?)?|(C)(?:APC?)?|(L))[-_ ]?\d{4}")
_LETTERS = re.compile(r"([^\W\d_]*)\d")
_MEGA = re.compile(r"(?<=\d)M(?![FH](?!Z))")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_SHORT_SIZE = re.compile(r"201|402|603|805")


_Key: TypeAlias = tuple[Part, str]


class _Identity(NamedTuple):
    label: str
    package: str
    part_number: str
    device: str
    rating: str
    kind: str
    stock_number: str
    designator: str
    """Only where nothing tells what the part is."""


def name_parts(placements: Sequence[Placement], original: Mapping[str, str]) -> list[str]:
    """The name of each row's part: its value and package, and whatever else sets it apart."""
    is_labelled = cache(lambda part: bool(label(part)))
    keys = [
        (row.part, _letters(row.designator))
        if is_labelled(row.part)
        else (row.part, original.get(row.designator.upper(), row.designator))
        for row in placements
    ]
    # The most frequent spelling of a part names it, whatever the order of the rows.
    spellings = sorted(Counter(keys).items(), key=lambda item: (-item[1], item[0]))
    identities = {key: _identity(*key) for key, _ in spellings}
    for field in ("kind", "stock_number"):
        identities = _with_blanks_filled(identities, field)
    usual: dict[_Identity, Part] = {}
    for (part, _), identity in identities.items():
        usual.setdefault(identity, part)
    names = _distinct_names(usual)
    by_key = {key: names[identity] for key, identity in identities.items()}
    return [by_key[key] for key in keys]


def _letters(designator: str) -> str:
    """Those before its number: the C of C12, and of AMP_C12_3."""
    if (letters := designator.rstrip("0123456789")).isalpha():
        return letters
    numbered = _LETTERS.findall(designator)
    return next(filter(None, numbered), designator)


@lru_cache(maxsize=8192)
def _identity(part: Part, designator: str) -> _Identity:
    """`designator` is only its letters, unless the part could be anything."""
    text = _folded(label(part))
    is_numbered = bool(part.part_number)
    return _Identity(
        label=text,
        package=_folded(_package(part)),
        part_number=_folded(part.part_number),
        device="" if is_numbered else _folded(part.device),
        rating="" if is_numbered else _folded(part.rating),
        kind="" if is_numbered else _kind(text, part.package, designator.upper()),
        stock_number="" if is_numbered else part.stock_number.upper(),
        designator="" if text else designator,
    )


def _kind(value: str, package: str, letters: str) -> str:
    """Nothing where the value says it all, or where the letters are a name such as EN_PU."""
    if not _WITHOUT_KIND.match(value) or _ZERO_OHMS.fullmatch(value):
        return ""
    kind = _KINDS.get(letters)
    if not kind and (named := _KIND_IN_PACKAGE.match(package)):
        kind = "".join(named.groups("")).upper()
    kind = kind or (letters[:1] if letters[:1] in "RCLF" else "")
    if _OHMS.match(value):
        return {"C": "", "L": "F"}.get(kind, kind)
    return "" if kind == "R" and _FARADS_OR_HENRIES.match(value) else kind


def _with_blanks_filled(identities: dict[_Key, _Identity], field: str) -> dict[_Key, _Identity]:
    """A row that leaves a field open is the part that the others agree on."""
    index = _Identity._fields.index(field)
    if len({bool(identity[index]) for identity in identities.values()}) < 2:
        return identities
    stated = defaultdict(set)
    for each in identities.values():
        if each[index]:
            stated[each[:index] + each[index + 1 :]].add(each)

    def filled(each: _Identity) -> _Identity:
        others = stated[each[:index] + each[index + 1 :]]
        return next(iter(others)) if len(others) == 1 else each

    return {key: filled(identity) for key, identity in identities.items()}


@lru_cache(maxsize=8192)
def _folded(text: str) -> str:
    """Without the differences that mean nothing. 1M and 1m do differ."""
    text = _DECIMAL_COMMA.sub(".", text).replace(" ", "")
    cased = "M".join(piece.lower() for piece in _MEGA.split(text)).replace("Mhz", "mhz")
    return cased.replace("µ", "u").replace("ohms", "ω").replace("ohm", "ω")


def _package(part: Part) -> str:
    """Excel drops the zero of 0402."""
    return f"0{part.package}" if _SHORT_SIZE.fullmatch(part.package) else part.package


def _distinct_names(usual: dict[_Identity, Part]) -> dict[_Identity, str]:
    alike: dict[str, list[_Identity]] = defaultdict(list)
    for identity, part in usual.items():
        alike[_plain_name(part, identity.designator)].append(identity)
    names = {}
    taken = set(alike)
    for stem, identities in sorted(alike.items()):
        if len(identities) == 1:
            names[identities[0]] = stem
            continue
        marks = {
            i: (i.kind, usual[i].rating, usual[i].device, i.stock_number)
            for i in sorted(identities)
        }
        differs = [len(set(column)) > 1 for column in zip(*marks.values(), strict=True)]
        for identity, mark in marks.items():
            name = f"{stem} ({' '.join(filter(None, compress(mark, differs))) or 'other'})"
            while name in taken:
                name += "'"
            taken.add(name)
            names[identity] = name
    return names


def _plain_name(part: Part, designator: str) -> str:
    text, package = label(part), _package(part)
    if not text:
        return f"{package} ({designator})" if package else designator
    name = text if package in ("", text) else f"{text} {package}"
    return name if part.part_number in ("", text) else f"{name} [{part.part_number}]"
