"""Whole numbers as people and ERP systems write them."""

import re
from collections.abc import Sequence

from linewise.domain.errors import quote
from linewise.files.cells import NumericCell

_UNIT = re.compile(r"(?i)\s*(?:pcs?|pce|pieces?|ea|each|st|stk|stück|units?|boards?|szt|ks)\.?$")
_SPACE_IN_NUMBER = re.compile(r"(?<=\d)[\s'’_](?=\d{3}(?!\d))")
_MOST_DIGITS = 15
_OTHER_MARK = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"([-+]?(?:\d{{1,15}}|[1-9]\d{{0,2}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}}))(?:[{mark}]0*)?"
    )
    for mark, other in _OTHER_MARK.items()
}
_ONLY_DIGITS_AND_MARKS = re.compile(r"[\d.,]{0,39}\d")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,](?!000)\d{3}")  # The usual case, and quick to read.
_SCIENTIFIC = re.compile(r"\d(?:[.,]\d+)?[eE]\+?0?\d")


class QuantityReader:
    """Reads the cells of one column. 5.000 may be five or five thousand: the others may tell."""

    def __init__(self, column: Sequence[str], decimal_mark: str | None, delimiter: str | None):
        self._stated = decimal_mark
        texts = {_bare(text) for text in set(column) if text and not isinstance(text, NumericCell)}
        self._readings = {text: _readings(text) for text in texts if not text.isdecimal()}
        marks = {next(iter(found)) for found in self._readings.values() if len(found) == 1}
        self._evident = marks.pop() if len(marks) == 1 else None
        # A system that writes three decimals writes them in every row, and does not put a
        # decimal comma in a comma-separated file.
        has_plain = any(text.isdigit() for text in texts)
        self._grouping = ".," if has_plain else "," if delimiter == "," else ""

    def __call__(self, text: str) -> int:
        if text.isdecimal() and len(text) <= _MOST_DIGITS:
            return int(text)
        bare = text if text in self._readings else _bare(text)
        if _SCIENTIFIC.fullmatch(bare) and (value := float(bare.replace(",", "."))).is_integer():
            return int(value)
        readings = self._readings.get(bare) or _readings(bare)
        mark = "." if isinstance(text, NumericCell) else self._stated
        if not readings or (mark and mark not in readings):
            setting = f" with decimal_mark {mark!r}" if readings and mark == self._stated else ""
            raise ValueError(f"{quote(text)} is not a whole number{setting}")
        if mark := mark or (self._evident if self._evident in readings else None):
            return readings[mark]
        small, *others = sorted(readings.values(), key=abs)
        large = others[0] if others else small
        if small == large or bare[-4] in self._grouping:
            return large
        raise ValueError(
            f"{quote(text)} may be {small} or {large}; "
            """set decimal_mark to "." or "," in the plant file"""
        )


def _bare(text: str) -> str:
    if _ONLY_DIGITS_AND_MARKS.fullmatch(text):
        return text
    return _SPACE_IN_NUMBER.sub("", _UNIT.sub("", text[:40]))


def _readings(text: str) -> dict[str, int]:
    """The whole number that `text` is under each decimal mark that makes it one."""
    if _THOUSANDS.fullmatch(text):
        return {_OTHER_MARK[text[-4]]: int(text[:-4] + text[-3:])}
    return {
        mark: int(match[1].replace(_OTHER_MARK[mark], ""))
        for mark, pattern in _NUMBER.items()
        if (match := pattern.fullmatch(text))
    }
