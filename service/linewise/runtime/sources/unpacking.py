"""Opening compressed and JSON payloads, within limits."""

import zlib

from linewise.domain.errors import InputError
from linewise.runtime.intake.decoding import MAX_MESSAGE_BYTES, TooLargeError, decode

MAX_UNPACKED_BYTES = 16 * 2**20
MAX_ITEMS = 10_000
# Other people's messages are wider and deeper than Linewise's own.
_MAX_NESTING = 48
_MAX_FIELDS = 10_000
_GZIP_MARK = b"\x1f\x8b"
_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS


def require_whole(payload: bytes) -> None:
    """The inbox keeps only the start of a message that is too large."""
    if len(payload) > MAX_MESSAGE_BYTES:
        raise TooLargeError(MAX_MESSAGE_BYTES)


def inflate(packed: bytes) -> bytes:
    stream = zlib.decompressobj(_GZIP_OR_ZLIB)
    try:
        data = stream.decompress(packed, MAX_UNPACKED_BYTES + 1)
    except zlib.error as error:
        raise InputError(f"the compressed data is damaged: {error}") from None
    if len(data) > MAX_UNPACKED_BYTES:
        raise InputError(f"the message unpacks to more than {MAX_UNPACKED_BYTES:,} bytes")
    if not stream.eof:
        raise InputError("the compressed data is cut short")
    if stream.unused_data.strip(b"\0"):
        raise InputError("something follows the compressed data")
    return data


def read_json(payload: bytes) -> object:
    """Gzipped or not. MQTT 3.1.1 has no header to say which."""
    require_whole(payload)
    data = inflate(payload) if payload.startswith(_GZIP_MARK) else payload
    return decode(data, MAX_UNPACKED_BYTES, most_levels=_MAX_NESTING, most_fields=_MAX_FIELDS)


def as_items(value: object) -> list[object]:
    items = value if isinstance(value, list) else [value]
    if len(items) > MAX_ITEMS:
        raise InputError(f"the message holds {len(items):,} items, and the limit is {MAX_ITEMS:,}")
    return items
