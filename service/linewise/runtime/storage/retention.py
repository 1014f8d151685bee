"""Cutting the journal, in small steps and in the background."""

from datetime import UTC, datetime, timedelta
from threading import Event

from linewise.runtime.monitoring import logs
from linewise.runtime.monitoring.metrics import Metrics
from linewise.runtime.settings import Settings
from linewise.runtime.storage.store import StorageError, Store

_TIDY_SECONDS = 2


def keep_tidy(store: Store, settings: Settings, metrics: Metrics, stopping: Event) -> None:
    limits = timedelta(days=settings.retention_days), settings.retention_events
    more = False
    while not stopping.wait(0.05 if more else _TIDY_SECONDS):
        try:
            more = store.tidy(datetime.now(UTC), *limits)
        except StorageError as error:
            more = False
            metrics.failures.labels("store").inc()
            logs.error("Cannot tidy the journal", cause=str(error))
