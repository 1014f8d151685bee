"""Sparkplug B payloads, straight from the wire format, so as to share nothing with the host."""

INT16, UINT32, UINT64, BOOLEAN, STRING, TEMPLATE = 2, 7, 8, 11, 12, 19


def _varint(number):
    low, rest = number & 0x7F, number >> 7
    return bytes([low | 0x80]) + _varint(rest) if rest else bytes([low])


def field(number, value):
    if value is None:
        return b""
    if isinstance(value, int):
        return _varint(number << 3) + _varint(value)
    data = value.encode() if isinstance(value, str) else value
    return _varint(number << 3 | 2) + _varint(len(data)) + data


def metric(name, value, datatype=None, *, alias=None, time=None, more=b""):
    """`name` may be an alias."""
    name, alias = (name, alias) if isinstance(name, str) else (None, name)
    head = field(1, name) + field(2, alias) + field(3, time) + field(4, datatype)
    return head + field({str: 15, bool: 14, bytes: 18}.get(type(value), 11), value) + more


def payload(seq, *metrics):
    return b"".join(field(2, each) for each in metrics) + field(3, seq)


HISTORICAL, NULL = field(5, 1), field(7, 1)


def quality(code):
    return field(9, field(1, "Quality") + field(2, field(1, 3) + field(3, code)))


def compressed(data):
    return field(4, "SPBV1.0_COMPRESSED") + field(5, data)
