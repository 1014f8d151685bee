"""JMESPath, made safe for mapping: a test of a field that is missing has no answer."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import jmespath
from jmespath.exceptions import JMESPathError
from jmespath.functions import Functions, signature
from jmespath.visitor import Options, TreeInterpreter
from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from linewise.domain.errors import InputError, quote, unknown

_LONGEST_CAUSE = 200


class Context(NamedTuple):
    topic: str
    message: object


class _NoAnswerError(Exception):
    pass


class _Functions(Functions):
    def __init__(self, context: Context) -> None:
        self._context = context

    @signature()
    def _func_topic(self) -> list[str]:
        return self._context.topic.split("/")

    @signature()
    def _func_message(self) -> object:
        return self._context.message


class _Interpreter(TreeInterpreter):
    """By the standard, `state != 'run'` is true of a message that has no state at all."""

    _filters_entered = 0

    def visit_filter_projection(self, node: Any, value: Any) -> Any:
        self._filters_entered += 1
        try:
            return super().visit_filter_projection(node, value)
        finally:
            self._filters_entered -= 1

    def visit_comparator(self, node: Any, value: Any) -> Any:
        if not any(
            each["type"] == "literal" and each["value"] is None for each in node["children"]
        ):
            self._require_operands(node, value)
        return super().visit_comparator(node, value)

    def visit_not_expression(self, node: Any, value: Any) -> bool:
        self._require_operands(node, value)
        return super().visit_not_expression(node, value)

    def _require_operands(self, node: Any, value: Any) -> None:
        operands = (self.visit(each, value) for each in node["children"])
        if not self._filters_entered and any(each is None for each in operands):
            raise _NoAnswerError


class Expression:
    def __init__(self, text: str) -> None:
        self._text = text
        try:
            self._tree: Any = jmespath.compile(text).parsed
        except (JMESPathError, RecursionError) as error:
            cause = str(error).splitlines()[0].removesuffix(", for expression:").rstrip(":")
            raise ValueError(f"{quote(text)} is not JMESPath: {cause}") from None
        for node in _nodes(self._tree):
            _check(node)

    def pick(self, value: object, context: Context) -> Any:
        interpreter = _Interpreter(Options(custom_functions=_Functions(context)))
        try:
            with suppress(_NoAnswerError):
                return interpreter.visit(self._tree, value)
        except (JMESPathError, ArithmeticError, TypeError, ValueError) as error:
            raise InputError(f"{self._text}: {str(error)[:_LONGEST_CAUSE]}") from None
        return None

    @classmethod
    def __get_pydantic_core_schema__(cls, _: Any, __: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_after_validator_function(cls, core_schema.str_schema())


def _nodes(node: Any) -> Iterator[dict[str, Any]]:
    if isinstance(node, dict):
        yield node
        for child in node["children"]:
            yield from _nodes(child)


def _check(node: dict[str, Any]) -> None:
    if node["type"] == "function_expression" and node["value"] not in _Functions.FUNCTION_TABLE:
        raise ValueError(unknown("function", node["value"], _Functions.FUNCTION_TABLE))
    if node["type"] == "comparator":
        left, right = node["children"]
        if right["type"] == "field" and left["type"] != "literal":
            name = right["value"]
            raise ValueError(
                f"this compares with a field named {name}. Write '{name}' for the text,"
                f" `{name}` for a number, true or false, or @.{name} for the field"
            )
