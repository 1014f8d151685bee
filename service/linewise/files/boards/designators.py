"""Lists of designators, such as "C1, C3-C18 R7"."""

import re
from collections.abc import Container, Iterator

_RANGE_SIGN = re.compile(r" ?(?:\.{2,3}|[~–…]) ?| - | to ")
_SEPARATORS = re.compile(r"[\s,;|\uff0c\u3001]+")
_RANGE = re.compile(r"(\D[^-]*?)(\d{1,6})-(?:\1)?(\d{1,6})", re.IGNORECASE)
_LONGEST_DESIGNATOR = 64


def expand(text: str, known: Container[str]) -> Iterator[str]:
    """Each designator in capitals. "J1-2" is a range unless the board is `known` to have it."""
    if text.upper() in known:
        yield text.upper()
        return
    for word in _SEPARATORS.split(_RANGE_SIGN.sub("-", text).upper()):
        match = _RANGE.fullmatch(word) if len(word) <= _LONGEST_DESIGNATOR else None
        if match and word not in known and int(match[2]) < int(match[3]):
            prefix, first, last = match.groups()
            yield from (f"{prefix}{n:0{len(first)}}" for n in range(int(first), int(last) + 1))
        elif word:
            yield word


def natural_order(designator: str) -> list[str]:
    """A sort key that puts C2 before C10."""
    return [
        piece.zfill(12) if piece.isdigit() else piece for piece in re.split(r"(\d+)", designator)
    ]
