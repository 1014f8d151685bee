"""`linewise program`, and what the other commands do with programs."""

import csv
import json
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from harness import builders
from harness.builders import line
from linewise.cli import main
from linewise.demo.closed_loop import EXAMPLE_PLANT
from linewise.files.plant import load_plant
from tests.programs.plants import PARTS, TURRET, board, models, plant_data

PLANNING = "plant.yaml --orders orders.csv --now 2027-01-04T06:00"
PANEL = board("a", PARTS | {"<b>&": 2}, boards_per_panel=2, panel_pitch=[150, 0])


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Gives a command's status, output and errors, on a plant with these fields."""
    monkeypatch.chdir(tmp_path)
    Path("orders.csv").write_text("order,board,quantity\nA,a,100\nB,b,100\n")

    def run(command, **fields):
        usual = {"lines": [line("L1")], "boards": [PANEL, board("b")]}
        Path("plant.yaml").write_text(json.dumps(plant_data(**usual | fields)))
        monkeypatch.setattr(sys, "argv", ["linewise", *command.split()])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return run


def rows(name):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_lists_and_the_openpnp_board_hold_the_same_program(run):
    status, output, _ = run("program plant.yaml --board a --json")
    answer, placed = json.loads(output), []
    assert (status, answer["ok"]) == (0, True)
    assert answer["cycle_seconds"] < answer["file_order_cycle_seconds"]
    for machine in ("L1-CS", "L1-PAP"):
        steps = rows(f"programs/a-L1/order-{machine}-top.csv")
        loaded = {
            row["first_slot"]: row["part"] for row in rows(f"programs/a-L1/slots-{machine}-top.csv")
        }
        assert all(loaded[step["slot"]] == step["part"] for step in steps)
        assert all(bool(step["head"]) == (machine == "L1-PAP") for step in steps)
        root = ElementTree.parse(f"programs/a-L1/{machine}-top.board.xml").getroot()
        assert [
            (each.get("id"), each.get("part-id"), float(each.find("location").get("x")))
            for each in root.iterfind("placements/placement")
        ] == [(f"{s['designator']}#{s['copy']}", s["part"], float(s["x_mm"])) for s in steps]
        placed += ((s["designator"], float(s["x_mm"]), float(s["y_mm"])) for s in steps)
    expected = [(name, x + dx, y) for name, _, x, y, *_ in PANEL["placements"] for dx in (0, 150)]
    assert sorted(placed) == sorted(expected)


def test_the_page_needs_no_other_file_and_draws_every_placement_twice(run):
    _, output, _ = run("program plant.yaml --board a")
    page = Path("programs/a-L1/programs.html").read_text()
    assert re.search(r"[\d.]+% less", output)[0] in page
    assert not re.search(r"src=|href=|url\(|<b>", page)
    assert page.count('r="2.4"') == 2 * 2 * len(PANEL["placements"])


def test_a_machine_that_is_left_out_gets_empty_lists_in_place_of_its_old_ones(run):
    for without in ("", "--without L1-CS"):
        assert run(f"program plant.yaml --board b --out lists {without}")[0] == 0
        assert bool(rows("lists/order-L1-CS-top.csv")) != bool(without)
    assert len(rows("lists/order-L1-PAP-top.csv")) == sum(PARTS.values())


def test_balance_program_and_plan_give_a_board_the_same_cycle(run):
    single = [
        json.loads(run(f"{each} plant.yaml --board a --json")[1]) for each in ("balance", "program")
    ]
    runs = json.loads(run(f"plan {PLANNING} --json")[1])["runs"]
    assert len({each["cycle_seconds"] for each in single + runs if each["board"] == "a"}) == 1


def test_a_board_without_coordinates_falls_back_and_writes_nothing(run):
    status, output, errors = run("program plant.yaml", boards=[builders.board("a")])
    assert (status, Path("programs").exists()) == (0, False)
    assert "36.00 s per board, from seconds_per_part" in output
    assert "it has no coordinates" in errors


