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
# Symbols seldom touch, but the two bytes of one East Asian character do.
_CROWDED_SYMBOL = re.compile(f"(?<=[^\x00-\x7f]){_SYMBOLS.pattern}")
_CROWDED_DISCOUNT = 0.25
_UNIT_AFTER_NUMBER = re.compile(r"(?<=\d) ?(?:[µμ](?=[FfHhAa\W]|$)|[kKmM]?[Ω\u2126])")
_WESTERN = "äöüÄÖÜßéèêëÉàâçîïôùûáíóúñãõåÅøæº"
_EAST_ASIAN = "\u3000-\u30ff\u4e00-\u9fff\uac00-\ud7a3\uff01-\uff20"
# A lone character that touches Latin letters is more likely an accent and the letter after it.
_EAST_ASIAN_WORD = re.compile(f"[{_EAST_ASIAN}]{{2,}}|(?<![A-Za-z])[{_EAST_ASIAN}](?![A-Za-z])")
_EAST_ASIAN_RUN = re.compile(f"[{_EAST_ASIAN}]{{2}}")
_HANGUL = re.compile("[\uac00-\ud7a3]")
# Frequent in Korean at large, or in a factory's lists.
_USUAL_SYLLABLES = frozenset(
    "가각간감강개객거건검것게격결경계고공과관광교구국규그극금급기긴길김나난날남납내네넥년노는능니"
    "다단달담당대더덕데덴도동되된두드들등디따때라락랜램량러레력렬로록료류르를름리릭린립마만말망매"
    "머메면명모목무문물미밀바박반발방배백버번법베변별보복본부분불브블비빈사산삼삽상색생서선설성세"
    "센소속수순스습시식신실심아안압앞야양어업없에엔여역연열영예오온와완외요용우운울원월위유율으은"
    "을음의이인일임입있자작장재저적전점접정제조종좌주준중즈증지직진질집차착참창처천체초총최추출충"
    "취측치칩카캐커컨케코콘크클키타탄탈태터테템토통트특티파판패퍼페편평포표품퓨프플피필핀하학한할"
    "함합항해행험현형호화확환활회효후휴"
)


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
        if _EAST_ASIAN_WORD.search(text) or _EAST_ASIAN_RUN.search(sample.decode(page))
    )
    return Guess(best, not rivals, rivals)


def _plausibility(sample: bytes, code_page: str) -> float:
    """The share of non-ASCII characters that make sense, plus a bonus for units such as µF."""
    try:
        text = sample.decode(code_page)
    except UnicodeDecodeError:
        return 0
    symbols: float = len(_SYMBOLS.findall(text)) + len(_UNIT_AFTER_NUMBER.findall(text))
    symbols -= _CROWDED_DISCOUNT * len(_CROWDED_SYMBOL.findall(text))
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
    syllables = _HANGUL.findall(text)
    usual = sum(each in _USUAL_SYLLABLES for each in syllables)
    weight = 1.01 if len(syllables) > 1 and usual > 0.7 * len(syllables) else 0.99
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
