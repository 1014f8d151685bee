"""The CFX messages that Linewise reads, cut down to the fields that it needs."""

from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic.alias_generators import to_pascal

from linewise.domain.errors import InputError, describe
from linewise.domain.fields import Count, Id, Model
from linewise.runtime.sources.unpacking import as_items, read_json, require_whole

# SDKs before 2021 send an AMQP 1.0 value, which RabbitMQ passes on still encoded.
_AMQP_VALUE = b"\x00\x53\x77"
_LENGTH_BYTES_BY_TYPE = {b"\xa0": 1, b"\xa1": 1, b"\xb0": 4, b"\xb1": 4}
_EMPTY_GUID = "00000000-0000-0000-0000-000000000000"


def _unless_unset(value: object) -> object:
    """.NET writes a value for what was never set."""
    is_unset = isinstance(value, str) and (
        value.strip() in ("", _EMPTY_GUID) or value.startswith(("0001-01-01", "9999-12-31"))
    )
    return None if is_unset else value


OptionalId = Annotated[Id | None, BeforeValidator(_unless_unset)]


class _Part(Model):
    model_config = ConfigDict(extra="ignore", alias_generator=to_pascal)

    @model_validator(mode="before")
    @classmethod
    def _as_the_sdk_reads_it(cls, data: Any) -> Any:
        """In any letter case, since CFX itself has both TransactionID and TransactionId."""
        if not isinstance(data, dict):
            return data
        aliases = {str(field.alias).lower(): field.alias for field in cls.model_fields.values()}
        given = {aliases.get(key.lower()): value for key, value in data.items()}
        return {key: value for key, value in given.items() if key and value is not None}


class Envelope(_Part):
    message_name: Id
    time_stamp: Any = None
    unique_id: OptionalId = None
    source: OptionalId = None
    message_body: dict[str, Any] = Field(default_factory=dict)


class Identifier(_Part):
    work_order_id: OptionalId = None
    batch: OptionalId = None


class WorkOrder(_Part):
    work_order_identifier: Identifier
    part_number: Id
    part_revision: OptionalId = None
    quantity: Count
    start_date: OptionalId = None
    date_required: OptionalId = None
    status: OptionalId = None


class OrderList(_Part):
    """Each order is read apart, so that one bad one does not take the rest with it."""

    new_orders: tuple[Any, ...] = ()
    updated_orders: tuple[Any, ...] = ()


class QuantityUpdated(_Part):
    work_order_identifier: Identifier
    new_quantity: Count


class StatusUpdated(_Part):
    work_order_identifier: Identifier
    new_status: Id


class OrdersDeleted(_Part):
    work_order_identifiers: tuple[Identifier, ...]


class StateChanged(_Part):
    new_state: OptionalId = None


class FaultDetails(_Part):
    fault_occurrence_id: OptionalId = None
    severity: OptionalId = None


class FaultOccurred(_Part):
    fault: FaultDetails


class Unit(_Part):
    status: OptionalId = None


class Work(_Part):
    """RecipeActivated, WorkStarted or WorkCompleted."""

    transaction_id: OptionalId = None
    lane: OptionalId = None
    work_order_identifier: Identifier = Identifier()
    relevant_surface: OptionalId = None
    expected_units_per_work_transaction: float = Field(0, ge=0)
    unit_count: Count = 0
    units: tuple[Unit, ...] = ()
    result: Id = "Completed"


_Message = TypeVar("_Message", bound=_Part)


def parse(kind: type[_Message], data: object) -> _Message:
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        raise InputError(describe(error)) from None


def envelopes_in(payload: bytes) -> list[object]:
    """Not yet checked. The payload may be gzipped, a batch, or both."""
    require_whole(payload)
    if payload.startswith(_AMQP_VALUE) and (size := _LENGTH_BYTES_BY_TYPE.get(payload[3:4])):
        payload = payload[4 + size :]
    return as_items(read_json(payload))
