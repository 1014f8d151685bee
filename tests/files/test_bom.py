import pytest

from linewise.domain.errors import InputError
from tests.files.samples import names, parts_table, read, reasons, warned, workbook


def positions(*designators):
    rows = (f"{name},{5 * n},0,0,top\n" for n, name in enumerate(designators))
    return "Designator,Mid X,Mid Y,Rotation,Layer\n" + "".join(rows)


CPL = positions("C3", "C4", "C5", "R1")
JOINED = {"C3": "1u 0402", "C4": "1u 0402", "C5": "1u 0402", "R1": "10k 0603"}


@pytest.mark.parametrize(
    "listed",
    ["C3,C4,C5", "C3 C4 C5 ", "c3; c4; c5", "C3-C5", "C3-5", "C3 - C5", "C3..C5", "C3~C4,\nC5"],
)
def test_designators_may_be_listed_or_given_as_a_range(tmp_path, listed):
    bom = f'Designator,Value,Footprint\n"{listed}",1u,0402\nR1,10k,0603\n'
    layout = read(tmp_path, CPL, bom=bom)
    assert (names(layout), layout.warnings) == (JOINED, [])


@pytest.mark.parametrize(
    "bom",
    [
        '"# Bill of materials",,\nQty,Value,Package,Parts\n3,1u,0402,"C3, C4, C5"\n1,10k,0603,R1\n',
        '"Id";"Designator";"Package";"Designation"\n1;"C3,C4,C5";"0402";"1u"\n2;"R1";"0603";"10k"\n',
        "Item\tReference\tPart\tPCB Footprint\n____\n1\tC3,C4,\t1u\t0402\n\tC5\n2\tR1\t10k\t0603\n",
        "Partlist\n\nQty Value Package Parts\n3   1u    0402    C3, C4, C5\n1   10k   0603    R1\n",
        "Reference,Value,Package,Location\nA-77,1u,0402,C3-C5\nA-78,10k,0603,R1\n",
        workbook([["BOM"], ["Refs", "Comment", "Case"], ["C3-C5", "1u", 402], ["R1", "10k", 603]]),
    ],
    ids=["Eagle", "KiCad", "OrCAD", "Eagle text", "misleading heading", "Excel drops zeros"],
)
def test_every_tool_gives_the_same_parts(tmp_path, bom):
    assert names(read(tmp_path, CPL, bom=bom)) == JOINED


def test_eagles_list_by_part_is_read_though_its_first_headings_touch(tmp_path):
    bom = "Part Value Device  Package\nC3   1u    C-EU    0402\nR1         R-EU    0603\n"
    assert names(read(tmp_path, CPL, bom=bom)) == {"C3": "1u 0402", "R1": "0603 (R1)"}


def test_a_designator_with_a_dash_is_not_a_range_where_the_board_has_it(tmp_path):
    layout = read(tmp_path, positions("J1-3"), bom='Ref,Value,Package\n"J1-3, J9",pin,0402\n')
    assert (names(layout), layout.only_in_bom) == ({"J1-3": "pin 0402"}, ["J9"])


@pytest.mark.parametrize(
    ("heading", "fitted", "left_off"),
    [
        ("DNP", "", "x"),
        ("DNP", "no", "DNP"),
        ("Fitted", "Fitted", "Not Fitted"),
        ("Populate", "yes", "no"),
        ("Option", "", "do not populate"),
        ("Quantity", "3", "0"),
        ("Description", "NP0 capacitor", "(DNI) spare"),
    ],
)
def test_a_dnp_mark_in_any_usual_column_leaves_the_part_off(tmp_path, heading, fitted, left_off):
    bom = f"Ref,Value,Package,{heading}\nC3-C5,1u,0402,{fitted}\nR1,10k,0603,{left_off}\n"
    assert reasons(read(tmp_path, CPL, bom=bom)) == {"R1": "marked do not place"}


def test_a_dnp_mark_may_follow_one_designator_of_a_list(tmp_path):
    bom = 'Ref,Value,Package\n"C3, C4 (DNP), C5",1u,0402\nR1,10k,0603\n'
    assert reasons(read(tmp_path, CPL, bom=bom)) == {"C4": "marked do not place"}


def test_designators_on_only_one_side_of_the_join_are_reported(tmp_path):
    layout = read(tmp_path, CPL, bom="Ref,Value,Package\nC3-C6,1u,0402\n")
    assert warned(layout, "not in the BOM: R1")
    assert warned(layout, "not in the placement file: C6")
    assert reasons(layout) == {"R1": "not in the BOM, and has no value"}


def test_a_part_with_a_value_of_its_own_is_placed_though_the_bom_lacks_it(tmp_path):
    content = parts_table(("C1", "1u", "0402"), ("R1", "10k", "0603"))
    layout = read(tmp_path, content, bom="Ref,MPN\nC1,ABC-1\n")
    assert names(layout) == {"C1": "1u 0402 [ABC-1]", "R1": "10k 0603"}


def test_the_boms_package_classes_a_footprint_with_an_in_house_name(tmp_path):
    layout = read(tmp_path, parts_table(("Q1", "", "502-X")), bom="Ref,Value,Package\nQ1,B,SOT23\n")
    assert layout.placed[0].handling.part_class == "small"


def test_a_designator_listed_as_two_parts_is_reported(tmp_path):
    layout = read(tmp_path, CPL, bom="Ref,Value,Package\nC3-C5,1u,0402\nC5 R1,10k,0603\n")
    assert names(layout) == JOINED
    assert warned(layout, "different parts")


def test_a_failed_formula_is_reported_and_is_neither_a_comment_nor_a_part_number(tmp_path):
    layout = read(tmp_path, CPL, bom="MPN,Ref,Value,Package\n#N/A,C3-C5,1u,0402\n,R1,10k,0603\n")
    assert names(layout) == JOINED
    assert warned(layout, "under 'MPN' are taken as empty: line 2")


def test_the_bom_of_another_board_is_refused(tmp_path):
    with pytest.raises(InputError, match="none of its designators"):
        read(tmp_path, CPL, bom="Ref,Value\nU7,LM358\n")


def test_bom_columns_can_be_named(tmp_path):
    columns = {"designator": "Wo", "value": "Was", "package": "Wie"}
    bom = "Wo,Was,Wie\nC3-C5,1u,0402\nR1,10k,0603\n"
    assert names(read(tmp_path, CPL, bom=bom, bom_columns=columns)) == JOINED
