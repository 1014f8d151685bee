import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from harness.builders import after, board, event, hours, line, mix_plant, order, plant
from harness.ledgers import intake, named
from harness.streams import event_stream, fault_free
from linewise.domain.errors import InputError
from linewise.runtime.storage.backups import back_up
from linewise.runtime.storage.database import FILE_NAME
from linewise.runtime.storage.replay import replay
from linewise.runtime.storage.store import open_journal

MONTH = timedelta(days=30)


def run_sql(folder, script):
    with closing(sqlite3.connect(folder / FILE_NAME)) as database:
        database.executescript(script)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize("batch_size", [1, 7, 400])
def test_a_restart_restores_the_state_with_its_orders_in_order(tmp_path, batch_size):
    events = list(event_stream(plant(), 400, seed=batch_size, names=8))
    with intake(tmp_path) as service:
        for start in range(0, len(events), batch_size):
            service.send(*events[start : start + batch_size])
    expected, _ = fault_free(plant(), events)
    with intake(tmp_path) as service:
        assert service.state == expected
        assert list(service.state.orders) == list(expected.orders)
        assert list(service.state.closed) == list(expected.closed)


def test_stock_holds_and_reported_reels_survive_a_restart(tmp_path):
    factory, arrival = mix_plant("ab"), {"time": "2199-01-01", "quantity": 7}
    with intake(tmp_path, factory) as service:
        service.send(order("A", "ab"), event("order.held", order="A"))
        service.send(event("material.updated", part="a", quantity=900, arrivals=[arrival]))
        service.send(event("order.progress", order="A", line="L1", completed=5))
        service.send(event("machine.reels", machine="L1-M", reels=["b"]))
        before = service.state
    with intake(tmp_path, factory) as service:
        assert service.state == before
    assert (before.stock["a"].quantity, before.mounted["L1-M"].parts) == (100, ("b",))


def test_an_order_that_is_cancelled_and_made_again_in_one_batch_becomes_the_newest(tmp_path):
    with intake(tmp_path) as service:
        service.send(order("A"), order("B"))
        service.send(event("order.cancelled", order="A"), order("A"))
    with intake(tmp_path) as service:
        assert list(service.state.orders) == ["B", "A"]


def test_a_restart_with_another_plant_does_not_judge_events_again(tmp_path):
    with intake(tmp_path) as service:
        service.send(order("A", "b"), event("machine.down", machine="L2-CS"))
    with intake(tmp_path, plant(boards=[board("a")], lines=[line("L1")])) as service:
        assert service.state.orders["A"].board == "b"
        assert service.state.machine_outage("L2-CS")


def test_a_second_user_of_the_folder_is_refused(tmp_path):
    with intake(tmp_path), pytest.raises(InputError, match="already in use"), intake(tmp_path):
        pass


def overwrite(folder, offset, data):
    with (folder / FILE_NAME).open("r+b") as file:
        file.seek(offset)
        file.write(data)


def truncate(folder, size):
    (folder / FILE_NAME).write_bytes((folder / FILE_NAME).read_bytes()[:size])


@pytest.mark.parametrize(
    ("harm", "complaint"),
    [
        (lambda folder: run_sql(folder, "PRAGMA user_version = 3"), "version 3, from a newer"),
        (lambda folder: overwrite(folder, 0, b"not a database"), "damaged"),
        (lambda folder: overwrite(folder, 2 * 4096, b"\x55" * 4096), "damaged"),
        (lambda folder: truncate(folder, 20_000), "damaged"),
        (lambda folder: truncate(folder, 0), "damaged"),
        (lambda folder: run_sql(folder, "UPDATE state SET value = '{'"), "damaged"),
        (lambda folder: run_sql(folder, "DROP TABLE state"), "damaged"),
        (lambda folder: run_sql(folder, "UPDATE facts SET value = 'x'"), "belongs to the site 'x'"),
    ],
)
def test_a_store_that_cannot_be_trusted_is_refused_and_left_untouched(tmp_path, harm, complaint):
    with intake(tmp_path) as service:
        service.send(list(event_stream(plant(), 200)))
    harm(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=complaint), intake(tmp_path):
        pass
    assert contents(tmp_path) == before


