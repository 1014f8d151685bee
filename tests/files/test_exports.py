import csv
import io
import zipfile
from collections import Counter, defaultdict

import pytest
import yaml
from python_calamine import CalamineWorkbook

from harness import builders
from linewise.domain.errors import InputError
from linewise.files import read_orders
from linewise.files.exports.sheets import plan_sheets
from linewise.files.exports.writers import write_sheets
from linewise.files.plant import load_plant
from linewise.planning import replan
from tests.files.samples import write

FORMULA = "=SUM(A1)"
# The resistors are too many for one machine, so they are shared.
ROWS = [(f"R{n}", "10k", "0402", n * 100, -200, -90, "top") for n in range(1, 61)] + [
    ("U1", FORMULA, "LQFP-48", 1000, 500, 0, "top"),
    ("C1", "1µF", "0402", 1000, 500, 0, "bottom"),
    ("FID1", "", "Fiducial", 0, 0, 0, "top"),
]


def planned(folder, *events, rows=ROWS, **board):
    lines = (",".join(map(str, row)) + "\n" for row in rows)
    write(folder, "a.csv", "Ref,Val,Package,X (mil),Y (mil),Rot,Side\n" + "".join(lines))
    data = builders.plant_data(boards=[{"id": "a", "file": "a.csv"} | board, builders.board("b")])
    loaded = load_plant(write(folder, "plant.yaml", yaml.safe_dump(data)))
    state = builders.after(loaded.plant, builders.order("WO-1"), *events)
    return replan(state, None, builders.NOW), loaded


def exported(folder, plan, loaded):
    """The rows of each CSV file, by the file's stem."""
    sheets = plan_sheets(plan, loaded)
    paths = write_sheets(sheets, folder / "out", ["csv", "xlsx"], loaded.plant.zone)
    return {
        path.stem: list(csv.DictReader(io.StringIO(path.read_text(encoding="utf-8-sig"))))
        for path in paths
        if path.suffix == ".csv"
    }


