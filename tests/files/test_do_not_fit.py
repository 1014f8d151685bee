import io

import pytest
import xlsxwriter

from tests.files.samples import names, parts_table, read, reasons, warned

BOARD = parts_table(("C1", "1u", "0402"), ("R1", "1k", "0402"), ("R2", "1k", "0402"))
HEADINGS = "Item,Qty,Reference,Value,MPN\n"
R2_IS_OFF = {"R2": "marked do not place"}


def with_column(heading, fitted, left_off):
    return f"Ref,Value,{heading}\nC1,1u,{fitted}\nR1,1k,{fitted}\nR2,1k,{left_off}\n"


@pytest.mark.parametrize(
    "title",
    [
        "DNP",
        "*** Not fitted ***",
        ",,Do not populate these parts:",
        "Nicht bestückt",
        ",,,未実装部品",
    ],
)
def test_parts_under_a_do_not_fit_title_are_left_off_up_to_the_next_title(tmp_path, title):
    bom = f"{HEADINGS}1,1,R1,1k,RES-1\n{title}\n,,R2\nCapacitors\n2,1,C1,1u,CAP-1\n"
    layout = read(tmp_path, BOARD, bom=bom)
    assert reasons(layout) == R2_IS_OFF
    assert layout.skipped[0].row.part.part_number == ""
    assert warned(layout, "taken as not fitted, under the title")


def test_a_title_counts_beside_a_running_number(tmp_path):
    bom = f"{HEADINGS}1,1,R1,1k,R\n2,1,C1,1u,C\n3,,Not fitted\n4,1,R2,1k,R\n"
    assert reasons(read(tmp_path, BOARD, bom=bom)) == R2_IS_OFF


@pytest.mark.parametrize(
    "bom",
    [
        "Qty Value Parts\n1   1u    C1\n1   1k    R1\nDo not populate these\n1   1k    R2\n",
        "Ref,Value\nC1,1u\nR1,1k\nNot fitted,Not fitted\nR2,1k\n",
        "Ref,Value\nR1,1k\nAll of the parts below are not to be fitted on this issue\nR2,1k\n",
        "Ref,Value,Notes\nC1,1u,ok\nR1,1k,ok\nNot fitted,,ok\nR2,1k,ok\n",
        "Ref,Value\nC1,1u\n#R1,2k\nR1,1k\n#R2,1k\n",
        "Ref,Value\nC1,1u\nR1 R2 DNP,1k\n",
    ],
    ids=[
        "aligned columns",
        "merged cells",
        "a sentence",
        "beside a note",
        "commented out",
        "after a designator",
    ],
)
def test_a_title_or_a_mark_may_take_other_forms(tmp_path, bom):
    assert reasons(read(tmp_path, BOARD, bom=bom)) == R2_IS_OFF


def test_a_title_takes_off_a_part_that_the_main_list_has_too(tmp_path):
    bom = f"{HEADINGS}1,2,R1 R2,1k,RES-1\n2,1,C1,1u,CAP-1\nNot fitted\n,,R2\n"
    assert reasons(read(tmp_path, BOARD, bom=bom)) == R2_IS_OFF


def test_a_note_that_names_parts_takes_off_only_those(tmp_path):
    bom = f"{HEADINGS}Do not fit R2.\n1,2,R1 R2,1k,RES-1\n2,1,C1,1u,CAP-1\n"
    assert reasons(read(tmp_path, BOARD, bom=bom)) == R2_IS_OFF


@pytest.mark.parametrize(
    "note",
    [
        "DNP = do not populate",
        "Do not fit R77",
        "List without DNP parts",
        ",,,,do not mount it upside down ever",
    ],
)
def test_a_legend_or_a_stray_sentence_is_no_title(tmp_path, note):
    layout = read(tmp_path, BOARD, bom=f"{HEADINGS}{note}\n1,2,R1 R2,1k,R\n2,1,C1,1u,C\n")
    assert reasons(layout) == {}
    assert warned(layout, "is not acted on")


def test_titles_count_in_a_placement_file_and_for_through_hole_parts(tmp_path):
    content = BOARD.replace("R2,", "Not mounted\nR2,") + "Through-hole\nJ1,a,ACME,9,9,0,top\n"
    assert reasons(read(tmp_path, content)) == R2_IS_OFF | {"J1": "through-hole"}


