"""Part names. A name stands for a reel, so it is shared exactly by the rows with the same part."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

from linewise.files.boards.parts import Part, label
from linewise.files.boards.placements import Placement

# 10u may be a capacitor or an inductor, and 600R a resistor or a ferrite bead.
_WITHOUT_KIND = re.compile(r"[\d.]+(?:[pnumkMrω][\d]*)?(?:r|ω)?(?![a-z\d.])")
_MEGA = re.compile(r"(?<=\d)M(?![FH](?!Z))")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_SHORT_SIZE = re.compile(r"201|402|603|805")


class _Identity(NamedTuple):
    label: str
    package: str
    part_number: str
    device: str
    rating: str
    kind: str
    designator: str
    """Only where nothing tells what the part is."""


def name_parts(placements: Sequence[Placement]) -> list[str]:
    """The name of each row's part: its value and package, and whatever else sets it apart."""
    keys = [(row.part, _family(row)) for row in placements]
    # The most frequent spelling of a part names it, whatever the order of the rows.
    spellings = sorted(Counter(keys).items(), key=lambda item: (-item[1], item[0]))
    identities = {key: _identity(*key) for key, _ in spellings}
    usual: dict[_Identity, Part] = {}
    for (part, _), identity in identities.items():
        usual.setdefault(identity, part)
    names = _distinct_names(usual)
    by_key = {key: names[identity] for key, identity in identities.items()}
    return [by_key[key] for key in keys]


def _family(row: Placement) -> str:
    """The designator's letter, or all of it for a part that could be anything."""
    return row.designator[:1].upper() if label(row.part) else row.designator


def _identity(part: Part, family: str) -> _Identity:
    text = _folded(label(part))
    return _Identity(
        label=text,
        package=_folded(_package(part)),
        part_number=_folded(part.part_number),
        device="" if part.part_number else _folded(part.device),
        rating="" if part.part_number else _folded(part.rating),
        kind=family if _WITHOUT_KIND.match(text) and not part.part_number else "",
        designator="" if text else family,
    )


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
        marks = {i: (i.kind, usual[i].rating, usual[i].device) for i in sorted(identities)}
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
