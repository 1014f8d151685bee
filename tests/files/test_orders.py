import json
from datetime import UTC, date, datetime

import pytest

from harness import builders
from linewise.domain.errors import InputError
from linewise.files import read_events, read_orders
from tests.files.samples import workbook, write

BOARDS = [builders.board(name) for name in ("a", "rückwand", "007")]
CLEAN = """\
order,board,quantity,due,priority
WO-1,a,1200,2027-03-04T18:00,high
1002,rückwand,800,2027-03-25,normal
WO-3,007,15000,,
"""
GERMAN = """\
Offene Aufträge;;;;
Stand: 04.01.2027;;;;

Auftrag;Artikel;Menge (Stk);Liefertermin;Priorität;Kunde
WO-1;A;1.200;04.03.2027 18:00;hoch;Müller

1002;rückwand;800;25.03.2027;normal;
WO-3;7;15.000,00;-;;
Summe;;17.000;;;
"""
AMERICAN = """\
Work Order #\tItem Number\tQty\tDue Date\tPriority
WO-1\ta\t1,200\t3/4/2027 6:00 PM\t1 - Rush
="1002"\trückwand\t800 pcs\t3/25/27\tStandard
WO-3\t007\t15,000\tTBD\t
End of report
"""
ROWS = [
    ["Job", "Product", "Units", "Deadline", "Prio"],
    ["WO-1", "a", 1200, datetime.fromisoformat("2027-03-04T18:00"), "HIGH"],
    [],
    [1002, "rückwand", 800, date(2027, 3, 25)],
    ["WO-3", 7, 15000],
]


def orders(folder, content, **settings):
    return read_orders(write(folder, "orders", content), builders.plant(boards=BOARDS, **settings))


def column(folder, heading, cells, **settings):
    """What is read from these cells of a semicolon-separated file."""
    headings = dict.fromkeys(["order", "board", "quantity", heading])
    rows = ({"order": n, "board": "a", "quantity": 1} | {heading: c} for n, c in enumerate(cells))
    lines = (";".join(map(str, row.values())) for row in rows)
    read = orders(folder, "\n".join([";".join(headings), *lines]), **settings)
    return [getattr(order, heading) for order in read]


@pytest.mark.parametrize(
    "content",
    [
        GERMAN.replace("\n", "\r\n").encode("cp1252"),
        GERMAN.encode("cp850"),
        AMERICAN.encode("utf-16"),
        ("sep=,\n" + CLEAN).encode("utf-8-sig"),
        workbook([["Summary"]], [["Open orders"], [], *ROWS]),
    ],
    ids=["German ERP", "DOS", "Excel Unicode text", "Excel CSV", "xlsx"],
)
def test_an_erp_or_excel_file_equals_the_clean_one(tmp_path, content):
    assert orders(tmp_path, content) == orders(tmp_path, CLEAN)


def test_times_are_local_and_a_day_means_its_end(tmp_path):
    first, second, third = orders(tmp_path, CLEAN)
    assert (first.quantity, first.priority) == (1200, "high")
    assert first.due == datetime(2027, 3, 4, 17, tzinfo=UTC)
    assert second.due == datetime(2027, 3, 25, 22, 59, 59, tzinfo=UTC)
    assert (third.board, third.due, third.priority) == ("007", None, "normal")


def test_a_file_with_no_orders_is_an_ordinary_state(tmp_path):
    assert orders(tmp_path, "order,board,quantity\n") == []


@pytest.mark.parametrize(
    "text",
    [
        "2027/3/4",
        "20270304",
        "04.03.2027",
        "4.3.27",
        "4-Mar-27",
        "Thu, 4th March 2027",
        "March 4, 2027",
        "4. März 2027",
        "4 de marzo de 2027",
        "2027年3月4日",
        "46450",
    ],
)
def test_local_date_spellings_are_understood(tmp_path, text):
    assert column(tmp_path, "due", [text])[0].date() == date(2027, 3, 4)


def test_an_ambiguous_date_names_the_cause_and_the_setting(tmp_path):
    message = "line 2: due: '03/04/2027' may be 4 March 2027 or 3 April 2027; set date_order"
    with pytest.raises(InputError, match=message):
        column(tmp_path, "due", ["03/04/2027"])


@pytest.mark.parametrize(("date_order", "month"), [("dmy", 4), ("mdy", 3)])
def test_date_order_settles_an_ambiguous_date(tmp_path, date_order, month):
    assert column(tmp_path, "due", ["03/04/2027"], date_order=date_order)[0].month == month


@pytest.mark.parametrize(("other", "month"), [("25/04/2027", 4), ("04/25/2027", 3)])
def test_another_date_in_the_file_settles_it_too(tmp_path, other, month):
    assert column(tmp_path, "due", ["03/04/2027", other])[0].month == month


def test_dates_in_both_orders_are_refused(tmp_path):
    with pytest.raises(InputError, match="mixes day-first and month-first"):
        column(tmp_path, "due", ["25/04/2027", "03/04/2027", "04/25/2027"])


