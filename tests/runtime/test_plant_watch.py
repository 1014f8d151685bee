import sys
from contextlib import contextmanager
from functools import partial

import pytest
import yaml

from harness.builders import order, plant_data
from harness.ledgers import intake
from harness.servers import eventually
from linewise.runtime.intake import plant_watch
from linewise.runtime.monitoring.metrics import Metrics
from linewise.runtime.threads import Threads

HEADING = "Ref,Val,Package,PosX,PosY,Rot,Side\n"
ROWS = [f"R{number},10k,R_0402_1005Metric,{number},5,0,top\n" for number in range(1, 21)]


class Site:
    def __init__(self, service, watch, folder):
        self.service, self.watch = service, watch
        self.plant_file, self.board_file = folder / "plant.yaml", folder / "c.csv"

    def placements(self):
        board = self.service.ledger.plant.board_by_id["c"]
        return sum(each.quantity for each in board.components)

    def problems(self):
        return "; ".join(each.text for each in self.watch.problems(self.service.ledger))


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setattr(plant_watch, "_POLL_SECONDS", 0.01)
    monkeypatch.setattr(plant_watch, "_SHRUNKEN_SECONDS", 3600)
    data = plant_data()
    data["boards"].append({"id": "c", "file": "c.csv"})
    data["planning"] = {"frozen_hours": 12}
    (tmp_path / "plant.yaml").write_text(yaml.safe_dump(data, sort_keys=False))
    (tmp_path / "c.csv").write_text(HEADING + "".join(ROWS))
    watch = plant_watch.PlantWatch(tmp_path / "plant.yaml")
    with intake(tmp_path / "state", watch.read()) as service:
        ledger = service.ledger
        stop = Threads().start("plant", partial(watch.run, ledger, ledger.replace_plant, Metrics()))
        yield Site(service, watch, tmp_path)
        stop()


@contextmanager
def stalled_after(file, start):
    with file.open("w") as writer:
        writer.write(start)
        writer.flush()
        yield writer


def test_a_board_file_whose_copy_stalls_is_taken_up_only_when_whole(site):
    with stalled_after(site.board_file, HEADING + "".join(ROWS[:12])) as writer:
        eventually(lambda: "not taken up" in site.problems())
        assert site.placements() == 20
        writer.write("".join(ROWS[12:]) + "R99,10k,R_0402_1005Metric,9,9,0,top\n")
    eventually(lambda: site.placements() == 21 and not site.problems())


@pytest.mark.skipif(sys.platform != "linux", reason="looks for writers in /proc")
def test_a_shrunken_file_is_not_taken_up_while_it_is_open_for_writing(site, monkeypatch):
    looks, look = [], plant_watch._being_written
    monkeypatch.setattr(plant_watch, "_being_written", lambda files: looks.append(1) or look(files))
    with stalled_after(site.board_file, HEADING + "".join(ROWS[:12])):
        monkeypatch.setattr(plant_watch, "_SHRUNKEN_SECONDS", 0)
        eventually(lambda: len(looks) > 2)
        assert site.placements() == 20
    eventually(lambda: site.placements() == 12 and not site.problems())


@pytest.mark.parametrize(
    ("lost", "complaint"),
    [("2\n", "middle of a line"), ("planning:\n  frozen_hours: 12\n", "shrunk")],
)
def test_the_start_of_a_plant_file_is_not_taken_for_a_plant(site, lost, complaint):
    site.plant_file.write_text(site.plant_file.read_text().removesuffix(lost))
    eventually(lambda: complaint in site.problems())
    assert site.service.ledger.plant.planning.frozen_hours == 12


def test_losing_most_of_a_boards_parts_is_flagged_until_they_are_back(site, monkeypatch):
    monkeypatch.setattr(plant_watch, "_SHRUNKEN_SECONDS", 0)
    site.board_file.write_text(HEADING + "".join(ROWS[-3:]))
    eventually(lambda: "most of the parts of c (20 placements, now 3)" in site.problems())
    site.board_file.write_text(HEADING + "".join(ROWS))
    eventually(lambda: not site.problems())


def test_losing_a_board_is_flagged_for_as_long_as_it_has_open_orders(site, monkeypatch):
    monkeypatch.setattr(plant_watch, "_SHRUNKEN_SECONDS", 0)
    site.service.send(order("A", "c"))
    site.plant_file.write_text(yaml.safe_dump(plant_data()))
    eventually(lambda: site.problems().endswith("open orders: c"))
    site.service.send({"type": "order.cancelled", "order": "A"})
    assert not site.problems()
