"""The AsyncAPI document of the MQTT interface."""

from importlib.metadata import version
from string import Formatter
from typing import Any

from linewise.runtime.schemas.messages import MESSAGES, Message
from linewise.runtime.settings import LOOPBACK, MQTT_PORT

_PARAMETERS = {
    "site": "The `site` of the plant file.",
    "source": "Any number of topic levels, or none: the service subscribes to events/#.",
    "line": "A line's id.",
    "number": "From 1 to the count in the summary.",
    "sender": "A name that the sender of the events chose.",
}


def asyncapi() -> dict[str, Any]:
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "Linewise",
            "version": version("linewise"),
            "description": "Events in, plans out. Operations are as the service sees them.",
        },
        "defaultContentType": "application/json",
        "servers": {"broker": {"host": f"{LOOPBACK}:{MQTT_PORT}", "protocol": "mqtt"}},
        "channels": {message.name: _channel(message) for message in MESSAGES},
        "operations": {f"{m.action}-{m.name}": _operation(m) for m in MESSAGES},
    }


def _channel(message: Message) -> dict[str, Any]:
    names = [name for _, name, _, _ in Formatter().parse(message.topic) if name]
    return {
        "address": message.topic,
        "parameters": {name: {"description": _PARAMETERS[name]} for name in names},
        "messages": {message.name: {"payload": {"$ref": f"./{message.file}"}}},
    }


def _operation(message: Message) -> dict[str, Any]:
    return {
        "action": message.action,
        "summary": message.summary,
        "channel": {"$ref": f"#/channels/{message.name}"},
        "bindings": {"mqtt": {"qos": 1, "retain": message.retained}},
    }
