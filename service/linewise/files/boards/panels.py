"""How many boards a placement file holds."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from math import gcd, hypot

from linewise.domain.errors import InputError
from linewise.domain.fields import Side
from linewise.files.boards.classifier import Placed

# R1_2, R1-2, R1#2, R1(2), R1_PCB2, R1B or, as KiKit writes it, Board_2-R1.
_COPY = re.compile(
    r"(?:BOARD|PCB|PANEL)_?\d+[-_:](.+)|(.+?)(?:[-_#.@](?:BOARD|PCB|PANEL)?_?\d{1,3}| ?\(\d{1,3}\))"
    r"|(.+\d)[-_]?[A-Z]"
)
_ENDS_AS_A_COPY = re.compile(r"(?m)[-_#.@(:]|\d[A-Z]$")
_TOLERANCE_MM = 0.06
_SMALLEST_BOARD_MM = 12
_MOST_PARTS = 0.9
_FEWEST_KINDS_TO_SUSPECT = 6


def originals(designators: Collection[str]) -> dict[str, str]:
    """The designator that each is a numbered copy of. Empty unless most are such copies."""
    if not _ENDS_AS_A_COPY.search("\n".join(designators)):
        return {}
    stems = {name: m[1] or m[2] or m[3] for name in designators if (m := _COPY.fullmatch(name))}
    # The first copy often keeps its name, which may end in a number of its own.
    kept = set(stems.values())
    stems = {name: stem for name, stem in stems.items() if name not in kept}
    copies = Counter(stems.get(name, name) for name in designators)
    times, groups = max(Counter(copies.values()).items(), key=lambda pair: pair[0] * pair[1])
    return stems if min(times, groups) > 1 and times * groups > len(designators) / 2 else {}


def boards_in_file(
    placed: Sequence[Placed], original: Mapping[str, str], stated: int | None
) -> tuple[int, str | None]:
    """With a warning where that is a judgement."""
    parts = Counter((each.name, each.row.side) for each in placed)
    if stated:
        for (name, side), count in parts.items():
            if count % stated:
                raise InputError(
                    f"boards_in_file is {stated}, but the {side} side has {count} of part {name!r}"
                )
        return stated, None
    divisor = gcd(*parts.values())
    if divisor > 1 and (boards := _repeats(placed)) > 1:
        return boards, f"designators repeat {boards} times: read as a panel of {boards} boards"
    if original and (judgement := _by_numbered_copies(placed, original)):
        return judgement
    if divisor > 1 and (len(parts) >= _FEWEST_KINDS_TO_SUSPECT or _is_stepped(placed, parts)):
        return 1, _suspicion(f"every part comes in a multiple of {divisor}")
    return 1, None


def _repeats(placed: Sequence[Placed]) -> int:
    """A panel has each designator, as the same part on the same side, once for each board."""
    repeats = Counter((p.row.designator.upper(), p.row.side, p.name) for p in placed)
    boards = gcd(*repeats.values()) if len(repeats) > 1 else 1
    # Rows that repeat at the very same place are a fault of the file, not a panel.
    return boards if boards > 1 and len({p.row for p in placed}) == len(placed) else 1


def _by_numbered_copies(
    placed: Sequence[Placed], original: Mapping[str, str]
) -> tuple[int, str] | None:
    """The channels of one board are numbered so too, but have parts in common, or other layouts."""
    copies = defaultdict(list)
    for each in sorted(placed, key=lambda p: (len(p.row.designator), p.row.designator.upper())):
        name = each.row.designator.upper()
        copies[original.get(name, name), each.row.side, each.name].append(each)
    if len(copies) < 2:
        return None
    times, groups = Counter(map(len, copies.values())).most_common(1)[0]
    if times == 1 or times * groups < _MOST_PARTS * len(placed):
        return None
    if groups == len(copies) and _have_one_layout(list(copies.values())):
        return times, (
            f"designators are numbered for {times} copies of one layout: read as a panel of "
            f"{times} boards; set `boards_in_file: 1` if they are one board"
        )
    return 1, _suspicion(f"designators are numbered for {times} copies")


def _have_one_layout(groups: list[list[Placed]]) -> bool:
    """Each part is as far from one chosen part in every copy, however the copy is turned."""
    anchors: dict[str | None, list[Placed]] = {}
    for group in groups:
        pairs = zip(group, anchors.setdefault(group[0].row.side, group), strict=True)
        distances = [hypot(a.row.x_mm - b.row.x_mm, a.row.y_mm - b.row.y_mm) for a, b in pairs]
        if max(distances) - min(distances) > _TOLERANCE_MM:
            return False
    return True


def _is_stepped(placed: Sequence[Placed], parts: Counter[tuple[str, Side | None]]) -> bool:
    """Whether one shift, the rarest part's, takes half of all the parts onto their likes."""
    if len(parts) < 2:
        return False
    spots = {(p.name, p.row.side, round(p.row.x_mm, 2), round(p.row.y_mm, 2)) for p in placed}
    rarest = min(parts, key=parts.__getitem__)
    own = sorted(spot[2:] for spot in spots if spot[:2] == rarest)
    if len(own) < 2:
        return False
    dx, dy = own[1][0] - own[0][0], own[1][1] - own[0][1]
    shifted = {(name, side, round(x + dx, 2), round(y + dy, 2)) for name, side, x, y in spots}
    return hypot(dx, dy) >= _SMALLEST_BOARD_MM and len(shifted & spots) >= len(spots) / 2


def _suspicion(evidence: str) -> str:
    return (
        f"{evidence}, so this may be a panel; it is read as one board until `boards_in_file` is set"
    )