def assert_each_part_is_listed_once(files, plan, loaded):
    listed = defaultdict(Counter)
    for machine, line in loaded.plant.line_by_machine.items():
        for row in files[f"placements-{machine}"]:
            spot = int(row["copy"]), row["designator"], float(row["x_mm"]), float(row["y_mm"])
            listed[row["board"], row["side"], line.id, row["without"]][spot] += 1
    expected = {
        (each.board, each.side, each.line, ", ".join(each.stopped)): Counter(
            (copy + 1, row.designator, round(row.x_mm, 4), round(row.y_mm, 4))
            for row, *_ in layout.placed
            for copy in range(each.boards_per_panel // layout.boards)
            if row.side == each.side
        )
        for each in plan.allocations
        if (layout := loaded.layouts.get(each.board))
    }
    assert expected
    assert listed == expected


SECOND_BOARD = [
    (name, value, package, x, y + 2000, *rest) for name, value, package, x, y, *rest in ROWS
]


@pytest.mark.parametrize(
    "board",
    [{}, {"boards_per_panel": 3}, {"rows": ROWS + SECOND_BOARD}],
    ids=["one", "3-up", "panel file"],
)
def test_the_placement_lists_hold_each_placed_part_exactly_once(tmp_path, board):
    plan, loaded = planned(tmp_path, **board)
    files = exported(tmp_path, plan, loaded)
    assert_each_part_is_listed_once(files, plan, loaded)
    for machine in ("L1-CS", "L1-PAP"):
        assert any(row["part"] == "10k 0402" for row in files[f"placements-{machine}"])


def test_the_same_holds_for_the_real_boards_with_a_machine_down(tmp_path, shared):
    loaded = load_plant(shared / "plant/plant.yaml")
    orders = read_orders(shared / "plant/orders.csv", loaded.plant)
    down = builders.event("machine.down", machine="L2-CS1")
    state = builders.after(loaded.plant, *(each.model_dump() for each in orders), down)
    plan = replan(state, None, builders.NOW)
    files = exported(tmp_path, plan, loaded)
    assert_each_part_is_listed_once(files, plan, loaded)
    assert files["placements-L2-CS1"] == []


def test_positions_are_in_millimetres_and_rotations_from_0_to_360(tmp_path):
    files = exported(tmp_path, *planned(tmp_path))
    (row,) = [row for row in files["placements-L1-CS"] if row["designator"] == "R1"]
    assert (row["x_mm"], row["y_mm"], row["rotation"]) == ("2.54", "-5.08", "270.0")


def test_a_feeder_sheet_agrees_with_its_placement_list_and_uses_no_slot_twice(tmp_path):
    files = exported(tmp_path, *planned(tmp_path, boards_per_panel=3))
    for machine in ("L1-CS", "L1-PAP"):
        feeders, placements = files[f"feeders-{machine}"], files[f"placements-{machine}"]
        reels = {(row["side"], row["part"]): int(row["placements_per_panel"]) for row in feeders}
        assert reels == Counter((row["side"], row["part"]) for row in placements)
        slots = [
            (r["side"], int(r["first_slot"]) + n) for r in feeders for n in range(int(r["slots"]))
        ]
        assert len(slots) == len(set(slots))
        assert all(int(r["parts_needed"]) == 34 * int(r["placements_per_panel"]) for r in feeders)


def test_a_feeder_sheet_says_what_moves_when_a_machine_is_down(tmp_path):
    stops = builders.event("machine.down", machine="L1-CS"), builders.event("line.down", line="L2")
    bottom = exported(tmp_path, *planned(tmp_path, *stops))["feeders-L1-PAP"][0]
    assert (bottom["part"], bottom["without"]) == ("1µF 0402", "L1-CS")
    assert bottom["change"] == "move from L1-CS"


def test_the_schedule_accounts_for_every_board(tmp_path):
    files = exported(tmp_path, *planned(tmp_path, builders.order("WO-2", "b", 1_000_000)))
    assert sum(int(row["quantity"]) for row in files["schedule"]) == 1_000_100
    assert files["schedule"][0]["start"] == "2027-01-04T06:00:00+01:00"
    assert files["schedule"][-1]["status"] == "unplanned"
    assert files["schedule"][-1]["reason"]


def test_cells_that_look_like_formulas_stay_text(tmp_path):
    files = exported(tmp_path, *planned(tmp_path))
    assert f"'{FORMULA} LQFP-48" in {row["part"] for row in files["feeders-L1-PAP"]}
    path = tmp_path / "out/feeders-L1-PAP.xlsx"
    rows = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
    assert any(f"{FORMULA} LQFP-48" in row for row in rows)
    with zipfile.ZipFile(path) as archive:
        assert b"<f>" not in archive.read("xl/worksheets/sheet1.xml")


def test_a_workbook_has_the_plants_local_times(tmp_path):
    exported(tmp_path, *planned(tmp_path))
    sheet = CalamineWorkbook.from_path(tmp_path / "out/schedule.xlsx").get_sheet_by_index(0)
    headings, first, *_ = sheet.to_python()
    assert first[headings.index("start")].isoformat() == "2027-01-04T06:00:00"


def test_machine_ids_cannot_leave_the_folder_or_share_a_file(tmp_path):
    machines = [{"id": name, "model": "placer"} for name in ("../m", "..:M")]
    data = builders.plant_data(lines=[builders.line("L1", machines=machines)])
    loaded = load_plant(write(tmp_path, "plant.yaml", yaml.safe_dump(data)))
    files = exported(tmp_path, replan(builders.after(loaded.plant), None, builders.NOW), loaded)
    assert len({stem.lower() for stem in files}) == len(list(tmp_path.glob("out/*.csv"))) == 8


def test_a_plan_for_an_older_board_is_refused(tmp_path):
    plan, _ = planned(tmp_path)
    _, changed = planned(tmp_path, rows=ROWS[1:])
    with pytest.raises(InputError, match=r"board 'a' .* has changed"):
        plan_sheets(plan, changed)
