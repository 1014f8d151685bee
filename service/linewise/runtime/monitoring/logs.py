"""Structured logs: a fixed message with named fields, one line each whatever the fields hold."""

import json
import logging
import sys
from datetime import UTC, datetime

from linewise.runtime.settings import LogFormat, LogLevel

logger = logging.getLogger("linewise")


def info(message: str, **fields: object) -> None:
    logger.info(message, extra={"fields": fields})


def warning(message: str, **fields: object) -> None:
    logger.warning(message, extra={"fields": fields})


def error(message: str, **fields: object) -> None:
    logger.error(message, extra={"fields": fields})


def exception(message: str, **fields: object) -> None:
    """An error, with the traceback of the exception being handled."""
    logger.exception(message, extra={"fields": fields})


def configure_logging(level: LogLevel = "info", style: LogFormat = "auto") -> None:
    """Log to stderr: by default as text on a terminal, and as JSON lines elsewhere."""
    as_text = style == "text" or (style == "auto" and sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(_TextLines() if as_text else _JsonLines())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logger.setLevel(level.upper())


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        head = {"time": moment, "level": record.levelname.lower(), "message": record.getMessage()}
        return json.dumps(head | self.fields(record), default=str)

    def fields(self, record: logging.LogRecord) -> dict[str, object]:
        fields: dict[str, object] = getattr(record, "fields", {})
        if record.exc_info:
            return fields | {"traceback": self.formatException(record.exc_info)}
        return fields


class _TextLines(_JsonLines):
    def format(self, record: logging.LogRecord) -> str:
        words = [self.formatTime(record, "%H:%M:%S"), f"{record.levelname.lower():7}"]
        words.append(_on_one_line(record.getMessage()))
        fields = self.fields(record).items()
        words += (f"{name}={_on_one_line(value)}" for name, value in fields if value is not None)
        return " ".join(words)


def _on_one_line(value: object) -> str:
    text = str(value)
    return text if text.isprintable() else repr(text)