@pytest.mark.parametrize(
    ("cells", "quantities"),
    [
        (["1 200", "1\u00a0200", "1'200", "1.2E+03"], [1200] * 4),
        (["1.200", "5.000"], [1200, 5000]),
        (["800", "5,000"], [800, 5000]),
        (["1200.000", "5.000"], [1200, 5]),
        (["1,20,000", "12.0"], [120_000, 12]),
    ],
)
def test_thousands_separators_are_told_from_decimals(tmp_path, cells, quantities):
    assert column(tmp_path, "quantity", cells) == quantities


def test_an_ambiguous_quantity_names_the_setting_that_settles_it(tmp_path):
    with pytest.raises(InputError, match="may be 5 or 5000; set decimal_mark"):
        column(tmp_path, "quantity", ["5.000"])
    assert column(tmp_path, "quantity", ["5.000"], decimal_mark=",") == [5000]
    assert column(tmp_path, "quantity", ["5.000"], decimal_mark=".") == [5]


def test_a_fraction_in_a_workbook_is_never_taken_for_thousands(tmp_path):
    with pytest.raises(InputError, match="not a whole number"):
        orders(tmp_path, workbook([ROWS[0], ["WO-1", "a", 1.234]]))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("WO-4,rückwnd,5,,", r"line 5: board: unknown board 'rückwnd' \(did you mean 'rückwand'"),
        ("WO-4,a,-5,,", "line 5: quantity: -5 is less than nothing"),
        ("WO-4,a,2.5,,", "line 5: quantity: '2.5' is not a whole number"),
        ("WO-4,a,,,", "line 5: quantity is empty"),
        (",a,5,,", "line 5: order is empty"),
        (",,5,,x", "line 5: order is empty"),
        ("WO 4,,,,", "line 5: board is empty"),
        ("WO-4,a,5,2027-02-30,", "line 5: due: "),
        ("WO-4,a,5,soon,", "line 5: due: 'soon' is not a date"),
        ("WO-4,a,5,,red", "line 5: priority: 'red' is not low, normal or high"),
        ("WO-4,a,1,200,2027-03-04,low", "line 5: more cells than headings"),
        ("WO-1,a,5,,", "line 5: order 'WO-1' is already on line 2"),
    ],
)
def test_a_bad_row_is_refused_with_its_line_and_cause(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        orders(tmp_path, CLEAN + row)


def test_a_footer_is_ignored_with_a_warning(tmp_path, caplog):
    assert len(orders(tmp_path, CLEAN + "Page 1 of 1\n")) == 3
    assert "line 5: 'Page 1 of 1' is not an order" in caplog.text


def test_all_bad_rows_are_named_at_once(tmp_path):
    with pytest.raises(InputError, match=r"(?s)line 5.*line 6"):
        orders(tmp_path, CLEAN + "WO-4,x,5\nWO-5,a,y\n")


def test_a_missing_column_is_named(tmp_path):
    with pytest.raises(InputError, match="no column for quantity among the headings"):
        orders(tmp_path, "order,board,how many\n1,a,5\n")


def test_a_misspelt_heading_is_not_silently_ignored(tmp_path):
    with pytest.raises(InputError, match=r"'priorty' \(did you mean 'priority'"):
        orders(tmp_path, CLEAN.replace("priority", "priorty"))


def test_dates_under_an_unknown_heading_are_reported(tmp_path, caplog):
    assert orders(tmp_path, CLEAN.replace("due", "wanted"))[0].due is None
    assert "'wanted' is ignored" in caplog.text


DOWN = {"id": "e1", "type": "line.down", "line": "L1", "time": "2027-01-04T08:00"}
UP = {"type": "line.up", "line": "L1"}


def events(folder, content):
    return read_events(write(folder, "events", content), builders.plant())


@pytest.mark.parametrize(
    "content",
    [
        f"{json.dumps(DOWN)}\r\n\r\n# A repeat.\r\n{json.dumps(DOWN)}\r\n{json.dumps(UP)}",
        json.dumps([DOWN, UP], indent=2).encode("utf-16"),
    ],
)
def test_events_come_in_lines_or_an_array_without_repeats(tmp_path, content):
    down, up = events(tmp_path, content)
    assert (down.time, up.type) == (datetime(2027, 1, 4, 7, tzinfo=UTC), "line.up")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('{"type": "line.up",', "line 3: not valid JSON"),
        ('{"type": "line.dwn"}', "line 3: unknown event type"),
        ('{"type": "line.up", "line": "L1", "line": "L2"}', "line 3: .*'line' is given twice"),
        (json.dumps([UP, 5]), "line 3, event 2 of the array"),
        (json.dumps(UP | {"id": "e1"}), "'e1' is used for two different events"),
        pytest.param("[" * 100_000, "line 3: nested too deeply", id="deep"),
    ],
)
def test_a_bad_event_is_refused_with_its_line_and_cause(tmp_path, line, message):
    with pytest.raises(InputError, match=message):
        events(tmp_path, f"{json.dumps(DOWN)}\n\n{line}\n")
