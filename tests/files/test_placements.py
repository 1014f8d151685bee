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
    zipped,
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


def test_proteus_is_in_thou_and_its_values_are_no_positions(tmp_path):
    layout = read(
        tmp_path, 'LABCENTER PROTEUS PICK AND PLACE FILE\n"R1","10","1206",BOT,90,500,100\n'
    )
    assert as_rows(layout) == [("R1", "bottom", 12.7, 2.54, 90, "10", "1206")]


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


def sides(layout):
    return [each.row.side for each in layout.placed]


@pytest.mark.parametrize(
    ("heading", "top", "bottom"),
    [
        ("Whereabouts", "Top", "Bottom"),
        ("Mount", "T", "B"),
        ("Сторона", "Верх", "Низ"),  # noqa: RUF001
        ("Side", "A", "B"),
        ("Seite", "BS", "LS"),
        ("Side", "TS", "BS"),
        ("Layer", "L1_Top", "L8_Bottom"),
        ("Layer", "Primary Side", "Secondary Component Side"),
        ("Layer", "1", "6"),
    ],
)
def test_sides_are_found_under_any_heading_and_in_any_words(tmp_path, heading, top, bottom):
    rows = f"C1,1u,0402,1,2,0,B,{top}\nC2,1u,0402,5,2,0,B,{bottom}\n"
    layout = read(tmp_path, f"Ref,Val,Package,X,Y,Rot,Rev,{heading}\n{rows}")
    assert (sides(layout), layout.warnings) == (["top", "bottom"], [])


@pytest.mark.parametrize("title", ["{} side", "# Layer: {}", "--- {} components ---"])
def test_a_title_gives_the_side_of_the_rows_beneath_it(tmp_path, title):
    top, bottom = title.format("Top"), title.format("Bottom")
    content = f"Ref,Val,Package,X,Y,Rot\n{top}\nC1,1u,0402,1,2,0\n{bottom}\nC2,1u,0402,5,2,0\n"
    layout = read(tmp_path, content)
    assert (sides(layout), layout.warnings) == (["top", "bottom"], [])


@pytest.mark.parametrize(
    ("name", "side"),
    [
        ("mainbottom.csv", "bottom"),
        ("PickPlaceBot.csv", "bottom"),
        ("pnpbot.csv", "bottom"),
        ("main-B_Cu.csv", "bottom"),
        ("robot.csv", "top"),
        ("feedback.csv", "top"),
        ("main_rev_B.csv", "top"),
    ],
)
def test_a_side_may_be_joined_to_the_rest_of_a_file_name(tmp_path, name, side):
    assert sides(read(tmp_path, "C1,1,2,0,1u,0402\n", name=name)) == [side]


def test_unquoted_decimal_commas_are_joined_where_every_row_has_them(tmp_path):
    rows = "C1,top,12,7,-0,54,90,1u,0402\nC2,top,3,0,4,25,0,1u,0402\n"
    layout = read(tmp_path, ",".join(HEADINGS) + "\n" + rows)
    assert [row[2:5] for row in as_rows(layout)] == [(12.7, -0.54, 90), (3, 4.25, 0)]
    assert warned(layout, "decimal commas")


@pytest.mark.parametrize(
    "content",
    [
        ",".join(HEADINGS) + "\nC1,top,12,7,5,90,1u,0402\nC2,top,3,4,0,1u,0402\n",
        ",".join(HEADINGS) + "\nC1,top,12,7,5,90,1u,\nC2,top,3,4,0,1u,\n",
        "C1,12,7,5,25,90,1u,0402\nC2,3,0,4,5,0,1u,0402\n",
    ],
    ids=["in some rows", "with a blank at the end", "with no header"],
)
def test_other_unquoted_decimal_commas_are_refused(tmp_path, content):
    with pytest.raises(InputError, match="decimal"):
        read(tmp_path, content)


