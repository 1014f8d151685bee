from contextlib import suppress
from datetime import date, time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from linewise.domain.errors import InputError
from linewise.files import plant_sources, read_plant
from tests.files.samples import parts_table, write

PLANT = """\
version: 1
site: no
timezone: Europe/Berlin
machine_models:
  placer: &placer
    kind: PAP
    seconds_per_part: {chip: 0.25, large: 1}
  twin: {<<: *placer, setup_seconds: 2}
lines:
  - id: 007
    cost_per_hour: 100
    shifts: [{start: 6:00, end: 22:00}]
    machines:
      - {id: 1.10, model: placer}
      - {id: 1.1, model: twin}
holidays: [2027-12-24]
packages:
  - {match: ACME-*, class: chip}
boards:
  - id: 2027-01-04
    components:
      - {part: 0402, class: chip, quantity: 10}
  - id: b
    file: b.csv
"""
BOARD = [("C1", "1u", "0402"), ("U1", "X", "ACME-17")]


def load(folder, content=PLANT, copies=1):
    write(folder, "b.csv", parts_table(*BOARD * copies))
    return read_plant(write(folder, "plant.yaml", content))


def test_ids_and_times_are_kept_as_they_are_written(tmp_path):
    plant = load(tmp_path)
    (line,) = plant.lines
    assert (plant.site, line.id, plant.boards[0].id) == ("no", "007", "2027-01-04")
    assert [machine.id for machine in line.machines] == ["1.10", "1.1"]
    assert plant.boards[0].components[0].part == "0402"
    assert (line.shifts[0].start, line.shifts[0].end) == (time(6), time(22))
    assert plant.holidays == (date(2027, 12, 24),)


def test_a_merge_key_copies_what_is_not_given(tmp_path):
    twin = load(tmp_path).machine_models["twin"]
    assert (twin.kind, twin.setup_seconds) == ("PAP", 2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_equals_the_clean_one(tmp_path, encoding):
    saved = PLANT.replace("b.csv", ".\\b.csv").replace("\n", "\r\n").encode(encoding)
    assert load(tmp_path, saved) == load(tmp_path)


def test_a_board_file_is_read_with_the_plants_package_rules(tmp_path):
    components = load(tmp_path).board_by_id["b"].components
    assert [(c.part, c.part_class) for c in components] == [
        ("1u 0402", "chip"),
        ("X ACME-17", "chip"),
    ]


@pytest.mark.parametrize(
    ("copies", "keys", "per_panel", "quantity"),
    [
        (1, "boards_per_panel: 6", 6, 1),
        (4, "", 4, 1),
        (4, "boards_per_panel: 4", 4, 1),
        (4, "boards_per_panel: 8", 8, 1),
        (4, "boards_in_file: 1", 1, 4),
    ],
)
def test_components_describe_one_board_of_a_panel(tmp_path, copies, keys, per_panel, quantity):
    board = load(tmp_path, f"{PLANT}    {keys}\n", copies).board_by_id["b"]
    assert (board.boards_per_panel, board.components[0].quantity) == (per_panel, quantity)


def test_a_panel_size_that_contradicts_the_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="boards_per_panel is 6, but the file holds 4 boards"):
        load(tmp_path, PLANT + "    boards_per_panel: 6\n", copies=4)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("timezone:", "timezon:", "line 3: unknown key 'timezon' (did you mean 'timezone'?)"),
        ("packages:", "pakages:", "line 17: unknown key 'pakages' (did you mean 'packages'?)"),
        ("cost_per_hour", "cost", "line 11: unknown key 'cost' (did you mean 'cost_per_hour'?)"),
        ("setup_seconds", "setup_second", "line 8: unknown key 'setup_second' (did you mean"),
        ("{start", "{strat", "line 12: unknown key 'strat' (did you mean 'start'?)"),
        ("{match", "{matches", "line 18: unknown key 'matches' (did you mean 'match'?)"),
        ("quantity", "quantiy", "line 22: unknown key 'quantiy' (did you mean 'quantity'?)"),
        ("file:", "fil:", "line 24: unknown key 'fil' (did you mean 'file'?)"),
        ("b.csv", "b.csv\n    columns: {rotaton: R}", "line 25: unknown key 'rotaton' (did you"),
        ("holidays:", "planning: {late_wieght: 2}\nholidays:", "(did you mean 'late_weight'?)"),
        ("holidays:", "colour: red\nholidays:", "line 16: unknown key 'colour'; the keys here are"),
        ("model: twin", "model: twim", "line 15: line 007: unknown machine model 'twim' (did you"),
        ("id: 1.1,", "id: 1.10,", "line 15: the machine id '1.10' is used 2 times"),
        ("*, class: chip", "*, class: chips", "line 18: unknown class 'chips' (did you mean"),
        (
            "hour: 100",
            "hour: 99,5",
            "line 11: lines[0].cost_per_hour must be a number, not '99,5';",
        ),
        ("setup_seconds: 2", "setup_seconds: 2,5", "line 8: unknown key '5'; write decimals with"),
        ("hour: 100", "hour: -1", "line 11: lines[0].cost_per_hour must be greater than or equal"),
        ("    cost_per_hour: 100\n", "", "line 10: lines[0].cost_per_hour is missing"),
        ("Berlin", "Berlim", "line 3: timezone is wrong: 'Europe/Berlim' is not a time zone"),
        ("holidays:", "site: x\nholidays:", "line 16: 'site' is already set on line 2"),
        ("    cost_per", "\tcost_per", "line 11: not valid YAML: a tab"),
        ("*placer,", "*plaser,", "line 8: no complete &plaser"),
        ("b.csv", "bb.csv", "bb.csv: no such file (did you mean 'b.csv'?)"),
        ("b.csv", "{left: b.csv}", "line 24: boards[1].file is wrong: give a file, a list"),
        ("b.csv", "b.csv\n    components: []", "line 23: a board that lists components cannot"),
        ("    file: b.csv\n", "", "line 23: a board needs either file or components"),
        ("b.csv", "b.csv\n    skip: '*'", "line 24: board b: no part is placed"),
        ("version: 1", "version: 2", "line 1: version must be 1"),
    ],
)
def test_a_fault_gets_one_message_with_its_line_and_a_remedy(tmp_path, right, wrong, message):
    with pytest.raises(InputError) as refusal:
        load(tmp_path, PLANT.replace(right, wrong))
    (fault,) = str(refusal.value).splitlines()
    assert fault.startswith(f"{tmp_path / 'plant.yaml'}, line ")
    assert message in fault


def test_the_sources_of_a_plant_include_files_that_are_missing(tmp_path):
    path = write(tmp_path, "plant.yaml", PLANT + "    bom: parts.xlsx\n")
    assert plant_sources(path) == [path, tmp_path / "b.csv", tmp_path / "parts.xlsx"]


def test_a_broken_plant_is_its_own_only_source(tmp_path):
    path = write(tmp_path, "plant.yaml", "boards: [")
    assert plant_sources(path) == [path]


@given(st.data())
def test_a_damaged_plant_is_read_or_refused_but_never_crashes(tmp_path_factory, data):
    words = PLANT.split(" ")
    junk = st.sampled_from(
        ["[]", "{}", "~", "[[a]]", "{a: b}", "*placer", "1e999", "\n", "-", "''"]
    )
    index = data.draw(st.sampled_from([n for n, word in enumerate(words) if word]))
    words[index] = data.draw(junk) + "\n" * words[index].count("\n")
    with suppress(InputError):
        assert load(tmp_path_factory.getbasetemp(), " ".join(words)).site
