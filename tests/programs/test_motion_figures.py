"""Motion figures and coordinates in the plant file."""

import json

import pytest

from harness import builders
from linewise.domain.errors import InputError
from linewise.files.plant import load_plant
from tests.programs.plants import GANTRY, TURRET, board, models, plant, plant_data

FILE = "Designator,Value,Package,X,Y,Rotation,Side\n" + "".join(
    f"C{n},100n,0402,{10 * n},{n},0,top\n" for n in range(1, 4)
)


def load(folder, data):
    (folder / "board.csv").write_text(FILE)
    (folder / "plant.yaml").write_text(json.dumps(data, indent=1))
    return load_plant(folder / "plant.yaml")


def with_fixed(**machine):
    machines = [{"id": "M", "model": "placer", "fixed_reels": ["MCU", "10k"]} | machine]
    return {"lines": [builders.line("L1", feeder_mount_minutes=1, machines=machines)]}


def test_a_panel_repeats_its_board_at_the_pitch_row_by_row(tmp_path):
    panel = {"boards_per_panel": 4, "panel_pitch": [50, 40], "panel_columns": 2}
    loaded = load(tmp_path, plant_data(boards=[{"id": "p", "file": "board.csv"} | panel]))
    spots = loaded.plant.boards[0].panel("top")
    firsts = [(each.x_mm, each.y_mm) for each in spots if each.designator == "C1"]
    assert firsts == [(10, 1), (60, 1), (10, 41), (60, 41)]


def test_a_plant_without_motion_figures_keeps_no_coordinates(tmp_path):
    loaded = load(tmp_path, builders.plant_data(boards=[{"id": "p", "file": "board.csv"}]))
    assert (loaded.plant.boards[0].placements, loaded.warnings) == ((), [])


def test_boards_that_can_have_no_program_are_named_with_the_reason(tmp_path):
    flat = board("flat")
    flat["placements"] = [[name, part, 0, 0] for name, part, *_ in flat["placements"]]
    boards = [builders.board("listed"), flat, board("panel", boards_per_panel=2), board("fine")]
    assert load(tmp_path, plant_data(boards=boards)).warnings == [
        "boards listed, flat: it has no coordinates, so its times come from seconds_per_part",
        "board panel: its panel has no panel_pitch, so its times come from seconds_per_part",
    ]


def test_a_nozzle_does_not_make_a_built_in_class_narrower():
    assert plant().slots_by_class["large"] == 3
    assert plant(classes={"large": {"feeder_slots": 1}}).slots_by_class["large"] == 1


def test_placements_follow_their_parts_aliases():
    renamed = plant(aliases={"100n": ["10k"]}).boards[0]
    assert sum(each.part == "100n" for each in renamed.panel("top")) == 48


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"machine_models": models({"gantry": GANTRY})}, "turret or gantry, not both"),
        ({"machine_models": models({"feeder_slots": None})}, "need feeder_slots"),
        ({"machine_models": models({"turret": TURRET | {"speed": 200}})}, r"as \[x, y\]"),
        ({"machine_models": models({"turret": TURRET | {"speed": [0, 1]}})}, r"speed\[0\] must"),
        ({"machine_models": models({"turret": TURRET | {"leed": 1}})}, "did you mean 'lead'"),
        ({"machine_models": models((), {"gantry": GANTRY | {"head_pitch": 0}})}, "head_pitch"),
        (
            {"machine_models": models((), {"gantry": GANTRY | {"first_slot": [-40, 20]}})},
            "board 'a' spans .* would lie on the feeder bank of a placer",
        ),
        (
            {"machine_models": models((), {"gantry": GANTRY | {"board_corner": [-100, 0]}})},
            "would lie on the nozzle changer",
        ),
        (
            {"boards": [board("a", boards_per_panel=2, panel_pitch=[60, 0])]},
            "copies would overlap: panel_pitch is 60 mm in x",
        ),
        (
            {"boards": [board("a") | {"placements": board("a")["placements"][1:]}]},
            "components call for",
        ),
        ({"boards": [board("a") | {"placements": [{"x": 1}]}]}, r"write \[designator, part"),
        ({"classes": {"can": {}}, "planning": {"low_parts_first": True}}, "height_mm for .*'can'"),
        (with_fixed(fixed_slots={"MCU": 1, "10k": 3}), "'MCU' and '10k' share slot 3"),
        (with_fixed(fixed_slots={"MCU": 13, "10k": 1}), "reaches slot 15, and the last is 14"),
        (with_fixed(fixed_slots={"MCU": 1}), "'10k' must be in both"),
    ],
)
def test_impossible_figures_are_refused_with_their_line(tmp_path, fields, message):
    with pytest.raises(InputError, match=rf"plant.yaml, line \d+: .*{message}"):
        load(tmp_path, plant_data(**fields))
