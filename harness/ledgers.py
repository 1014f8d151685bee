"""The event intake and its store, without a broker."""

import json
from contextlib import contextmanager

from harness import builders
from linewise.runtime.clock import Clock
from linewise.runtime.intake.ledger import Ledger
from linewise.runtime.intake.verdicts import Message
from linewise.runtime.monitoring.metrics import Metrics
from linewise.runtime.storage.store import open_store


class Intake:
    def __init__(self, store):
        self.store = store
        self.ledger = Ledger(store, Clock(), Metrics())

    @property
    def state(self):
        return self.ledger.standing.state

    def send(self, *payloads, **flags):
        """The verdicts on messages that arrive together. What is not bytes goes as JSON."""
        encoded = [p if isinstance(p, bytes) else json.dumps(p).encode() for p in payloads]
        groups = self.ledger.record([Message("events", each, **flags) for each in encoded])
        return [verdict for group in groups for verdict in group]

    def outcomes(self, *payloads, **flags):
        return [verdict.outcome for verdict in self.send(*payloads, **flags)]


@contextmanager
def intake(folder, plant=None):
    with open_store(folder, plant or builders.plant()) as store:
        yield Intake(store)


def named(id, event):
    return event | {"id": id}
