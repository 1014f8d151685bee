"""Stock lists, the sheets for the stores, and names that mean one reel."""

import csv
import json

import pytest

from harness.builders import NOW, mix_plant, plant
from harness.servers import linewise
from linewise import InputError
from linewise.files.reel_names import likely_twins
from linewise.files.stock import read_stock


def read(tmp_path, text, factory=None):
    (tmp_path / "stock.csv").write_text(text)
    events = read_stock(tmp_path / "stock.csv", factory or plant())
    return {
        e.part: (e.quantity, [(f"{a.time:%d %H:%M}", a.quantity) for a in e.arrivals])
        for e in events
    }


def test_undated_rows_are_on_hand_and_dated_ones_arrive_by_the_end_of_their_day(tmp_path):
    text = "Part;Qty;ETA\nMCU;100;\nMCU;50;\nMCU;1.200;15.01.2027\n100n 0402;7;2027-01-05 10:00\n"
    assert read(tmp_path, text) == {
        "MCU": (150, [("15 23:59", 1200)]),
        "100n 0402": (0, [("05 10:00", 7)]),
    }


def test_one_row_may_give_both_what_is_on_hand_and_what_is_on_order(tmp_path):
    text = "Item,On hand,On order,Expected\nuC,100,500,2027-01-08\n"
    assert read(tmp_path, text, plant(aliases={"MCU": ["uC"]})) == {
        "MCU": (100, [("08 23:59", 500)])
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("part,quantity\nMCU,5\nMCUU,5\n", "line 3: unknown part 'MCUU' .did you mean 'MCU'"),
        ("part,quantity\nMCU,-5\n", "line 2: -5 is negative"),
        ("part,quantity\nMCU,\n", "quantity is empty"),
        ("part,quantity\nMCU,1,200\n", "more cells than headings"),
        ("part,quantity,on order\nMCU,5,9\n", "no date of arrival"),
        ("part,quantity,comes\nMCU,5,\nMCU,9,2027-01-08\n", "a date under 'comes'"),
        ("part,price\nMCU,5\n", "no column for quantity"),
    ],
)
def test_a_bad_list_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "names",
    [
        ["0.1uF 0603", "100nF C0603", "100n C_0603_1608Metric", "0,1µF 0603"],
        ["4k7 R0402", "4.7K 0402", "4700 0402"],
        ["2R2 0805", "2.2 ohm R0805"],
        ["BSS138 SOT-23", "bss138 SOT23"],
    ],
)
def test_spellings_of_one_reel_are_pointed_out(names):
    assert likely_twins(names) == [sorted(names)]


def test_parts_that_differ_are_not():
    names = [
        "100n 0402",
        "100n 0603",
        "100nH 0402",
        "100n 50V 0402",
        "1M 0402",
        "1m 0402",
        "10k 0402",
        "10k 1% 0402",
    ]
    assert likely_twins([*names, "1N4148 SOD-123", "1N4007 SOD-123", "2.2u 0805", "22u 0805"]) == []


def test_the_export_lists_changeovers_kits_and_shortages(tmp_path):
    (tmp_path / "plant.yaml").write_text(
        mix_plant("abcd", "abce").model_dump_json(exclude_defaults=True)
    )
    (tmp_path / "orders.csv").write_text(
        "order,board,quantity,due\n1,abcd,100,2027-01-04T08:00\n2,abce,100,\n"
    )
    (tmp_path / "stock.csv").write_text("part,quantity\ne,4800\n")
    files = (
        tmp_path / "plant.yaml",
        "--orders",
        tmp_path / "orders.csv",
        "--stock",
        tmp_path / "stock.csv",
    )
    assert linewise("export", *files, "--now", NOW.isoformat(), "--out", tmp_path).returncode == 0

    def rows(name, *columns):
        with (tmp_path / f"{name}.csv").open(encoding="utf-8-sig") as file:
            return [" ".join(row[column] for column in columns) for row in csv.DictReader(file)]

    second = ["2 off d", "2 on e", "2 keep a", "2 keep b", "2 keep c"]
    assert (
        rows("changeovers", "order", "action", "part")
        == [f"1 on {part}" for part in "abcd"] + second
    )
    assert rows("kitting", "order", "part", "quantity")[3:5] == ["1 d 8000", "2 a 4800"]
    assert rows("shortages", "part", "order", "shortfall") == ["e 2 3200"]
    assert json.loads(linewise("check", *files, "--json").stdout)["likely_aliases"] == []
