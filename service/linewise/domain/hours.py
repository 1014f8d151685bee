"""When a line works: shifts, and planned stops."""

from datetime import time
from typing import Annotated, Literal, Self, TypeAlias, get_args

from pydantic import BeforeValidator, Field, model_validator

from linewise.domain.fields import Deadline, Id, Instant, Model

Weekday: TypeAlias = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def _weekday(value: object) -> object:
    name = str(value).strip().lower()
    return name[:3] if name in _DAY_NAMES + WEEKDAYS else value


def _clock_time(value: object) -> object:
    if isinstance(value, time):
        return value
    if not isinstance(value, str) or ":" not in value:
        raise ValueError('must be a time of day such as "06:00"')
    hours, rest = value.strip().split(":", 1)
    return "00:00" if (hours, rest) == ("24", "00") else f"{hours:0>2}:{rest}"


ClockTime = Annotated[time, BeforeValidator(_clock_time)]


class Shift(Model):
    """Local hours worked. A shift whose end is not after its start runs into the next day."""

    days: tuple[Annotated[Weekday, BeforeValidator(_weekday)], ...] = Field(WEEKDAYS, min_length=1)
    """The days on which it starts."""
    start: ClockTime
    end: ClockTime


class ExtraShift(Model):
    """Hours that a line works once, even on a holiday."""

    start: Instant
    end: Deadline

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.end <= self.start:
            raise ValueError("an extra shift must end after it starts")
        return self


class Maintenance(Model):
    """A planned stop of a whole line, or of one of its machines."""

    start: Instant
    end: Deadline
    machine: Id | None = None

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.end <= self.start:
            raise ValueError("maintenance must end after it starts")
        return self
