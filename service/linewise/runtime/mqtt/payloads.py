"""The MQTT payloads that are the service's own. Events and plans are in the domain."""

from typing import Literal

from pydantic import ConfigDict, Field

from linewise.domain.fields import Instant, Model
from linewise.domain.syncing import SyncCounts


class Status(Model):
    state: Literal["online", "offline"]
    """Online while the service is subscribed, can store events and has a plan."""


ONLINE = Status(state="online").model_dump_json()
OFFLINE = Status(state="offline").model_dump_json()


class Holder(Model):
    """The service that plans a site."""

    model_config = ConfigDict(extra="ignore")

    token: str
    """New at each start."""
    host: str
    pid: int
    state: str
    """Its state folder."""


class Question(Model):
    """Asks the site's holder, if it is alive, to say so."""

    token: str
    """By which the asker knows its own question."""


class PartList(Model):
    count: int
    """The parts are on this topic's `parts/1` and so on."""
    bytes: int
    sha256: str
    """Of the whole document in UTF-8, in hexadecimal."""


class Summary(Model):
    """Stands in for a document too large for the broker, with its fields that are plain."""

    model_config = ConfigDict(extra="allow")

    parts: PartList


class Part(Model):
    """The texts of a document's parts, joined in order, are its JSON."""

    model_config = ConfigDict(extra="ignore")

    sha256: str
    """The same as in the summary that it belongs to."""
    number: int
    text: str


class Rejection(Model):
    event: str | None
    """The event's id, or null where it had no usable one."""
    reason: str


class Remark(Model):
    event: str | None
    """The event's id, or null where it had none."""
    reason: str


class MessageName(Model):
    """Enough for a sender to tell which of its messages is meant."""

    first_event: str | None
    last_event: str | None
    """Ids, or null where the event had no usable one."""
    sha256: str | None
    """Of the payload, in hexadecimal. Null for one that was too large to read."""


class Receipt(Model):
    """What became of the events in one message."""

    model_config = ConfigDict(extra="ignore")

    message: MessageName | None = None
    accepted: int
    repeated: int
    rejected: tuple[Rejection, ...]
    ignored: tuple[Remark, ...] = ()
    """Sound events that changed nothing, because what was known overruled them."""
    warnings: tuple[Remark, ...] = ()
    synced: SyncCounts | None = None
    """What the message's last `orders.synced` did."""
    omitted: int = 0
    """Entries that were cut from the lists, warnings first, to fit the broker's packet limit."""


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
