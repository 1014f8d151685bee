"""Bytes to text, for every file that Linewise reads."""

import codecs
import re
import unicodedata
from itertools import islice
from pathlib import Path

from linewise.domain.errors import InputError, quote, suggestion
from linewise.files.limits import MAX_FILE_BYTES, too_large

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark it starts with.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 4096
_SAMPLE_LINES = 200
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_NO_BREAK_SPACE = re.compile("[\xa0\u2007\u202f]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")

# Statistical detectors need prose. A parts list has a lone µ or Ω, which they take for anything,
# so the code pages that factories use are tried first and judged by what such files contain.
_SYMBOLS = "µμΩ\u2126°±²³×Ø€£®™©½¼\u2013\u2014\u2018\u2019“”„…\xa0℃"
_WESTERN = "äöüÄÖÜßéèêëÉàâçîïôùûáíóúñãõåÅøæº"
_HAN = "\u4e00-\u9fff（），、："  # noqa: RUF001
_CODE_PAGES = {
    "cp1252": f"(?<![^\x00-\xbf])[{_WESTERN}]{{1,3}}(?![^\x00-\xbf])",
    "cp1250": "(?<![^\x00-\xbf])[ąćęłńóśźżŁŚŻčďěňřšťůžČŘŠŽáéíýúőűöü]{1,4}(?![^\x00-\xbf])",
    "cp1251": "(?<![A-Za-z])(?:[\u0410-\u042f]?[\u0430-\u044f]{2,}|[\u0410-\u042f]{2,})(?![a-z])",
    "gb18030": f"[{_HAN}]{{2,}}",
    "cp932": f"[\u3040-\u30ff{_HAN}]{{2,}}",
    "cp850": f"[{_WESTERN}]",
    "mac_roman": f"[{_WESTERN}]",
}
_UNIT_AFTER_NUMBER = re.compile(r"(?<=\d) ?(?:[µμ](?=[FfHhAa\W]|$)|[kKmM]?[Ω\u2126])")


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file{_similar_name(path)}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > limit:
        raise too_large(path, limit, "bytes")
    return data


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """A file's text, whatever its encoding, with "\\n" line ends. Raises InputError."""
    return decode(read_bytes(path, limit), path)


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    try:
        text = data.decode(encoding) if encoding else _decoded(data)
    except UnicodeError as error:
        codec = getattr(error, "encoding", encoding)
        raise InputError(f"{path}: not valid {codec} text; save it again as UTF-8") from None
    text = text.rstrip("\0")
    if _CONTROL.search(text, 0, _SAMPLE_BYTES):
        raise InputError(f"{path}: not a text file: it holds control characters")
    if not text.isascii():
        text = _NO_BREAK_SPACE.sub(" ", unicodedata.normalize("NFC", text))
    return _INVISIBLE.sub("", text).replace("\r\n", "\n").replace("\r", "\n")


def without_repeated_keys(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """An `object_pairs_hook` for JSON, which would otherwise keep the last of two fields."""
    fields: dict[str, object] = {}
    for key, value in pairs:
        if key in fields:
            raise ValueError(f"the field {quote(key)} is given twice")
        fields[key] = value
    return fields


def _similar_name(path: Path) -> str:
    try:
        return suggestion(path.name, (entry.name for entry in path.parent.iterdir()))
    except OSError:
        return ""


def _decoded(data: bytes) -> str:
    if encoding := _wide_encoding_of(data):
        return data.decode(encoding)
    text = data.decode(errors="surrogateescape")
    strays = len(text) - len(text.encode(errors="ignore").decode())
    if not strays:
        return text
    if _non_ascii_count(text) < 2 * strays:
        return data.decode(_code_page_of(data), errors="replace")
    # UTF-8 into which something from Windows was pasted.
    return _STRAY_BYTES.sub(
        lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
    )


def _wide_encoding_of(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:_SAMPLE_BYTES]
    even_zeros, odd_zeros = head[::2].count(0), head[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(head) / 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def _non_ascii_count(text: str) -> int:
    return len(text) - len(text.encode("ascii", "ignore"))


def _code_page_of(data: bytes) -> str:
    lines = (line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(islice(lines, _SAMPLE_LINES))
    scores = {page: _plausibility(sample, page) for page in _CODE_PAGES}
    best = max(scores, key=scores.__getitem__)
    if scores[best] >= 0.7:
        return best
    from charset_normalizer import from_bytes

    match = from_bytes(sample).best()
    return match.encoding if match else "latin-1"


def _plausibility(sample: bytes, code_page: str) -> float:
    """The share of non-ASCII characters that make sense, plus a bonus for units such as µF."""
    try:
        text = sample.decode(code_page)
    except UnicodeDecodeError:
        return 0
    expected = sum(map(len, re.findall(f"[{_SYMBOLS}]|{_CODE_PAGES[code_page]}", text)))
    return (expected + len(_UNIT_AFTER_NUMBER.findall(text))) / _non_ascii_count(text)