def test_unquoted_commas_in_a_last_column_of_text_shift_nothing(tmp_path):
    content = "Ref,Side,X,Y,Rot,Val,Package,Description\nC1,top,1.5,2.5,90,1u,0402,Cap, X7R\n"
    assert as_rows(read(tmp_path, content)) == [("C1", "top", 1.5, 2.5, 90, "1u", "0402")]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"%PDF-1.7", "a PDF document"),
        (b"G04 Top copper*\n%FSLAX46Y46*%\n", "a Gerber file"),
        (b"$HEADER\nGENCAD 1.4\n", "a GenCAD design"),
        (b"(kicad_pcb (version 20240108)\n", "a KiCad board"),
        (b'<?xml version="1.0"?>\n<eagle version="9">', "an Eagle design"),
        (b"C  Netlist\nP  JOB demo\n", "an IPC-D-356 netlist"),
        (b"MIME-Version: 1.0\n", "a web page"),
        (b"7z\xbc\xaf\x27\x1c", "a 7-Zip archive"),
        (zipped({"xl/workbook.bin": ""}), "a binary Excel workbook"),
        (zipped({"top.gbr": ""}), "an archive with no ODB"),
    ],
)
def test_a_format_that_is_not_read_is_refused_by_its_name(tmp_path, content, name):
    with pytest.raises(InputError, match=f"this is {name}"):
        read(tmp_path, content)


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


def numbered_panel(name, stretch=0, extra=""):
    """Three copies of a board, side by side. `stretch` lays each out differently."""
    rows = (
        f"{name(part, copy)},{value},0402,{30 * copy + x * (1 + stretch * copy)},0,0,top\n"
        for copy in (1, 2, 3)
        for part, value, x in (("C1", "1u", 0), ("R1", "", 4), ("R2", "1k", 9))
    )
    return "Ref,Val,Package,X,Y,Rot,Side\n" + "".join(rows) + extra


@pytest.mark.parametrize(
    "name",
    [
        lambda part, copy: part if copy == 1 else f"{part}_{copy}",
        "{}-{}".format,
        lambda part, copy: part + " ABC"[copy],
        "{}({})".format,
        "Board_{1}-{0}".format,
    ],
)
def test_a_panel_with_numbered_copies_is_divided_into_boards(tmp_path, name):
    layout = read(tmp_path, numbered_panel(name, extra="FID1,,Fiducial,0,9,0,top\n"))
    assert [each.quantity for each in layout.components_per_board()] == [1, 1, 1]
    assert warned(layout, "read as a panel of 3 boards")


def test_what_is_said_of_one_board_holds_for_each_copy_on_its_panel(tmp_path):
    bom = "Ref,Value,DNP\nC1,1u,\nR1,2k,x\nR2,1k,\n"
    layout = read(tmp_path, numbered_panel("{}_{}".format), bom=bom, skip="R2")
    assert list(names(layout)) == ["C1_1", "C1_2", "C1_3"]
    assert layout.not_in_bom == layout.only_in_bom == []


def test_the_channels_of_one_board_are_no_panel(tmp_path):
    shared_parts = "U1,MCU,QFN-32,0,9,0,top\nU2,LDO,SOT-23,9,9,0,top\n"
    assert read(tmp_path, numbered_panel("{}_{}".format, extra=shared_parts)).boards == 1
    layout = read(tmp_path, numbered_panel("{}_{}".format, stretch=0.5))
    assert layout.boards == 1
    assert warned(layout, "may be a panel")


def test_a_panel_whose_designators_run_on_is_suspected(tmp_path):
    layout = read(tmp_path, parts_table(*((f"R{n}", f"{n % 6 + 1}k", "0402") for n in range(24))))
    assert warned(layout, "every part comes in a multiple of 4, so this may be a panel")


def test_a_small_panel_is_suspected_by_its_repeated_layout(tmp_path):
    layout = read(
        tmp_path,
        numbered_panel(lambda part, copy: f"{part[0]}{copy}0{part[1]}").replace(",,", ",2k,"),
    )
    assert warned(layout, "may be a panel")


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
