"""Sparkplug B's payload, cut down to the fields that a host needs."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from linewise.domain.errors import InputError
from linewise.runtime.sources.unpacking import inflate, require_whole

REBIRTH = "Node Control/Rebirth"
_COMPRESSED = b"SPBV1.0_COMPRESSED"
_BOOLEAN = 11
_GOOD_QUALITY = 192
_BITS_BY_SIGNED_TYPE = {1: 8, 2: 16, 3: 32, 4: 64}
_VALUES = "int_value", "long_value", "float_value", "double_value", "boolean_value", "string_value"

# Each field's number and type, with [] for a list. Texts are bytes, as they may not be UTF-8.
_SCHEMA = {
    "Payload": {
        "timestamp": (1, "uint64"),
        "metrics": (2, "Metric[]"),
        "seq": (3, "uint64"),
        "uuid": (4, "bytes"),
        "body": (5, "bytes"),
    },
    "Metric": {
        "name": (1, "bytes"),
        "alias": (2, "uint64"),
        "timestamp": (3, "uint64"),
        "datatype": (4, "uint32"),
        "is_historical": (5, "bool"),
        "is_null": (7, "bool"),
        "properties": (9, "PropertySet"),
        "int_value": (10, "uint32"),
        "long_value": (11, "uint64"),
        "float_value": (12, "float"),
        "double_value": (13, "double"),
        "boolean_value": (14, "bool"),
        "string_value": (15, "bytes"),
        "template_value": (18, "Template"),
    },
    "PropertySet": {"keys": (1, "bytes[]"), "values": (2, "PropertyValue[]")},
    "PropertyValue": {"int_value": (3, "uint32"), "long_value": (4, "uint64")},
    "Template": {"metrics": (2, "Metric[]"), "is_definition": (5, "bool")},
}


class Metric(NamedTuple):
    name: str | None
    alias: int | None
    member: str
    """Its path within a template, such as "/Count", or else empty."""
    datatype: int
    raw: int | float | bool | str | None
    """None if it is null, or of bad quality."""
    timestamp: int | None
    is_historical: bool

    def value(self, datatype: int) -> int | float | bool | str | None:
        """Signed numbers travel as unsigned ones, of a width on which senders differ."""
        bits = _BITS_BY_SIGNED_TYPE.get(datatype)
        if bits and type(self.raw) is int:
            return int((self.raw + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1))
        return self.raw


class Payload(NamedTuple):
    seq: int | None
    metrics: list[Metric]


def decode(data: bytes) -> Payload:
    require_whole(data)
    message = _parsed(data)
    if message.uuid == _COMPRESSED:
        message = _parsed(inflate(message.body))
    sent = _optional(message, "timestamp")
    metrics = [
        Metric(
            name=_text(metric.name) or None,
            alias=_optional(metric, "alias"),
            member=member,
            datatype=leaf.datatype,
            raw=_raw(leaf) if _is_good(metric) and _is_good(leaf) else None,
            timestamp=leaf.timestamp or metric.timestamp or sent,
            is_historical=metric.is_historical or leaf.is_historical,
        )
        for metric in message.metrics
        for member, leaf in _leaves(metric, "")
    ]
    return Payload(_optional(message, "seq"), metrics)


def rebirth_request(timestamp: int) -> bytes:
    message = _payload_class()(timestamp=timestamp)
    message.metrics.add(
        name=REBIRTH.encode(), timestamp=timestamp, datatype=_BOOLEAN, boolean_value=True
    )
    return bytes(message.SerializeToString())


def _parsed(data: bytes) -> Any:
    try:
        return _payload_class().FromString(data)
    except DecodeError:
        raise InputError("it is not a Sparkplug B payload") from None


def _leaves(metric: Any, path: str) -> Iterator[tuple[str, Any]]:
    yield path, metric
    if not metric.template_value.is_definition:
        for member in metric.template_value.metrics:
            yield from _leaves(member, f"{path}/{_text(member.name)}")


def _raw(metric: Any) -> Any:
    """From whichever field is set: senders disagree on where a UInt32 goes."""
    raw = next((getattr(metric, field) for field in _VALUES if metric.HasField(field)), None)
    return _text(raw) if isinstance(raw, bytes) else raw


def _is_good(metric: Any) -> bool:
    properties = dict(zip(metric.properties.keys, metric.properties.values, strict=False))
    quality = properties.get(b"Quality")
    is_bad = quality is not None and _GOOD_QUALITY not in (quality.int_value, quality.long_value)
    return not (metric.is_null or is_bad)


def _optional(message: Any, field: str) -> int | None:
    return int(getattr(message, field)) if message.HasField(field) else None


def _text(raw: bytes) -> str:
    return raw.decode(errors="replace")


@cache
def _payload_class() -> Any:
    """Built here, since generated code would tie Linewise to one release of protobuf."""
    kinds = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", syntax="proto2")
    for message_name, fields in _SCHEMA.items():
        message = file.message_type.add(name=message_name)
        for name, (number, written) in fields.items():
            kind = written.removesuffix("[]")
            label = kinds.LABEL_OPTIONAL if kind == written else kinds.LABEL_REPEATED
            field = message.field.add(name=name, number=number, label=label)
            if kind in _SCHEMA:
                field.type, field.type_name = kinds.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(kinds, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.AddSerializedFile(file.SerializeToString())
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))