def fixed_in_the_middle():
    machine = {"id": "M", "model": "placer", "fixed_reels": ["10k"], "fixed_slots": {"10k": 7}}
    return {
        "lines": [line("L1", feeder_mount_minutes=1, machines=[machine])],
        "classes": {"large": {"feeder_slots": 8}},
        "boards": [board("a", {"10k": 2, "MCU": 1}), board("b", {"10k": 3})],
    }


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"machine_models": builders.MODELS}, "no machine of L1 has motion figures"),
        ({"classes": {"large": {"feeder_slots": 8}}}, "too few feeder slots"),
        (fixed_in_the_middle(), "the reels of a do not fit on M"),
    ],
)
def test_a_board_that_cannot_be_programmed_gets_the_reason(run, fields, message):
    status, _, errors = run("program plant.yaml --board a", **fields)
    assert status == 2
    assert message in errors


def test_a_plan_warns_of_a_reel_that_finds_no_slots(run):
    plan = json.loads(run(f"plan {PLANNING} --json", **fixed_in_the_middle())[1])
    assert {run["board"]: "estimated" in run["passes"][0] for run in plan["runs"]} == {
        "a": True,
        "b": False,
    }
    assert plan["warnings"] == ["M has no gap between its fixed reels for MCU, which a needs."]


def test_a_saved_plan_has_its_programs_for_the_simulator_and_the_export(run):
    reels = {"lines": [line("L1", feeder_mount_minutes=1)]}
    plan = json.loads(run(f"plan {PLANNING} --json", **reels)[1])
    Path("plan.json").write_text(json.dumps(plan))
    assert run("export plant.yaml --plan plan.json --format csv", **reels)[0] == 0
    slots = {(r["board"], r["part"]): r["first_slot"] for r in rows("export/feeders-L1-CS.csv")}
    assert all(
        slots[r["board"], r["part"]] == r["slot"] for r in rows("export/placements-L1-CS.csv")
    )
    changes = {
        (r["board"], r["part"]): r["first_slot"]
        for r in rows("export/changeovers.csv")
        if r["machine"] == "L1-CS"
    }
    assert changes.items() >= slots.items()

    check = f"simulate {PLANNING} --plan plan.json --replications 2 --workers 1"
    assert run(check, **reels)[0] == 0
    next(iter(plan["programs"].values()))["order"].sort()
    Path("plan.json").write_text(json.dumps(plan))
    assert run(check, **reels)[0] == 1


def test_every_board_of_the_demo_can_have_programs():
    loaded = load_plant(EXAMPLE_PLANT)
    assert not loaded.warnings
    assert loaded.plant.motion_by_machine.keys() == loaded.plant.line_by_machine.keys()


def test_an_independent_scorer_gives_the_exports_of_a_real_board_the_same_time(run, shared):
    model = plant_data()["machine_models"]["shooter"] | {"feeder_slots": 99}
    model["seconds_per_part"] = dict.fromkeys(("chip", "small", "ic", "large"), 0.1)
    fields = {
        "machine_models": {"shooter": model},
        "lines": [line("L1", machines=[{"id": "M", "model": "shooter"}])],
        "boards": [{"id": "a", "file": str(shared / "boards/orangecrab-top.pos")}],
    }
    answer = json.loads(run("program plant.yaml --json", **fields)[1])
    feeders, steps = rows("programs/a-L1/slots-M-top.csv"), rows("programs/a-L1/order-M-top.csv")
    number = {row["part"]: n for n, row in enumerate(feeders)}
    document = TURRET | {
        "machine": "turret",
        "slots": 99,
        "parts": [{"width": int(row["slots"])} for row in feeders],
        "placements": [[float(s["x_mm"]), float(s["y_mm"]), number[s["part"]]] for s in steps],
        "feeders": [[int(row["first_slot"]) - 1, n] for n, row in enumerate(feeders)],
        "steps": [[int(step["slot"]) - 1, n] for n, step in enumerate(steps)],
    }
    Path("both.json").write_text(json.dumps(document))
    command = [sys.executable, "-B", shared / "bench/score_program.py", "both.json", "both.json"]
    assert 4 + float(subprocess.check_output(command)) == pytest.approx(
        answer["cycle_seconds"], 1e-4
    )


