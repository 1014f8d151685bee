"""What a cell of a table may hold, beyond plain text."""

import re

from linewise.domain.errors import quote
from linewise.files.headings import plain

Sheet = tuple[str, list[list[str]]]
"""Its name and its rows."""

UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula whose result the workbook does not hold."""
FAILED = "#ERROR!"
"""Stands for a failed formula whose own message is not known."""

_ERROR = re.compile(r"#(?:[^\W\d][\w/]{1,20}[!?]|N/?[AVD]|[¡¿].+|#{2,})|Err:\d{3}")
_YES_WORDS = "yes y true 1 x ja j wahr oui vrai si sim tak ano да 是 はい 有 예"
_NO_WORDS = "no n false 0 nein falsch non faux não nee nie ne нет 否 いいえ 無 아니오"
_YES, _NO = (set(map(plain, words.split())) for words in (_YES_WORDS, _NO_WORDS))
_TICKS = set("✓✔☑○●〇")  # noqa: RUF001


class NumericCell(str):
    """A cell that the workbook holds as a number, so that its "." is surely a decimal point."""

    __slots__ = ()


def number_cell(value: float) -> NumericCell:
    return NumericCell(f"{value:.15g}")


def is_yes(cell: str) -> bool:
    return plain(cell) in _YES or cell in _TICKS


def is_no(cell: str) -> bool:
    return plain(cell) in _NO


def is_error(cell: str) -> bool:
    return cell[:1] in "#E" and bool(_ERROR.fullmatch(cell))


def require_result(cell: str) -> None:
    """Raises ValueError for a formula that failed, or was never worked out."""
    if cell == UNCALCULATED:
        raise ValueError("the formula has no result; recalculate the workbook and save it")
    if is_error(cell):
        raise ValueError(f"the cell holds the error {quote(cell)}")
