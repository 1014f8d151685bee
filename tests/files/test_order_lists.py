"""Lists as ERP systems export them, with finished work and other items among the open orders."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import builders
from linewise.domain.errors import InputError
from linewise.files.orders import read_order_list
from tests.files.samples import warned, write

BOARDS = [builders.board("CTL-7", boards_per_panel=6), builders.board("4711")]

# Each has 250 of CTL-7 left, due on 14 January, and then 1,200 of 4711.
LISTS = {
    "SAP, as an unconverted list": """\
04.01.2027            Order Info System - Order Headers
------------------------------------------------------
| |Order  |Material          |Target qty|Del. qty|Unit|Bsc start |Basic fin.|System Status|
|-----------------------------------------------------|
| |1000101|CTL-7             |      400 |    150 |PC  |05.01.2027|14.01.2027|REL  PCNF PDLV PRC|
| |1000102|CTL-7             |      900 |      0 |PC  |05.01.2027|14.01.2027|TECO PRC  SETC|
|*|       |CTL-7             |    1.300 |    150 |PC  |          |          |             |
| |1000103|000000000000004711|    1.200 |      0 |PC  |05.01.2027|00.00.0000|CRTD MANC SETC|
| |1000104|CABLE-2           |       50 |      0 |M   |05.01.2027|15.01.2027|REL  DLFL|
|*|       |                  |    2.550 |    150 |    |          |          |             |
------------------------------------------------------
""",
    "SAP, from a spreadsheet": """\
Order;Material Number;Order quantity (GMEIN);Confirmed quantity (GMEIN);\
Delivered quantity (GMEIN);Unit of measure (=GMEIN);Scheduled finish date;System Status
1000101;CTL-7;400,000;150,000;100,000;ST;14.01.2027;REL PCNF
1000102;CTL-7;300,000;300,000;0,000;ST;14.01.2027;REL CNF
1000103;4711;1.200,000;0,000;0,000;ST;;REL
""",
    "SAP, in German": """\
Auftrag;Material;Sollmenge;Gelieferte Menge;ME;Eckende;Systemstatus
1000101;CTL-7;400;150;ST;14.01.2027;FREI TRÜC TGLI
1000102;CTL-7;300;0;ST;14.01.2027;TABG VOKL
1000103;4711;1.200;0;ST;;EROF
""",
    "Odoo, grouped, with components": """\
Reference,Product,Quantity To Produce,Quantity Produced,Unit of Measure,Deadline,Components/Product
Confirmed (2),,500,150,,,
WH/MO/01,[CTL-7] Controller,400.0,150.0,Units,2027-01-14 16:00:00,[R-1] Resistor
,,,,,,[4711] Sensor
WH/MO/02,[4711] Sensor (v2),100.0,0.0,Dozens,,[R-1] Resistor
Done (1),,80,0,,,
WH/MO/03,[CTL-7] Controller,80.0,0.0,Units,2027-01-02 16:00:00,
""",
    "Odoo, with field names": """\
id,name,product_id,product_qty,qty_produced,product_uom_id,date_deadline,state,priority
__export__.mrp_production_1_a,WH/MO/01,[CTL-7] Controller,400.0,150.0,Units,2027-01-14,progress,0
__export__.mrp_production_2_b,WH/MO/02,[4711] Sensor,1200.0,0.0,Units,False,confirmed,0
__export__.mrp_production_3_c,WH/MO/03,[CTL-7] Controller,80.0,0.0,Units,False,cancel,0
""",
    "ERPNext, with its sub-lists": """\
Sr,ID,Status,Item To Manufacture,Qty To Manufacture,Manufactured Qty,Stock UOM,Sales Order,\
Expected Delivery Date,Item Code (Required Items),Status (Operations)
1,MFG-WO-01,In Process,CTL-7: Controller,400.0,150.0,Nos,SO-1,14-01-2027,4711,Completed
,,,,,,,,,R-1,Pending
2,MFG-WO-02,Not Started,4711,1200.0,0.0,Nos,SO-1,,R-1,Pending
3,MFG-WO-03,Closed,CTL-7,80.0,0.0,Nos,,15-01-2027,R-1,Pending
""",
    "Business Central, orders": """\
No.\tDescription\tSource No.\tRouting No.\tQuantity\tStarting Date-Time\tDue Date\tStatus
101001\tController\tCTL-7\t4711\t250\t1/5/2027 8:00 AM\t1/14/2027\tReleased
101002\tSensor\t4711\t4711\t1,200\t1/5/2027 8:00 AM\t\tFirm Planned
101003\tSensor\t4711\t4711\t9\t1/5/2027 8:00 AM\t1/14/2027\tSimulated
""",
    "Business Central, lines": """\
