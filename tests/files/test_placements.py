from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from linewise.domain.errors import InputError
from linewise.files.boards.layout import read_layout
from linewise.files.boards.settings import BoardSource
from tests.files.samples import (
    BOARD,
    EXPORTS,
    as_rows,
    names,
    parts_table,
    read,
    reasons,
    warned,
    workbook,
    write,
)

HEADINGS = ["Designator", "Layer", "Mid X", "Mid Y", "Rotation", "Comment", "Footprint"]


@pytest.mark.parametrize("tool", EXPORTS)
def test_every_tool_gives_the_same_board_whatever_the_file_is_called(tmp_path, tool):
    layout = read(tmp_path, EXPORTS[tool], name="export.dat")
    assert as_rows(layout) == BOARD
    assert layout.warnings == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encoding_and_line_ends_change_nothing(tmp_path, encoding, line_end):
    content = EXPORTS["KiCad 8"].replace("\n", line_end).encode(encoding)
    assert as_rows(read(tmp_path, content)) == BOARD


@pytest.mark.parametrize(
    ("encoding", "mu"),
    [("cp1252", "µ"), ("cp437", "µ"), ("mac_roman", "µ"), ("gbk", "\u03bc"), ("cp932", "\u03bc")],
)
def test_a_lone_micro_sign_survives_a_legacy_encoding(tmp_path, encoding, mu):
    content = parts_table(("C1", f"4.7{mu}F", "0603")).encode(encoding)
    assert names(read(tmp_path, content)) == {"C1": "4.7µF 0603"}


def test_one_pasted_byte_does_not_garble_utf_8(tmp_path):
    content = parts_table(("C1", "1µF", "0603"), ("R1", "1k@", "0603")).encode()
    layout = read(tmp_path, content.replace(b"@", b" \xb11%"))
    assert names(layout) == {"C1": "1µF 0603", "R1": "1k ±1% 0603"}


def test_the_encoding_can_be_set(tmp_path):
    content = parts_table(("C1", "1µ", "0603")).encode("cp1252")
    assert names(read(tmp_path, content, encoding="cp437")) == {"C1": "1╡ 0603"}


def test_a_workbook_is_read_from_every_sheet_with_placements(tmp_path):
    content = workbook([["Notes"]], [["Top"], [], HEADINGS, *BOARD[:2]], [HEADINGS, BOARD[2]])
    assert as_rows(read(tmp_path, content)) == BOARD


def test_eagle_has_no_header_and_one_file_for_each_side(tmp_path):
    write(tmp_path, "b.mnt", "C1 12.70 25.40  90 100n 50V C0402\nR1 25.4 -5.08   0 10 0603\n")
    write(tmp_path, "b.mnb", "U1 38.10  2.54 270 LM358 SOIC-8\n")
    layout = read_layout(BoardSource(file=["b.mnt", "b.mnb"]), tmp_path)
    assert as_rows(layout) == BOARD


def test_an_eagle_side_that_is_empty_or_forgotten_is_reported(tmp_path):
    write(tmp_path, "b.mnb", "U1 38.10  2.54 270 LM358 SOIC-8\n")
    assert warned(read(tmp_path, "C1 1 2 0 1u 0402\n", name="b.mnt"), "b.mnb holds the other side")
    write(tmp_path, "b.mnb", "")
    assert warned(read_layout(BoardSource(file=["b.mnt", "b.mnb"]), tmp_path), "b.mnb is empty")


def test_eagle_may_leave_out_the_value_and_write_whole_numbers(tmp_path):
    layout = read(tmp_path, "E$1 17 3 180  R1206\n", name="b.mnt")
    assert as_rows(layout) == [("E$1", "top", 17, 3, 180, "", "R1206")]


@pytest.mark.parametrize(
    "rows",
    [
        "C1   12700.0  25400.0   90    C0402\nU1   38100.0   2540.0  270  m SOIC-8\n",
        "C1 ! 12700 ! 25400 ! 90 ! ! C0402 !\nU1 ! 38100 ! 2540 ! 270 ! m ! SOIC-8 !\n",
    ],
)
def test_allegro_marks_the_bottom_as_mirrored(tmp_path, rows):
    assert as_rows(read(tmp_path, "UUNITS = MICRONS\n" + rows)) == [
        ("C1", "top", 12.7, 25.4, 90, "", "C0402"),
        ("U1", "bottom", 38.1, 2.54, 270, "", "SOIC-8"),
    ]


