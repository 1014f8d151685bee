"""Errors that are the input's fault, worded for whoever supplied it."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches

from pydantic import ValidationError

_MOST_CAUSES_SHOWN = 5
_LONGEST_QUOTE = 80


class InputError(ValueError):
    """A file, flag or message cannot be used. The text says where and why."""


class RejectedEventError(InputError):
    """An event was refused, and changed nothing."""


class IgnoredEventError(Exception):
    """An event is sound, but what is known already overrules it."""


def quote(value: object) -> str:
    """Show a user's value in a message, kept short and on one line."""
    text = repr(value)
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."


def suggestion(name: str, known: Iterable[str]) -> str:
    """A hint to append when `name` looks like a slip for a known one, else nothing."""
    close = get_close_matches(name, list(known), n=1, cutoff=0.7)
    return f" (did you mean {close[0]!r}?)" if close else ""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    return f"unknown {kind} {quote(name)}{suggestion(name, known)}"


def require(kind: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise RejectedEventError(unknown(kind, name, known))


def describe(error: ValidationError) -> str:
    """One line that names each bad field and its cause."""
    causes = []
    for detail in error.errors()[:_MOST_CAUSES_SHOWN]:
        cause = detail["msg"].removeprefix("Value error, ")
        if detail["type"] not in ("missing", "value_error", "extra_forbidden"):
            cause += f", not {quote(detail['input'])}"
        field = ".".join(quote(part).strip("'") for part in detail["loc"])
        causes.append(f"{field}: {cause}" if field else cause)
    return "; ".join(causes)
