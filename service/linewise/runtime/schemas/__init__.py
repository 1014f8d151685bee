"""Machine-readable descriptions of the service's interfaces, generated from its models."""

from typing import Any

from linewise.runtime.schemas.asyncapi import asyncapi
from linewise.runtime.schemas.messages import MESSAGES, json_schema
from linewise.runtime.web.app import make_app

__all__ = ["documents"]


def documents() -> dict[str, dict[str, Any]]:
    """By file name. They refer to each other by these names."""
    schemas = {message.file: json_schema(message) for message in MESSAGES}
    return {"asyncapi.json": asyncapi(), "openapi.json": make_app().openapi()} | schemas
