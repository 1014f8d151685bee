"""The MQTT payloads that are the service's own. Events and plans are in the domain."""

from typing import Literal

from pydantic import ConfigDict, Field

from linewise.domain.fields import Instant, Model


class Status(Model):
    state: Literal["online", "offline"]
    """Online while the service is subscribed, can store events and has a plan."""


class Rejection(Model):
    event: str | None
    """The event's id, or null where it had no usable one."""
    reason: str


class Receipt(Model):
    """What became of the events in one message."""

    accepted: int
    repeated: int
    rejected: tuple[Rejection, ...]


class ClockTick(Model):
    """The time in a simulated factory."""

    model_config = ConfigDict(extra="ignore")

    now: Instant
    speed: float = Field(1, ge=0, le=1e7)
    """Simulated seconds to a real one."""


class WhatIfRefusal(Model):
    id: str | None
    """The request's id, or null where it had no usable one."""
    error: str
