"""A source's memory is on the disk exactly when its events are."""

import json
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from harness.builders import order
from harness.ledgers import intake
from linewise.runtime.intake.verdicts import Message
from linewise.runtime.sources.feed import Feed
from linewise.runtime.sources.translator import Translator
from linewise.runtime.storage import store
from linewise.runtime.storage.store import StorageError, open_journal
from tests.sources.floor import CFX, declared, envelope, identifier, transaction


@contextmanager
def fed(folder):
    with intake(folder) as running:
        sources = declared(CFX)
        feed = Feed(
            Translator(sources[0], sources, running.state.plant), running.ledger, lambda: None
        )
        yield running, lambda *each: feed.take([Message("cfx/x", json.dumps(each).encode())])


def completed():
    return envelope("WorkCompleted", transaction(**identifier("A")))


def test_a_message_that_was_stored_and_never_acknowledged_counts_once(tmp_path):
    work = transaction()
    first, second = completed(), envelope("WorkCompleted", work)
    with fed(tmp_path) as (running, take):
        running.send(order("A"), order("B"))
        take(first, envelope("WorkStarted", work | identifier("B") | {"UnitCount": 3}))
    with fed(tmp_path) as (running, take):
        take(first, second)
        assert [each.completed for each in running.state.orders.values()] == [1, 3]


@pytest.mark.parametrize("table", ["events", "memory"])
def test_if_either_cannot_be_stored_neither_is(tmp_path, table):
    message = completed()
    with fed(tmp_path) as (running, take), closing(sqlite3.connect(tmp_path / "linewise.db")) as db:
        running.send(order("A"))
        db.execute(
            f"CREATE TRIGGER full BEFORE INSERT ON {table} BEGIN SELECT raise(FAIL, 'full'); END"
        )
        with pytest.raises(StorageError):
            take(message)
        db.execute("DROP TRIGGER full")
        take(message)
    with fed(tmp_path) as (running, _):
        assert running.state.orders["A"].completed == 1


def test_what_is_passing_is_forgotten_and_the_rest_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_MOST_PASSING_MEMORIES", 10)
    with fed(tmp_path) as (running, take), closing(sqlite3.connect(tmp_path / "linewise.db")) as db:
        running.send(order("A"), order("B"))
        take(envelope("RecipeActivated", identifier("B")))
        for _ in range(40):
            take(envelope("WorkCompleted", transaction()))
        assert running.state.orders["B"].completed == 40
        assert db.execute("SELECT count(*) FROM memory WHERE passing").fetchone()[0] <= 10


def test_a_store_of_the_first_format_gains_a_memory(tmp_path):
    with closing(sqlite3.connect(tmp_path / "linewise.db")) as db:
        db.executescript((Path(__file__).parents[1] / "runtime/store-format-1.sql").read_text())
    with open_journal(tmp_path) as journal:
        assert journal.remembered("anything") is None
    message = envelope("WorkOrdersDeleted", {"WorkOrderIdentifiers": [{"WorkOrderId": "new"}]})
    for verdicts in 1, 0:
        with fed(tmp_path) as (running, take):
            running.send(order("new"))
            assert len(take(message)) == verdicts
