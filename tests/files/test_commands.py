import json
import sys

import pytest

from linewise.cli import main
from linewise.cli.common import load_state
from tests.files.samples import EXPORTS, write


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that holds the starter plant. Gives the status and the output."""

    def run(command):
        monkeypatch.setattr(sys, "argv", ["linewise", *command.split()])
        with pytest.raises(SystemExit) as ending:
            main()
        output = capsys.readouterr()
        return ending.value.code, output.err if ending.value.code else output.out

    monkeypatch.chdir(tmp_path)
    assert run("init")[0] == 0
    return run


def as_json(run, command):
    status, output = run(f"{command} --json")
    assert status == 0, output
    return json.loads(output)


def test_init_overwrites_nothing(run, tmp_path):
    write(tmp_path, "orders.csv", "mine")
    status, message = run("init other.yaml")
    assert (status, (tmp_path / "orders.csv").read_text()) == (2, "mine")
    assert "nothing was written" in message
    assert not (tmp_path / "other.yaml").exists()


def test_check_says_which_boards_each_line_can_build(run, tmp_path):
    plant = tmp_path / "plant.yaml"
    plant.write_text(plant.read_text().replace("L1-PAP, model: placer", "L1-CS2, model: shooter"))
    first, second = as_json(run, "check plant.yaml")["boards"][0]["lines"]
    assert (first["can_build"], second["can_build"]) == (False, True)
    status, output = run("check plant.yaml --orders orders.csv")
    assert status == 0
    assert f"L1 cannot build sensor: {first['reason']}" in output
    assert "orders.csv is valid (orders: 3" in output


def test_board_accounts_for_every_row(run):
    (top,) = as_json(run, "board sensor.csv --skip R1-R2 --place J1")["sides"].values()
    assert top["placements"] == sum(each["quantity"] for each in top["components"]) == 11
    assert [each["designator"] for each in top["skipped"]] == ["FID1", "FID2", "R1", "R2", "R4"]
    assert top["components"][0] | {"part": ""} == {
        "part": "",
        "class": "chip",
        "quantity": 3,
        "feeder_slots": 1,
        "designators": ["C1", "C2", "C3"],
    }


def test_board_prints_parts_skips_and_warnings(run, tmp_path):
    write(tmp_path, "a.pos", EXPORTS["KiCad 8"].replace("SOIC-8", "[odd] "))
    _, output = run("board a.pos --skip R1")
    for text in ("100n 50V C0402", "on the skip list", "unknown packages, classed as large: [odd]"):
        assert text in output


ERP_LIST = """\
Los,Item,Qty,Built,Status
A1,sensor,400,150,Released
A2,sensor,700,0,Finished
A3,cable,5,0,Released
A4,sensor,9,0,Z1
"""


def test_orders_shows_how_a_list_is_read_and_what_is_left_out(run, tmp_path):
    write(tmp_path, "erp.csv", ERP_LIST)
    command = "orders plant.yaml erp.csv --column order=Los --skip-item cab*"
    report = as_json(run, command)
    assert report["columns"]["built"] == ["Built"]
    assert [(o["order"], o["quantity"], o["built"]) for o in report["orders"]] == [
        ("A1", 250, 150),
        ("A4", 9, 0),
    ]
    assert [(row["line"], row["reason"]) for row in report["left_out"]] == [
        (3, "closed"),
        (4, "not a board"),
    ]
    _, output = run(command)
    assert "left out: 1 closed, 1 not a board" in output
    assert "warning: erp.csv: unknown statuses" in output


def test_plan_gives_each_warning_about_a_board_or_the_orders_once(run, tmp_path, capsys):
    board, plant = tmp_path / "sensor.csv", tmp_path / "plant.yaml"
    board.write_text(board.read_text() + "U9,X,ACME-17,30,30,0,top\n")
    plant.write_text(
        plant.read_text() + "orders_file: {columns: {order: Los}, skip_items: cable}\n"
    )
    orders = write(tmp_path, "erp.csv", ERP_LIST)
    load_state(plant, orders, None)
    output = capsys.readouterr()
    assert output.out == ""
    for text in ("board sensor: unknown packages", "unknown statuses", "left out: 1 closed"):
        assert output.err.count(text) == 1


def test_balance_gives_each_machines_load_and_the_gap(run):
    (top,) = as_json(run, "balance plant.yaml --board controller --line L1")["allocations"]
    assert max(load["seconds"] for load in top["machines"]) == top["cycle_seconds"]
    assert top["gap"] == pytest.approx(1 - top["lower_bound_seconds"] / top["cycle_seconds"])
    _, output = run("balance plant.yaml --board controller --line L1 --without L1-CS --parts")
    assert "set by L1-PAP" in output
    assert "MCU LQFP-100" in output


def test_export_names_the_lines_that_the_changeover_sheet_leaves_out(run, tmp_path):
    export, plant = "export plant.yaml --orders orders.csv --format csv", tmp_path / "plant.yaml"
    assert run(export)[1].endswith("no feeder_mount_minutes: L1, L2\n")
    plant.write_text(plant.read_text().replace("# feeder_mount_minutes", "feeder_mount_minutes"))
    assert run(export)[1].endswith("no feeder_mount_minutes: L2\n")


def test_a_saved_plan_exports_as_its_orders_do(run, tmp_path):
    options = "plant.yaml --orders orders.csv --now 2027-01-04T06:00"
    write(tmp_path, "plan.json", json.dumps(as_json(run, f"plan {options}")))
    direct = as_json(run, f"export {options} --out a --format csv")["files"]
    saved = as_json(run, "export plant.yaml --plan plan.json --out b --format csv")["files"]
    assert len(direct) == 12
    for first, second in zip(direct, saved, strict=True):
        assert (tmp_path / first).read_text() == (tmp_path / second).read_text()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("board sensr.csv", "no such file (did you mean 'sensor.csv'?)"),
        ("board .", "directory"),
        ("board orders.csv", "not a placement file"),
        ("board sensor.csv --units feet", "--units"),
        ("board sensor.csv --encoding morse", "--encoding"),
        ("board sensor.csv --column rotaton=R", "did you mean 'rotation'"),
        ("orders plant.yaml orders.csv --column du=When", "did you mean 'due'"),
        ("orders plant.yaml orders.csv --encoding morse", "--encoding"),
        ("orders plant.yaml sensor.csv", "not an orders file"),
        ("check orders.csv", "not a plant file"),
        ("balance plant.yaml --line L1", "--board is needed; the plant has sensor, controller"),
        ("balance plant.yaml --board sensor --line L1 --without L2-PAP1", "unknown machine"),
        ("balance plant.yaml --board sensor --line L1 --without L1-PAP", "L1 cannot build sensor"),
        ("export plant.yaml", "give either --orders"),
        ("export plant.yaml --plan orders.csv", "orders.csv: not a plan"),
        ("export plant.yaml --orders orders.csv --out sensor.csv", "cannot be written"),
    ],
)
def test_bad_input_ends_with_status_2_and_its_cause(run, command, message):
    status, output = run(command)
    assert status == 2
    assert message in output
