"""Bytes to text, for every file that Linewise reads."""

import codecs
import logging
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from linewise.domain.errors import InputError, quote, suggestion
from linewise.files.limits import MAX_FILE_BYTES, too_large

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark it starts with.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 4096
_MOST_SHOWN = 8
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_STRAY_IN_WORD = re.compile("[\udc80-\udcff][\x80-\ud7ff]|[\x80-\ud7ff][\udc80-\udcff]")
_NO_BREAK_SPACE = re.compile("[\xa0\u2007\u202f]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f]")
_NON_ASCII = re.compile("[^\x00-\x7f]{1,12}")

_log = logging.getLogger(__name__)


class Decoded(NamedTuple):
    text: str
    doubt: str | None = None
    """Set where the encoding is a guess that may well be wrong."""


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
    text, doubt = decode(read_bytes(path, limit), path)
    if doubt:
        _log.warning("%s: %s; save it as UTF-8", path, doubt)
    return text


def decode(data: bytes, path: Path, encoding: str | None = None) -> Decoded:
    try:
        text, doubt = Decoded(data.decode(encoding)) if encoding else _decoded(data)
    except UnicodeError as error:
        codec = getattr(error, "encoding", encoding)
        raise InputError(f"{path}: not valid {codec} text; save it again as UTF-8") from None
    text = text.rstrip("\0")
    if _CONTROL.search(text, 0, _SAMPLE_BYTES):
        raise InputError(f"{path}: not a text file: it holds control characters")
    if not text.isascii():
        text = _NO_BREAK_SPACE.sub(" ", unicodedata.normalize("NFC", text))
        text = _INVISIBLE.sub("", text)
    return Decoded(text.replace("\x1a", "").replace("\r\n", "\n").replace("\r", "\n"), doubt)


def listed(names: Iterable[str]) -> str:
    """A few of `names`, for a message."""
    unique = list(dict.fromkeys(names))
    more = f" and {len(unique) - _MOST_SHOWN} more" if len(unique) > _MOST_SHOWN else ""
    return ", ".join(unique[:_MOST_SHOWN]) + more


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


def _decoded(data: bytes) -> Decoded:
    if encoding := _wide_encoding_of(data):
        return Decoded(data.decode(encoding))
    with suppress(UnicodeDecodeError):
        return Decoded(data.decode())
    text = data.decode(errors="surrogateescape")
    strays = len(text) - len(text.encode(errors="ignore").decode())
    # East Asian bytes often pass for UTF-8 by chance, but leave strays right beside it.
    if len(text) - len(text.encode("ascii", "ignore")) < 2 * strays or _STRAY_IN_WORD.search(text):
        return _from_code_page(data)
    # UTF-8 into which something from Windows was pasted.
    mended = _STRAY_BYTES.sub(
        lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
    )
    return Decoded(mended)


def _from_code_page(data: bytes) -> Decoded:
    from linewise.files.code_pages import guess_code_page

    guess = guess_code_page(data)
    text = data.decode(guess.code_page, errors="replace")
    if guess.is_sure:
        return Decoded(text)
    readings = (
        f"{page} ({word[0]!r})"
        for page in (guess.code_page, *guess.rivals)
        if (word := _NON_ASCII.search(data.decode(page, errors="replace")))
    )
    return Decoded(text, "the encoding is a guess: read as " + ", but it may be ".join(readings))


def _wide_encoding_of(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:_SAMPLE_BYTES]
    even_zeros, odd_zeros = head[::2].count(0), head[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(head) / 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None