def test_a_store_of_format_1_opens_with_its_state_plan_and_memory_of_ids(tmp_path):
    run_sql(tmp_path, Path(__file__).with_name("store-format-1.sql").read_text())
    with intake(tmp_path) as service:
        state, _, plan, *_ = service.store.restored
        assert (state.events_applied, state.closed) == (7, {"C": "cancelled"})
        assert state.orders["A"].remaining == 60
        assert (state.orders["B"].due, state.orders["B"].pinned_line) == (hours(30), "L1")
        assert state.machine_outage("L2-CS").until == hours(4)
        assert state.jobs["L1"].order == "A"
        assert [(run.order, run.quantity) for run in plan.runs] == [("A", 60), ("B", 200)]
        assert service.outcomes(named("e1", order("A"))) == ["repeated"]
        with service.store.journal() as journal:
            (rejected,) = journal.recent_events(9, rejected=True)
            assert (rejected.id, journal.recent_plans(1)[0].revision) == ("e8", plan.revision)
            assert len(replay(journal, plant(), None, None).events) == 7


def test_history_can_be_narrowed_to_an_order_or_rid_of_progress(tmp_path):
    built = event("order.progress", order="A", line="L1", completed=5)
    with intake(tmp_path) as service:
        service.send(order("A"), order("B"), built, built | {"line": "L9"}, b"{")
    with open_journal(tmp_path) as journal:
        assert [each.sequence for each in journal.recent_events(9, order="A")] == [4, 3, 1]
        assert [each.sequence for each in journal.recent_events(9, progress=False)] == [5, 4, 2, 1]


def tidy(service, now, keep_events=10_000):
    while service.store.tidy(now, MONTH, keep_events):
        pass


def test_retention_keeps_at_least_the_stated_number_of_events_and_not_many_more(tmp_path):
    events = list(event_stream(plant(), 1_000))
    with intake(tmp_path) as service:
        for start in range(0, 1_000, 10):
            service.send(events[start : start + 10])
            tidy(service, datetime.now(UTC), keep_events=200)
        with service.store.journal() as journal:
            assert 200 <= len(journal.recent_events(1_000)) <= 220
        assert "accepted" not in service.outcomes(events[-200:])
    with intake(tmp_path) as service:
        assert service.state == fault_free(plant(), events)[0]


def test_old_events_are_forgotten_but_not_their_effect_nor_their_numbers(tmp_path):
    now, stop = datetime.now(UTC), event("line.down", line="L1")
    with intake(tmp_path) as service:
        service.send(order("A"), stop, event("line.up", line="L1"))
        for moment, kept in ((now, 3), (now + MONTH * 0.9, 3), (now + MONTH * 1.1, 0)):
            tidy(service, moment)
            with service.store.journal() as journal:
                assert len(journal.recent_events(9)) == kept
    with intake(tmp_path) as service:
        assert service.outcomes(stop, retained=True) == ["repeated"]
        assert service.send(order("B"))[0].sequence == 4
        assert list(service.state.orders) == ["A", "B"]


def test_a_backup_taken_while_the_store_is_in_use_is_a_state_folder(tmp_path):
    with intake(tmp_path / "live") as service:
        service.send(named("e1", order("A")))
        back_up(tmp_path / "live", tmp_path / "copy")
        service.send(order("B"))
        with pytest.raises(InputError, match="already holds a store"):
            back_up(tmp_path / "live", tmp_path / "copy")
    with intake(tmp_path / "copy") as restored:
        assert list(restored.state.orders) == ["A"]
        assert restored.outcomes(named("e1", order("A"))) == ["repeated"]


def test_a_replay_reaches_the_live_state_from_wherever_retention_has_cut_the_journal(tmp_path):
    events = list(event_stream(plant(), 600))
    with intake(tmp_path) as service:
        for start in range(0, 600, 50):
            service.send(events[start : start + 50])
            tidy(service, datetime.now(UTC), keep_events=200)
    with open_journal(tmp_path) as journal:
        stretch = replay(journal, plant(), 425, None)
        with pytest.raises(InputError, match="holds events 401 to 600"):
            replay(journal, plant(), 400, None)
    assert stretch.before == fault_free(plant(), events[:424])[0]
    replayed = after(
        stretch.before, *(each.model_dump(exclude_none=True) for each in stretch.events)
    )
    assert replayed.orders == service.state.orders


def test_a_replay_leaves_out_stale_news_and_names_what_no_longer_fits(tmp_path):
    with intake(tmp_path) as service:
        service.send(
            order("A", "b"),
            event("line.up", line="L1", time="2025-03-01T12:00"),
            event("line.down", line="L1", time="2025-03-01T11:00"),
        )
    with open_journal(tmp_path) as journal:
        stretch = replay(journal, plant(boards=[board("a")]), None, None)
    assert [each.type for each in stretch.events] == ["line.up"]
    assert stretch.left_out == ["event 1: unknown board 'b'"]
