"""Backups, restores, and a state folder that is tampered with."""

import shutil

import pytest

from harness.builders import order, plant
from harness.ledgers import intake, named
from harness.servers import Peer, RunningService, linewise
from linewise.domain.errors import InputError
from linewise.runtime.storage.backups import back_up, restore
from linewise.runtime.storage.database import FILE_NAME, LOG_NAME
from linewise.runtime.storage.store import StorageError

pytestmark = pytest.mark.slow


def test_a_restore_over_a_crashed_folder_gives_the_backups_orders_and_a_higher_revision(
    plant_file, broker, tmp_path
):
    state, backup = tmp_path / "state", tmp_path / "backup"
    with (
        RunningService(plant_file, state, **broker.settings("linewise")) as service,
        Peer(broker.settings("factory")) as factory,
    ):
        service.ready()
        factory.send(order("KEPT"))
        service.plan(events_applied=1)
        assert linewise("backup", backup, "--state", state).returncode == 0
        for number in range(2, 6):
            factory.send(order(f"LATER-{number}"))
            factory.latest("plan", events_applied=number)
        in_use = linewise("restore", backup, "--state", state)
        assert (in_use.returncode, "already in use" in in_use.stderr) == (2, True)

        for spoil in (lambda: None, lambda: shutil.rmtree(state)):
            highest = factory.latest("plan")["revision"]
            service.kill()
            spoil()
            assert linewise("restore", backup, "--state", state).returncode == 0
            service.start()
            plan = service.plan()
            assert ([run["order"] for run in plan["runs"]], plan["events_applied"]) == (["KEPT"], 1)
            assert plan["revision"] > highest
            factory.latest("plan", revision=plan["revision"])
        service.stop()
        service.start()
        assert service.ready().plan() == plan
    revisions = [each["revision"] for each in factory.heard("plan")]
    assert revisions == sorted(revisions)


@pytest.fixture
def crashed(tmp_path):
    """A folder whose last order is only in its -wal file, beside a backup that lacks it."""
    with intake(tmp_path / "live") as service:
        service.send(order("A"))
        back_up(tmp_path / "live", tmp_path / "backup")
        service.send(order("B"))
        shutil.copytree(tmp_path / "live", tmp_path / "crashed")
    return tmp_path / "crashed"


def orders_in(folder):
    with intake(folder) as service:
        return list(service.state.orders)


def test_a_restore_keeps_the_store_that_it_replaces(crashed):
    aside = restore(crashed.with_name("backup"), crashed)
    assert (orders_in(crashed), orders_in(aside)) == (["A"], ["A", "B"])


def test_a_backup_copied_by_hand_over_a_crashed_folder_is_refused_and_can_be_restored(crashed):
    backup = crashed.with_name("backup")
    shutil.copy(backup / FILE_NAME, crashed)
    with pytest.raises(InputError, match="linewise restore"):
        orders_in(crashed)
    restore(backup, crashed)
    assert orders_in(crashed) == ["A"]


def test_a_damaged_or_foreign_backup_replaces_nothing(crashed, tmp_path):
    with intake(tmp_path / "other", plant(site="other")):
        pass
    with pytest.raises(InputError, match="the backup is of 'other'"):
        restore(tmp_path / "other", crashed)
    (tmp_path / "backup" / FILE_NAME).write_bytes(b"x" * 5_000)
    with pytest.raises(InputError, match="damaged"):
        restore(tmp_path / "backup", crashed)
    assert orders_in(crashed) == ["A", "B"]


def test_a_state_folder_that_is_deleted_while_in_use_is_a_problem_and_loses_nothing(
    plant_file, broker, tmp_path
):
    with (
        RunningService(plant_file, tmp_path / "state", **broker.settings("linewise")) as service,
        Peer(broker.settings("factory")) as factory,
    ):
        service.ready()
        factory.send(order("A"))
        service.plan(events_applied=1)
        shutil.rmtree(service.state.rename(tmp_path / "deleted"))
        assert "deleted or moved" in service.problem("state_folder")
        factory.send(order("B"))
        service.plan(events_applied=2)
    assert orders_in(service.state) == ["A", "B"]


@pytest.mark.parametrize("name", [FILE_NAME, LOG_NAME, "lock"])
def test_any_one_file_that_is_deleted_is_written_again_before_the_next_commit(tmp_path, name):
    live = tmp_path / "live"
    with intake(live) as service:
        service.send(named("e1", order("A")))
        (live / name).unlink()
        assert service.outcomes(named("e1", order("A")), order("B")) == ["repeated", "accepted"]
        with pytest.raises(InputError, match="already in use"):
            orders_in(live)
        shutil.copytree(live, tmp_path / "killed")
    assert orders_in(tmp_path / "killed") == orders_in(live) == ["A", "B"]


def test_a_store_that_is_swapped_while_in_use_is_left_alone_and_no_event_is_taken(crashed):
    swapped_in = crashed.with_name("backup") / FILE_NAME
    content = swapped_in.read_bytes()
    with intake(crashed) as service:
        swapped_in.replace(crashed / FILE_NAME)
        with pytest.raises(StorageError, match="was replaced"):
            service.send(order("C"))
        assert [each.is_obstacle for each in service.store.problems()] == [True]
    assert (crashed / FILE_NAME).read_bytes() == content