Status,Prod. Order No.,Line No.,Item No.,Quantity,Finished Quantity,Remaining Quantity,Due Date
Released,101001,10000,CTL-7,400,150,250,2027-01-14
Released,101001,20000,4711,"1,200",0,"1,200",
Released,101002,10000,4711,10,10,0,
""",
    "InvenTree, with labels": """\
ID,Build Order Reference,Part,Part Name,Build Quantity,Completed items,Build Status,\
Completion Date,Target completion date,Build Priority
1,BO-0001,77,CTL-7 | Controller | B,400.0,150,20,,2027-01-14,0
2,BO-0002,78,4711 | Sensor,1200.0,0,10,,,0
3,BO-0003,77,CTL-7 | Controller | B,80.0,0,30,2027-01-02,,0
""",
    "InvenTree, with field names": """\
pk,title,completed,part,part_detail.IPN,reference,sales_order,quantity,status,status_text,target_date
1,First,150,77,CTL-7,BO-0001,,400.0,20,Production,2027-01-14
2,Second,0,78,4711,BO-0002,3,1200.0,10,Pending,
3,Third,5,77,CTL-7,BO-0003,3,80.0,40,Complete,
""",
}


def read(folder, content, **settings):
    plant = builders.plant(boards=BOARDS, orders_file=settings)
    return read_order_list(write(folder, "orders", content), plant)


def quantities(found):
    return {order.order: order.quantity for order in found.orders}


def with_column(heading, *cells):
    rows = (f"A{number};CTL-7;100;{cell}\n" for number, cell in enumerate(cells, 1))
    return f"order;board;quantity;{heading}\n" + "".join(rows)


@pytest.mark.parametrize("system", LISTS)
def test_every_system_gives_the_same_open_work(tmp_path, system):
    found = read(tmp_path, LISTS[system])
    first, second = found.orders
    assert (first.board, first.quantity, f"{first.due:%F}") == ("CTL-7", 250, "2027-01-14")
    assert (second.board, second.quantity, second.due) == ("4711", 1200, None)
    assert first.order in ("1000101", "WH/MO/01", "MFG-WO-01", "101001", "BO-0001")
    assert found.warnings == []


def test_an_order_with_several_lines_gives_each_an_id(tmp_path):
    found = read(tmp_path, LISTS["Business Central, lines"])
    assert list(quantities(found)) == ["101001", "101001/20000"]


@pytest.mark.parametrize(
    ("heading", "is_open", "is_closed"),
    [
        ("Status", "Released", "Finished"),
        ("State", "Not Started", "To Close"),
        ("Status", "10 - Open", "90 - Cancelled"),
        ("System status", "REL PDLV", "REL DLV"),
        ("Status", "Open", "Cancelled by the customer"),
        ("Statut", "En cours", "Terminé"),
        ("状态", "未完成", "已完成"),
        ("Deletion flag", "", "X"),
        ("Completed", "no", "yes"),
        ("Closed", "", "2026-12-30"),
    ],
)
def test_a_closed_order_is_left_out_with_the_words_that_closed_it(
    tmp_path, heading, is_open, is_closed
):
    found = read(tmp_path, with_column(heading, is_open, is_closed))
    assert (quantities(found), found.warnings) == ({"A1": 100}, [])
    ((line, order, reason, evidence),) = found.left_out
    assert (line, order, reason) == (3, "A2", "closed")
    assert is_closed in evidence


def test_a_title_gives_its_status_to_the_orders_beneath_it(tmp_path):
    content = "order,board,qty\nClosed orders\nA1,CTL-7,5\nA2,CTL-7,5\nReleased\nA3,CTL-7,5\n"
    assert quantities(read(tmp_path, content)) == {"A3": 5}


def test_an_order_on_hold_is_left_out_with_a_warning(tmp_path):
    found = read(tmp_path, with_column("Status", "Open", "Stopped"))
    assert quantities(found) == {"A1": 100}
    assert warned(found, "on hold, and so not planned: A2")


def test_a_sync_keeps_an_order_on_hold_and_will_not_cancel_one_that_it_cannot_read(tmp_path):
    content = "order,board,qty,built,status\nA1,CTL-7,9,0,Open\nA2,CTL-7,{},2,On hold\n"
    listed = read(tmp_path, content.format(5)).as_sync().orders
    assert [(each.quantity, each.remaining, each.held) for each in listed] == [
        (9, None, False),
        (5, 3, True),
    ]
    spoilt = read(tmp_path, content.format("many"))
    with pytest.raises(InputError, match="line 3"):
        spoilt.as_sync()


def test_an_unknown_status_is_reported_until_the_plant_explains_it(tmp_path):
    content = with_column("Status", "Z1", "REL Z9", "REL CNF")
    assert warned(read(tmp_path, content), "unknown statuses, planned as open: 'Z1'")
    found = read(tmp_path, content, statuses={"z1": "open", "Z9": "closed", "CNF": "open"})
    assert (list(quantities(found)), found.warnings) == (["A1", "A3"], [])


def test_inventrees_status_codes_mean_nothing_in_another_list(tmp_path):
    found = read(tmp_path, with_column("Status", "40"))
    assert quantities(found) == {"A1": 100}
    assert warned(found, "unknown statuses")


@pytest.mark.parametrize(
    ("heading", "cells", "left"),
    [
        ("Built", ["", "30", "100", "104"], {"A1": 100, "A2": 70}),
        ("Open qty", ["", "30", "0", "4-"], {"A1": 100, "A2": 30}),
        (
            "UoM",
            ["EA", "Dozens", "Panels", "Pack of 5"],
            {"A1": 100, "A2": 1200, "A3": 600, "A4": 500},
        ),
    ],
)
def test_what_is_planned_is_the_number_of_boards_left(tmp_path, heading, cells, left):
    assert quantities(read(tmp_path, with_column(heading, *cells))) == left


def test_a_unit_may_be_in_the_heading_and_its_quantity_a_fraction(tmp_path):
    assert quantities(read(tmp_path, "order,board,Qty (dozens)\nA1,CTL-7,2.5\n")) == {"A1": 30}


def test_an_unknown_unit_is_refused_until_the_plant_gives_its_size(tmp_path):
    content = with_column("Unit of measure", "BOX")
    with pytest.raises(InputError, match=r"line 2: unit: 'BOX' is not known.*units"):
        read(tmp_path, content)
    assert quantities(read(tmp_path, content, units={"box": 24})) == {"A1": 2400}


def test_numbered_priorities_are_reported_until_the_plant_ranks_them(tmp_path):
    content = with_column("Priority", "1", "5", "9")
    found = read(tmp_path, content)
    assert {order.priority for order in found.orders} == {"normal"}
    assert warned(found, "the priorities 1, 5, 9 are all planned as normal")
    found = read(tmp_path, content, priorities={1: "high", 5: "normal", 9: "low"})
    assert [order.priority for order in found.orders] == ["high", "normal", "low"]
    assert found.warnings == []


def test_a_priority_of_0_or_1_is_a_flag(tmp_path):
    found = read(tmp_path, with_column("Priority", "0", "1"))
    assert [order.priority for order in found.orders] == ["normal", "high"]


def test_an_order_may_say_that_it_must_not_be_split(tmp_path):
    found = read(tmp_path, with_column("Splittable", "", "yes", "No", "FALSE", "0"))
    assert [order.splittable for order in found.orders] == [True, True, False, False, False]
    with pytest.raises(InputError, match="line 2: splittable: 'maybe' is not yes or no"):
        read(tmp_path, with_column("Splittable", "maybe"))


def test_the_board_column_is_the_one_that_holds_the_plants_boards(tmp_path):
    assert read(tmp_path, "Job,Sachnummer,Qty\nA1,CTL-7,5\n").columns["board"] == ["Sachnummer"]
    found = read(tmp_path, "Job,Product,Drawing,Qty\nA1,Controller,CTL-7,5\n")
    assert found.orders[0].board == "CTL-7"
    assert warned(found, "taken from 'Drawing'")


def test_ids_come_from_a_column_that_tells_the_orders_apart(tmp_path):
    found = read(tmp_path, "Order,Job,Item,Qty\nSO-1,J1,CTL-7,5\nSO-1,J2,4711,5\n")
    assert list(quantities(found)) == ["J1", "J2"]
    assert warned(found, "taken from 'Job'")
    with pytest.raises(InputError, match="'A1' is already on line 2"):
        read(tmp_path, "Order,ID,Item,Qty\nA1,1,CTL-7,5\nA1,2,CTL-7,5\n")


def test_other_items_are_refused_unless_the_plant_leaves_them_out(tmp_path):
    content = "order,item,qty\nA1,CTL-7,5\nA2,[CAB-1] Cable,2.5\n"
    with pytest.raises(InputError, match=r"line 3: board: unknown board.*skip_items"):
        read(tmp_path, content)
    for pattern in ("cab-*", "*"):
        found = read(tmp_path, content, skip_items=pattern)
        assert found.summary() == "orders: 1, boards: 5; left out: 1 not a board"


def test_columns_can_be_named_or_ignored(tmp_path):
    content = "Los,Was,Soll,Ist,Bis,Status\nA1,CTL-7,90,20,2027-01-14,Done\n"
    columns = {"order": "Los", "board": "Was", "quantity": "Soll", "built": "Ist", "due": "Bis"}
    found = read(tmp_path, content, columns=columns, ignore_columns=["Status"])
    assert (quantities(found), found.orders[0].due.day, found.warnings) == ({"A1": 70}, 14, [])
    with pytest.raises(InputError, match="unknown column 'Rest'"):
        read(tmp_path, content, columns=columns | {"remaining": "Rest"})


@pytest.mark.parametrize(
    ("heading", "cells", "field"),
    [
        ("Phase", ["Released", "Finished"], "status"),
        ("On hold", ["", "x"], "status"),
        ("docstatus", ["1", "2"], "status"),
        ("Remarks", ["see mail", "cancelled by phone"], "status"),
        ("Actual end", ["", "2027-01-02"], "closed"),
        ("Completed", ["0%", "40%"], "built"),
        ("Made so far", ["0", "40"], "built"),
        ("Confirmed quantity", ["100", "100"], "built"),
        ("Counted in", ["pcs", "dozens"], "unit"),
        ("Importance", ["high", "low"], "priority"),
        ("Wanted", ["2027-01-14", ""], "due"),
    ],
)
def test_an_unread_column_that_could_change_the_plan_is_reported(tmp_path, heading, cells, field):
    content = with_column(heading, *cells)
    found = read(tmp_path, content)
    assert quantities(found) == {"A1": 100, "A2": 100}
    (warning,) = found.warnings
    assert f"{heading!r} is ignored" in warning
    assert f"columns: {field}" in warning
    assert read(tmp_path, content, ignore_columns=heading).warnings == []


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("製造一号", "cp932"),
        ("テスト", "cp932"),
        ("생산", "cp949"),
        ("主板订单", "gbk"),
        ("电容", "gbk"),
        ("底层", "gbk"),
        ("裏", "cp932"),
    ],
)
def test_short_east_asian_text_is_read_in_its_own_language(tmp_path, name, encoding):
    content = f"order,board,quantity\n{name},CTL-7,5\n".encode(encoding)
    assert list(quantities(read(tmp_path, content))) == [name]


def test_text_that_makes_sense_in_two_encodings_is_reported_until_one_is_set(tmp_path):
    content = "order,board,quantity\n电感,CTL-7,5\n".encode("gbk")
    assert warned(read(tmp_path, content), "the encoding is a guess")
    found = read(tmp_path, content, encoding="gbk")
    assert (list(quantities(found)), found.warnings) == (["电感"], [])


ROWS = st.lists(
    st.tuples(st.sampled_from(["Open", "TECO", "On hold"]), st.integers(0, 9), st.integers(0, 9))
)


@given(ROWS)
def test_every_row_is_planned_or_accounted_for(tmp_path_factory, rows):
    lines = (
        f"A{n},CTL-7,{total},{built},{status}\n" for n, (status, total, built) in enumerate(rows)
    )
    found = read(tmp_path_factory.getbasetemp(), "order,board,qty,built,status\n" + "".join(lines))
    assert len(found.orders) + len(found.left_out) == len(rows)
    left = sum(max(0, total - built) for status, total, built in rows if status == "Open")
    assert sum(quantities(found).values()) == left


@given(st.sampled_from(sorted(LISTS)), st.data())
def test_a_damaged_list_is_read_or_refused_but_never_crashes(tmp_path_factory, system, data):
    content = LISTS[system]
    start = data.draw(st.integers(0, len(content)))
    junk = data.draw(st.text('",;|\n\t #()*-1e.²', max_size=6))
    damaged = content[:start] + junk + content[start + data.draw(st.integers(0, 60)) :]
    try:
        found = read(tmp_path_factory.getbasetemp(), damaged)
    except InputError as error:
        assert "orders" in str(error)
    else:
        assert all(order.quantity > 0 for order in found.orders)