def test_words_that_look_like_another_column_stay_in_their_own(tmp_path):
    layout = read(
        tmp_path,
        "Designator Comment Layer    Footprint      Center-X(mm) Center-Y(mm) Rotation Desc\n"
        'J1         B       TopLayer MICRO MATCH 12 10.0         20.0         90       ""\n'
        'R1                 TopLayer 0402           15.0         20.0         0        ""\n',
    )
    assert as_rows(layout) == [
        ("J1", "top", 10, 20, 90, "B", "MICRO MATCH 12"),
        ("R1", "top", 15, 20, 0, "", "0402"),
    ]


def test_the_user_says_which_side_a_file_without_sides_holds(tmp_path):
    for name, designator in (("a.csv", "C1"), ("b.csv", "C2")):
        write(tmp_path, name, f"Ref,Val,Package,X,Y,Rot\n{designator},1u,0402,1,2,0\n")
    layout = read_layout(BoardSource(file={"bottom": "a.csv", "top": "b.csv"}), tmp_path)
    assert [row[:2] for row in as_rows(layout)] == [("C1", "bottom"), ("C2", "top")]
    assert layout.warnings == []


def test_a_side_guessed_from_the_file_name_is_reported(tmp_path):
    layout = read(tmp_path, "C1,1,2,0,1u,0402\n", name="PnP_back.csv")
    assert layout.placed[0].row.side == "bottom"
    assert warned(layout, "taken as bottom")


def test_the_same_file_twice_is_refused(tmp_path):
    write(tmp_path, "a.pos", EXPORTS["KiCad 8"])
    with pytest.raises(InputError, match="already in another"):
        read_layout(BoardSource(file=["a.pos", "a.pos"]), tmp_path)


def test_rows_win_over_a_header_that_names_another_side(tmp_path):
    layout = read(tmp_path, EXPORTS["KiCad 8"].replace("Side : All", "Side : top"))
    assert as_rows(layout) == BOARD
    assert warned(layout, "said to hold the top side")


def test_rows_win_over_a_header_that_names_another_unit(tmp_path):
    layout = read(tmp_path, "Ref,Val,Package,X (mm),Y (mm),Rot,Side\nC1,1u,0402,500mil,0mil,0,T\n")
    assert as_rows(layout)[0][2] == 12.7
    assert warned(layout, "marked mil, not mm")


def spread_over_100_mm(scale, preamble=""):
    rows = (f"C{n},1u,0402,{n * 2.54 / scale},{n % 3 / scale},0,top\n" for n in range(40))
    return preamble + "Ref,Val,Package,X,Y,Rot,Side\n" + "".join(rows)


@pytest.mark.parametrize(
    ("unit", "scale", "preamble"),
    [("inch", 25.4, ""), ("mil", 0.0254, ""), ("um", 0.001, ""), ("mm", 1, "Unit = inches\n")],
)
def test_a_missing_or_absurd_unit_is_worked_out_and_reported(tmp_path, unit, scale, preamble):
    layout = read(tmp_path, spread_over_100_mm(scale, preamble))
    assert layout.placed[10].row.x_mm == pytest.approx(25.4)
    assert warned(layout, f"only make sense in {unit}")


def test_the_unit_can_be_set(tmp_path):
    layout = read(tmp_path, spread_over_100_mm(10), units="cm")
    assert layout.placed[10].row.x_mm == pytest.approx(25.4)
    assert layout.warnings == []


def test_a_row_on_neither_side_is_left_out_and_reported(tmp_path):
    layout = read(tmp_path, EXPORTS["KiCad 8"].replace("0.0000  top", "0.0000  DrillGuide", 1))
    assert reasons(layout) == {"C1": "on neither side"}
    assert warned(layout, "'DrillGuide'")