def test_a_gantrys_lists_say_in_which_order_its_heads_pick(run):
    plan = json.loads(run(f"plan {PLANNING} --json")[1])
    Path("plan.json").write_text(json.dumps(plan))
    run("export plant.yaml --plan plan.json --format csv")
    run("program plant.yaml --board a")
    allocation = next(each for each in plan["allocations"] if each["board"] == "a")
    picks = plan["programs"][allocation["machines"][1]["program"]]["picks"]
    for name in ("programs/a-L1/order-L1-PAP-top.csv", "export/placements-L1-PAP.csv"):
        steps = (row for row in rows(name) if row.get("board", "a") == "a")
        assert sorted((int(s["trip"]), int(s["pick"]), int(s["head"])) for s in steps) == [
            (trip, turn, head)
            for trip, heads in enumerate(picks, 1)
            for turn, head in enumerate(heads, 1)
        ]


def two_sided(sign, **fields):
    top, bottom = board("a"), board("b", {"100n": 9, "10k": 5}, side="bottom")
    below = [[name, part, sign * x, *rest] for name, part, x, *rest in bottom["placements"]]
    return (
        PANEL
        | fields
        | {
            "components": top["components"] + bottom["components"],
            "placements": top["placements"] + below,
        }
    )


def test_a_bottom_side_with_negated_x_gets_the_programs_of_its_top_view(run):
    for out, sign in (("plain", 1), ("negated", -1)):
        status, _, errors = run(f"program plant.yaml --out {out}", boards=[two_sided(sign)])
        assert (status, "bottom_x_negated" in errors) == (0, sign < 0)
    for path in Path("plain").iterdir():
        assert path.read_bytes() == Path("negated", path.name).read_bytes()


@pytest.mark.parametrize("stated", [{}, {"bottom_x_negated": True}])
def test_a_plan_keeps_a_negated_x_in_its_export_and_warns_if_it_had_to_guess(run, stated):
    boards = [two_sided(-1, **stated), board("b")]
    _, _, errors = run(f"export {PLANNING} --format csv", boards=boards)
    assert ("bottom_x_negated" in errors) == (not stated)
    below = [row for row in rows("export/placements-L1-CS.csv") if row["side"] == "bottom"]
    assert max(float(row["x_mm"]) for row in below) < 0


def test_a_bottom_side_that_is_said_to_be_in_top_view_is_left_alone(run):
    drawn = two_sided(-1, bottom_x_negated=False, panel_pitch=[300, 0])
    assert run("program plant.yaml --out lists", boards=[drawn])[0] == 0
    first = [row for row in rows("lists/order-L1-CS-bottom.csv") if row["copy"] == "1"]
    assert max(float(row["x_mm"]) for row in first) < 0


def test_the_longest_lead_that_a_plant_may_have_can_be_programmed(run):
    longest = models(shooter={"turret": TURRET | {"lead": 100}})
    assert run("program plant.yaml --board b", machine_models=longest)[0] == 0


def test_a_warm_start_with_an_absurd_number_is_the_file_that_is_blamed(run):
    problem = {"problem": "placement-program", "machine": "turret", "slots": 2, "parts": [{}]}
    Path("p.json").write_text(json.dumps(TURRET | problem | {"placements": [[0, 0, 0]]}))
    Path("start.json").write_text(json.dumps({"feeders": [[0, 0]], "steps": [[0, 10**30]]}))
    status, _, errors = run("solve p.json --warm-start start.json")
    assert status == 2
    assert "start.json: steps" in errors


@pytest.mark.parametrize("field", ["feeders", "heads", "picks"])
def test_a_saved_program_that_has_lost_a_piece_is_not_exported(run, field):
    plan = json.loads(run(f"plan {PLANNING} --json")[1])
    next(each for each in plan["programs"].values() if "picks" in each)[field].pop()
    Path("plan.json").write_text(json.dumps(plan))
    status, _, errors = run("export plant.yaml --plan plan.json")
    assert status == 2
    assert "on L1-PAP is damaged" in errors
