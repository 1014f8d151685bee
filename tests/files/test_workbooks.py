import io
import zipfile

import pytest
import xlsxwriter
import xlwt

from harness import builders
from linewise.domain.errors import InputError
from linewise.files import read_orders
from tests.files.samples import BOARD, as_rows, ods, read, write, zipped

HEADINGS = ["order", "board", "quantity", "due"]
ROW = ["WO-1", "a", 5]


def orders(folder, content):
    plant = builders.plant(boards=[builders.board("a")])
    return read_orders(write(folder, "orders", content), plant)


def with_formula(cell, result, old=b"", new=b""):
    """An xlsx file with a formula in one cell, and perhaps a change to the XML of its sheet."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", HEADINGS)
        sheet.write_row("A2", ROW)
        sheet.write_formula(cell, "=Z1", None, result)
    archive = zipfile.ZipFile(content)
    files = {name: archive.read(name) for name in archive.namelist()}
    assert old in files["xl/worksheets/sheet1.xml"]
    files["xl/worksheets/sheet1.xml"] = files["xl/worksheets/sheet1.xml"].replace(old, new, 1)
    return zipped(files)


def old_excel_with_error():
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Orders")
    for row, cells in enumerate([HEADINGS, ROW]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    sheet.row(1).set_cell_error(3, "#REF!")
    book.save(content)
    return content.getvalue()


ODS_ERROR = (
    '<table:table-cell office:value-type="string" office:string-value="" '
    'calcext:value-type="error"><text:p>#N/A</text:p></table:table-cell>'
)


@pytest.mark.parametrize(
    "content",
    [
        with_formula("D2", "#N/A"),
        old_excel_with_error(),
        ods(HEADINGS, [*ROW, ODS_ERROR]),
        "order,board,quantity,due\nWO-1,a,5,#NV\n",
    ],
    ids=["xlsx", "xls", "ods", "csv"],
)
def test_a_failed_formula_is_not_taken_for_an_empty_cell(tmp_path, content):
    with pytest.raises(InputError, match="2: due: the cell holds the error '#"):
        orders(tmp_path, content)


@pytest.mark.parametrize(
    "content",
    [
        with_formula("D2", 7, b"<v>7</v>", b""),
        with_formula("D2", 7, b"<v>7</v>", b"<v/>"),
        with_formula("D2", 7, b"<v>7</v>", b"<v></v>"),
        with_formula("C2", 0),
        ods(HEADINGS, [*ROW, '<table:table-cell table:formula="of:=[.Z1]"/>']),
    ],
    ids=["no value", "closed value", "empty value", "a stand-in 0", "ods"],
)
def test_a_formula_that_was_never_calculated_is_refused(tmp_path, content):
    with pytest.raises(InputError, match=r"row 2: \w+: the formula has no result"):
        orders(tmp_path, content)


def test_a_calculated_formula_gives_its_result_even_if_that_is_empty(tmp_path):
    assert orders(tmp_path, with_formula("C2", 70))[0].quantity == 70
    assert orders(tmp_path, with_formula("D2", "x", b"<v>x</v>", b"<v></v>"))[0].due is None


def test_an_ods_file_gives_dates_and_numbers_whatever_it_shows(tmp_path):
    due = '<table:table-cell office:date-value="2027-03-04"><text:p>3/4</text:p></table:table-cell>'
    quantity = (
        '<table:table-cell office:value="1200"><office:annotation><text:p>#1</text:p>'
        "</office:annotation><text:p>1.200</text:p></table:table-cell>"
    )
    hidden = (
        '<style:style style:name="h"><style:table-properties table:display="false"/></style:style>'
        '<table:table table:style-name="h"><table:table-row>'
        + "".join(f"<table:table-cell><text:p>{h}</text:p></table:table-cell>" for h in HEADINGS)
        + "</table:table-row></table:table>"
    )
    (order,) = orders(tmp_path, ods(HEADINGS, ["WO-1", "a", quantity, due], before=hidden))
    assert (order.quantity, f"{order.due:%F %H:%M}") == (1200, "2027-03-04 23:59")


def test_the_blanks_that_fill_an_ods_sheet_cost_nothing(tmp_path):
    blanks = (
        '<table:table-row table:number-rows-repeated="1048570">'
        '<table:table-cell table:number-columns-repeated="16384"/></table:table-row>'
    )
    headings = ["Designator", "Layer", "Mid X", "Mid Y", "Rotation", "Comment", "Footprint"]
    assert as_rows(read(tmp_path, ods(headings, *BOARD, blanks))) == BOARD