def test_columns_can_be_named_by_heading(tmp_path):
    content = "Wo;Was;Wie;Links;Oben;Grad;Wo genau\nC1;1u;0402;1,5;2;90;T\n"
    columns = {"designator": "Wo", "value": "was", "package": "Wie", "side": "Wo genau"}
    with pytest.raises(InputError, match=r"no column for designator, x, y.*--column"):
        read(tmp_path, content.replace("1,5", "a"))
    layout = read(
        tmp_path, content, columns=columns | {"x": "Links", "y": "Oben", "rotation": "Grad"}
    )
    assert as_rows(layout) == [("C1", "top", 1.5, 2, 90, "1u", "0402")]


def test_columns_can_be_named_by_number(tmp_path):
    columns = {"x": 1, "y": 2, "package": 3, "designator": 4, "value": 5}
    layout = read(tmp_path, "my export\n1.5 2 0402 C1 1u\n", columns=columns)
    assert as_rows(layout) == [("C1", "top", 1.5, 2, 0, "1u", "0402")]


def test_a_named_column_must_exist(tmp_path):
    with pytest.raises(InputError, match=r"unknown column 'Pakage' \(did you mean 'Package'"):
        read(tmp_path, parts_table(("C1", "1u", "0402")), columns={"package": "Pakage"})


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("C2,1u,0402,abc,0,0,top", "line 3: x is 'abc', not a number"),
        ("C2,1u,0402,1,nan,0,top", "line 3: y is 'nan', not a number"),
        ("C2,1u,0402,1,2,left,top", "line 3: rotation is 'left', not a number"),
        ("C2,1u,0402", "line 3: found no position"),
        ("C2,4,7u,0402,1,2,0,top", "line 3: x is '0402'|line 3: more cells than headings"),
        ('C2,"1u,0402,1,2,0,top\nC3,1u,0402,1,2,0,top', "line 3: found no position"),
    ],
)
def test_a_broken_row_is_an_error_and_is_never_dropped(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, parts_table(("C1", "1u", "0402")) + row)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"PK\x03\x04 cut short", "not a readable Excel workbook"),
        (b"Dear Sir, here is the board.\n", "not a placement file"),
        (parts_table().encode(), "the table has no rows"),
    ],
)
def test_other_files_are_refused_with_the_reason(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def panel(copies, *extra):
    board = [("C1", "1u", "0402"), ("C2", "1u", "0402"), ("U1", "LM358", "SO-8")]
    return parts_table(*board * copies, ("FID1", "", "Fiducial"), *extra)


def test_a_panel_that_repeats_designators_is_divided_into_boards(tmp_path):
    layout = read(tmp_path, panel(4))
    assert (len(layout.placed), layout.boards) == (12, 4)
    assert [each.quantity for each in layout.components_per_board()] == [2, 1]


def test_one_repeated_designator_is_not_a_panel(tmp_path):
    layout = read(tmp_path, panel(1, ("U1", "LM358", "SO-8")))
    assert (len(layout.placed), layout.boards) == (4, 1)
    assert warned(layout, "placed each time: U1")


def test_a_panel_with_renumbered_designators_can_be_declared(tmp_path):
    content = parts_table(("C1_1", "1u", "0402"), ("C1_2", "1u", "0402"))
    assert read(tmp_path, content, boards_in_file=2).components_per_board()[0].quantity == 1
    with pytest.raises(InputError, match="boards_in_file is 3, but the top side has 2"):
        read(tmp_path, content, boards_in_file=3)


@given(st.sampled_from(sorted(EXPORTS)), st.data())
def test_a_damaged_export_is_read_or_refused_but_never_crashes(tmp_path_factory, tool, data):
    content = EXPORTS[tool].encode()
    start = data.draw(st.integers(0, len(content)))
    junk = data.draw(st.binary(max_size=6) | st.text('",;\n\t #()1e.', max_size=6).map(str.encode))
    damaged = content[:start] + junk + content[start + data.draw(st.integers(0, 60)) :]
    with suppress(InputError):
        layout = read(tmp_path_factory.getbasetemp(), damaged)
        assert all(each.name and 0 <= each.row.rotation <= 360 for each in layout.placed)
