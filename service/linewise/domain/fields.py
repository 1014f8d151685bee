"""The base model and the field types that the domain shares."""

import re
from datetime import UTC, date, datetime, time, timezone, tzinfo
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationInfo,
)

from linewise.domain.errors import quote

MAX_ID_LENGTH = 128
MAX_QUANTITY = 100_000_000
_YEARS = range(1990, 2200)
DAY_END = time(23, 59, 59)
_EPOCH_TEXT = re.compile(r"\d{9,19}(\.\d+)?")
_DATE_ONLY = re.compile(r"\d{4}-?\d\d-?\d\d")

Side: TypeAlias = Literal["top", "bottom"]
Priority: TypeAlias = Literal["low", "normal", "high"]


class Model(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        serialize_by_alias=True,
        validate_by_name=True,
        use_attribute_docstrings=True,
    )

    def __getstate__(self) -> dict[Any, Any]:
        """Pickle the fields alone: another thread may be adding a cached property beside them."""
        fields = {name: self.__dict__[name] for name in self.__pydantic_fields__}
        return super().__getstate__() | {"__dict__": fields}


def to_instant(value: object, zone: tzinfo, *, time_of_day: time = time.min) -> datetime:
    """Read an ISO 8601 time. One with no offset is in `zone`; a bare date gets `time_of_day`.

    The result has a fixed offset, so arithmetic on it is right across daylight-saving changes.
    """
    if isinstance(value, str):
        text = value.strip()
        try:
            value = (date if _DATE_ONLY.fullmatch(text) else datetime).fromisoformat(text)
        except ValueError:
            value = text
    if not isinstance(value, date):
        raise ValueError(f"{quote(value)} is not an ISO 8601 time such as 2027-01-04T06:00")
    if value.year not in _YEARS:
        raise ValueError(f"the year {value.year} is outside {_YEARS[0]} to {_YEARS[-1]}")
    moment = value if isinstance(value, datetime) else datetime.combine(value, time_of_day)
    return _with_fixed_offset(moment if moment.tzinfo else moment.replace(tzinfo=zone))


def from_timestamp(seconds: float, zone: tzinfo) -> datetime:
    """A POSIX time as the clocks in `zone` show it."""
    return _with_fixed_offset(datetime.fromtimestamp(seconds, zone))


def day_and_time(moment: datetime) -> str:
    """As tables and reasons show it: "Mon 04 Jan 06:00"."""
    return f"{moment:%a %d %b %H:%M}"


def _with_fixed_offset(moment: datetime) -> datetime:
    offset = moment.utcoffset()
    return moment.replace(tzinfo=timezone(offset) if offset else UTC, fold=0)


def _zone(info: ValidationInfo) -> tzinfo:
    zone: tzinfo = (info.context or {}).get("zone", UTC)
    return zone


def _instant(value: object, info: ValidationInfo) -> datetime:
    return to_instant(value, _zone(info))


def _deadline(value: object, info: ValidationInfo) -> datetime:
    return to_instant(value, _zone(info), time_of_day=DAY_END)


def _as_senders_write_it(value: object, info: ValidationInfo) -> object:
    """A blank is no time, and a number counts from 1970 in seconds, or ms, µs or ns."""
    if isinstance(value, str) and _EPOCH_TEXT.fullmatch(value.strip()):
        value = float(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None if isinstance(value, str) and not value.strip() else value
    first, last = (datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in (_YEARS[0], _YEARS[-1]))
    for per_second in (1, 10**3, 10**6, 10**9):
        if first * per_second <= value < last * per_second:
            return from_timestamp(value / per_second, _zone(info))
    raise ValueError(f"{quote(value)} is neither ISO 8601 nor a Unix time after {_YEARS[0]}")


def _in_lower_case(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("must not contain control or invisible characters")
    return text


def _one_topic_level(text: str) -> str:
    if set(text) & set("/+#"):
        raise ValueError("must not contain / + or #, because it names an MQTT topic level")
    return text


def not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


Id = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=MAX_ID_LENGTH),
    AfterValidator(_printable),
]
TopicId = Annotated[Id, AfterValidator(_one_topic_level)]
Count = Annotated[int, Field(ge=0, le=MAX_QUANTITY), BeforeValidator(not_boolean)]
Quantity = Annotated[int, Field(ge=1, le=MAX_QUANTITY), BeforeValidator(not_boolean)]
Amount = Annotated[float, Field(ge=0, le=1e9), BeforeValidator(not_boolean)]
MOST_EFFICIENCY = 4
"""Above 1, a line is faster than its machines' figures say."""
Efficiency = Annotated[float, Field(ge=0.01, le=MOST_EFFICIENCY)]
PositiveAmount = Annotated[float, Field(gt=0, le=1e9), BeforeValidator(not_boolean)]

# Both take their zone from the validation context: `context={"zone": plant.zone}`.
Instant = Annotated[datetime, BeforeValidator(_instant)]
Deadline = Annotated[datetime, BeforeValidator(_deadline)]

# For events, whose senders are programs that their users often cannot change.
_SENT_TIME = BeforeValidator(_as_senders_write_it, json_schema_input_type=datetime | float | None)
SentInstant = Annotated[Instant | None, _SENT_TIME]
SentDeadline = Annotated[Deadline | None, _SENT_TIME]
SentPriority = Annotated[Priority, BeforeValidator(_in_lower_case)]
SentSide = Annotated[Side, BeforeValidator(_in_lower_case)]