def test_a_boms_sheet_of_parts_that_are_not_fitted_is_read_too(tmp_path):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        book.add_worksheet("DNP").write_column("A1", ["Designator", "Resistors", "R2"])
        sheet = book.add_worksheet("BOM without DNP")
        sheet.write_column("A1", ["Designator", "C1", "R1"])
        sheet.write_column("B1", ["Value", "1u", "1k"])
    assert reasons(read(tmp_path, BOARD, bom=content.getvalue())) == R2_IS_OFF


@pytest.mark.parametrize(
    ("heading", "fitted", "left_off"),
    [
        ("Qty", "1 (DNC)", "1 (DNF)"),
        ("Qty", "1 pcs", "0 pcs"),
        ("Do Not Stuff", "", "x"),
        ("Nicht bestücken", "nein", "ja"),
        ("実装", "○", "×"),
        ("Note", "", "ne pas monter"),
        ("Note", "", "не устанавливать"),
        ("备注", "", "不贴"),
        ("비고", "", "미삽"),
        ("Description", "Runs with no load attached", "Pull-up (do not fit)"),
        ("Exclude from BOM", "", "Excluded from BOM"),
    ],
)
def test_a_mark_is_understood_in_other_columns_and_languages(tmp_path, heading, fitted, left_off):
    layout = read(tmp_path, BOARD, bom=with_column(heading, fitted, left_off))
    assert (reasons(layout), layout.warnings) == (R2_IS_OFF, [])


@pytest.mark.parametrize(
    ("heading", "fitted", "other", "is_left_off", "warning"),
    [
        ("Build B", "", "DNP", True, "'DNP' in the column 'Build B'"),
        ("Build B", "", "NC", True, "'NC' in the column 'Build B'"),
        ("Qty", "1", "-", False, "less than the designators"),
        ("DNP", "", "lite only", True, "'lite only' under 'DNP' is not understood"),
        ("DNP", "", "-- mixed values --", False, "and these are placed: R2"),
        ("Fitted", "yes", "later", False, "'later' under 'Fitted' is not understood"),
        ("Fitted", "x", "", False, "and these are placed: R2"),
        ("Populate in B", "yes", "no", False, "'Populate in B' is ignored"),
    ],
)
def test_a_mark_that_is_unclear_is_reported(tmp_path, heading, fitted, other, is_left_off, warning):
    layout = read(tmp_path, BOARD, bom=with_column(heading, fitted, other))
    assert reasons(layout) == (R2_IS_OFF if is_left_off else {})
    assert warned(layout, warning)


def test_the_column_that_the_user_names_decides_between_variants(tmp_path):
    bom = "Ref,Value,Full,Lite\nC1,1u,,\nR1,1k,,DNP\nR2,1k,DNP,\n"
    layout = read(tmp_path, BOARD, bom=bom, bom_columns={"dnp": "Full"})
    assert (reasons(layout), layout.warnings) == (R2_IS_OFF, [])


def test_a_quantity_below_the_number_of_designators_is_reported(tmp_path):
    layout = read(tmp_path, BOARD, bom=f"{HEADINGS}1,1,R1 R2,1k,R\n2,1,C1,1u,C\n")
    assert warned(layout, "less than the designators, which are all placed: line 2")


@pytest.mark.parametrize("mark", ["#", "# ", "%", "; ", "//", "* "])
def test_a_row_that_is_commented_out_is_not_placed(tmp_path, mark):
    layout = read(tmp_path, BOARD.replace("R2,", f"{mark}R2,"))
    assert list(names(layout)) == ["C1", "R1"]
    assert warned(layout, "commented out, and not placed: R2")


@pytest.mark.parametrize("mark", ["#", "% "])
def test_a_row_that_is_commented_out_among_spaced_columns_is_not_placed(tmp_path, mark):
    content = f"C1 1 2 0 1u 0402\n{mark}R2 5 2 0 1k 0402\nR1 9 2 0 1k 0402\n"
    assert list(names(read(tmp_path, content, name="b.mnt"))) == ["C1", "R1"]
