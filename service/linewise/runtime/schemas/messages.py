"""Every MQTT message of a site: its topic, its model and its JSON Schema."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from linewise.analysis import Validation
from linewise.domain.events import Event
from linewise.domain.plan import LinePlan, Plan
from linewise.runtime.intake.decoding import MAX_EVENTS_PER_MESSAGE
from linewise.runtime.mqtt.payloads import (
    ClockTick,
    Holder,
    Part,
    Question,
    Receipt,
    Rejection,
    Status,
    Summary,
    WhatIfRefusal,
)
from linewise.runtime.mqtt.topics import Topics, part_topic
from linewise.runtime.workers.whatifs import WhatIfRequest, WhatIfResult

_OneEvent = Annotated[Event, Field(discriminator="type")]
_Events = _OneEvent | Annotated[list[_OneEvent], Field(max_length=MAX_EVENTS_PER_MESSAGE)]
_TOPICS = Topics("{site}")


class Message(NamedTuple):
    name: str
    topic: str
    """With each part that varies in braces."""
    action: Literal["send", "receive"]
    """What the service does."""
    model: Any
    summary: str
    retained: bool = False

    @property
    def file(self) -> str:
        return f"schemas/{self.name}.json"


MESSAGES = (
    Message(
        "events",
        f"{_TOPICS.events}/{{source}}",
        "receive",
        _Events,
        "What happened on the floor: one event, or an array of events.",
    ),
    Message("plan", _TOPICS.plan, "send", Plan, "The current plan.", retained=True),
    Message(
        "line-plan",
        _TOPICS.line_plan("{line}"),
        "send",
        LinePlan,
        "One line's share of the plan. An empty message means that the line has left the plant.",
        retained=True,
    ),
    Message(
        "validation",
        _TOPICS.validation,
        "send",
        Validation,
        "The simulator's check of the latest plan checked.",
        retained=True,
    ),
    Message(
        "summary",
        _TOPICS.plan,
        "send",
        Summary,
        "Takes the place of a plan that is too large for the broker. A line's plan, a validation"
        " and a what-if's result are replaced likewise.",
        retained=True,
    ),
    Message(
        "part",
        part_topic(_TOPICS.plan, "{number}"),
        "send",
        Part,
        "A part of what a summary stands for. An empty message clears a spare one.",
        retained=True,
    ),
    Message(
        "claim",
        _TOPICS.claim,
        "send",
        Holder,
        "Which service last took the site. Empty after a clean stop.",
        retained=True,
    ),
    Message(
        "claim-question",
        _TOPICS.claim_question,
        "receive",
        Question,
        "Between services: a live holder answers on the claim's topic.",
    ),
    Message("rejection", _TOPICS.rejected, "send", Rejection, "An event that was refused."),
    Message(
        "receipt",
        _TOPICS.receipts("{sender}"),
        "send",
        Receipt,
        f"The answer to each message on {_TOPICS.confirmed_events('{sender}')}.",
    ),
    Message(
        "status",
        _TOPICS.status,
        "send",
        Status,
        "Whether the service is at work. Offline is also its last will.",
        retained=True,
    ),
    Message(
        "whatif-request",
        _TOPICS.whatif_request,
        "receive",
        WhatIfRequest,
        "A scenario to simulate beside the live plan, which it leaves alone.",
    ),
    Message(
        "whatif-result",
        _TOPICS.whatif_result,
        "send",
        WhatIfResult | WhatIfRefusal,
        "The answer to a what-if, or why there is none.",
    ),
    Message(
        "clock",
        _TOPICS.clock,
        "receive",
        ClockTick,
        "A simulated factory's time. Only a service started with --follow-clock listens.",
        retained=True,
    ),
)


def json_schema(message: Message) -> dict[str, Any]:
    adapter = TypeAdapter(message.model)
    if message.action == "send":
        schema = adapter.json_schema(mode="serialization", schema_generator=_AsSent)
    else:
        schema = adapter.json_schema(mode="validation", schema_generator=_AsAccepted)
    heading = {"$schema": _Plain.schema_dialect, "title": message.name}
    return heading | schema | heading | {"description": message.summary}


class _Plain(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: object) -> bool:
        return False

    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> JsonSchemaValue:
        # OpenAPI's `discriminator` is not JSON Schema, and means something else to AsyncAPI.
        return {"oneOf": super().tagged_union_schema(schema)["oneOf"]}


class _AsSent(_Plain):
    """The service sends every field but the rare ones, and a later version may send more."""

    def field_is_required(self, field: Any, total: bool) -> bool:
        return "serialization_exclude_if" not in field

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        generated = super().model_schema(schema)
        generated.pop("additionalProperties", None)
        return generated


class _AsAccepted(_Plain):
    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> JsonSchemaValue:
        # Python callers may leave an event's type to its class. JSON has to name it.
        return {"type": "object", "required": ["type"]} | super().tagged_union_schema(schema)

    # The formats "date-time" and "time" would demand seconds and an offset.
    def datetime_schema(self, schema: core_schema.DatetimeSchema) -> JsonSchemaValue:
        return {
            "type": "string",
            "pattern": r"^\d{4}-?\d\d-?\d\d",
            "description": "ISO 8601. A time with no offset is in the plant's time zone.",
        }

    def time_schema(self, schema: core_schema.TimeSchema) -> JsonSchemaValue:
        return {"type": "string", "pattern": r"^\d?\d:\d\d"}
