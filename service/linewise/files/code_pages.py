"""Guessing the legacy code page of a text.

Statistical detectors need prose. A parts list has a lone µ or one short name, which they take for
anything, so the code pages that factories use are tried first and judged by what such files hold.
"""

import re
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

_SAMPLE_LINES = 200
_PLAUSIBLE = 0.7
_SYMBOLS = re.compile("[µμΩ\u2126°±²³×Ø€£®™©½¼\u2013\u2014\u2018\u2019“”„…\xa0℃]")
_UNIT_AFTER_NUMBER = re.compile(r"(?<=\d) ?(?:[µμ](?=[FfHhAa\W]|$)|[kKmM]?[Ω\u2126])")
_WESTERN = "äöüÄÖÜßéèêëÉàâçîïôùûáíóúñãõåÅøæº"
_EAST_ASIAN = "\u3000-\u30ff\u4e00-\u9fff\uac00-\ud7a3\uff01-\uff20"
# A lone character that touches Latin letters is more likely an accent and the letter after it.
_EAST_ASIAN_WORD = re.compile(f"[{_EAST_ASIAN}]{{2,}}|(?<![A-Za-z])[{_EAST_ASIAN}](?![A-Za-z])")
_HANGUL = range(0xAC00, 0xD7A4)
# By their place in Unicode's order of Korean letters.
_RARE_INITIALS = {1, 4, 8, 10, 13}
_RARE_VOWELS = {3, 10, 15}
_USUAL_FINALS = {0, 1, 4, 8, 16, 17, 21}


class Guess(NamedTuple):
    code_page: str
    is_sure: bool
    rivals: tuple[str, ...] = ()
    """Other code pages in which the text makes sense too."""


def guess_code_page(data: bytes) -> Guess:
    lines = (line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(islice(lines, _SAMPLE_LINES))
    scores = {page: _plausibility(sample, page) for page in _CODE_PAGES}
    best = max(scores, key=scores.__getitem__)
    if scores[best] < _PLAUSIBLE:
        from charset_normalizer import from_bytes

        match = from_bytes(sample).best()
        return Guess(match.encoding if match else "latin-1", is_sure=False)
    text = sample.decode(best)
    rivals = tuple(
        page
        for page, score in scores.items()
        if score >= max(_PLAUSIBLE, 0.9 * scores[best]) and sample.decode(page) != text
        # Between alphabets, a wrong guess only changes an accent.
        if _EAST_ASIAN_WORD.search(text) or (best == "cp1251" and page in _EAST_ASIAN_PAGES)
    )
    return Guess(best, not rivals, rivals)


def _plausibility(sample: bytes, code_page: str) -> float:
    """The share of non-ASCII characters that make sense, plus a bonus for units such as µF."""
    try:
        text = sample.decode(code_page)
    except UnicodeDecodeError:
        return 0
    symbols = len(_SYMBOLS.findall(text)) + len(_UNIT_AFTER_NUMBER.findall(text))
    return (symbols + _CODE_PAGES[code_page](text)) / sum(not each.isascii() for each in text)


def _letters(pattern: str) -> Callable[[str], float]:
    return lambda text: sum(map(len, re.findall(pattern, text)))


def _everyday(standard: str, *blocks: tuple[int, int]) -> Callable[[str], float]:
    """Each national standard keeps its punctuation and everyday characters in a few blocks."""

    def count(text: str) -> float:
        characters = "".join(_EAST_ASIAN_WORD.findall(text))
        codes = (int.from_bytes(each.encode(standard, "ignore")) for each in characters)
        return sum(any(first <= code <= last for first, last in blocks) for code in codes)

    return count


def _korean(text: str) -> float:
    """All Korean is everyday Chinese too, byte for byte, so it wins where it reads like Korean."""
    syllables = [ord(each) - _HANGUL.start for each in text if ord(each) in _HANGUL]
    usual = sum(
        code // 588 not in _RARE_INITIALS
        and code // 28 % 21 not in _RARE_VOWELS
        and code % 28 in _USUAL_FINALS
        for code in syllables
    )
    weight = 1.01 if len(syllables) > 1 and usual > 0.8 * len(syllables) else 0.99
    return weight * _everyday("cp949", (0xA1A1, 0xA3FE), (0xB0A1, 0xC8FE))(text)


_EAST_ASIAN_PAGES = {
    "gb18030": _everyday("gb2312", (0xA1A1, 0xA3FE), (0xB0A1, 0xD7F9)),
    "cp932": _everyday("cp932", (0x8140, 0x9872)),
    "cp949": _korean,
    "euc_jp": _everyday("euc_jp", (0xA1A1, 0xCFD3)),
    "cp950": _everyday("cp950", (0xA140, 0xC67E)),
}
# Of two that make equal sense, the first is taken.
_CODE_PAGES = {
    "cp1252": _letters(f"(?<![^\x00-\xbf])[{_WESTERN}]{{1,3}}(?![^\x00-\xbf])"),
    "cp1250": _letters(
        "(?<![^\x00-\xbf])[ąćęłńóśźżŁŚŻčďěňřšťůžČŘŠŽáéíýúőűöü]{1,4}(?![^\x00-\xbf])"
    ),
    "cp1251": _letters(
        "(?<![A-Za-z])(?:[\u0410-\u042f]?[\u0430-\u044f]{2,}|[\u0410-\u042f]{2,})(?![a-z])"
    ),
    **_EAST_ASIAN_PAGES,
    "cp850": _letters(f"[{_WESTERN}]"),
    "mac_roman": _letters(f"[{_WESTERN}]"),
}
