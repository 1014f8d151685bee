import json
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from linewise.files.boards.layout import read_layout
from linewise.files.boards.packages import classify
from linewise.files.boards.settings import BoardSource, PackageRule
from tests.files.samples import names, parts_table, read, reasons, warned

CLASSES = {
    ("chip", None): """0402 C_0603_1608Metric RESC1005X40N CAPC3216N SM0805 LED0603-RD 1206_REFL
        Resistor_SMD:R_1210_3225Metric C_01005_0402Metric SMC0603 1608 CAPC3317X170N
        RESC160X80X55N INDC1710X90 RES-SMD_L1.6-W0.8""",
    (
        "small",
        None,
    ): """SOT-23-5 SOT95P280X145-6N D_SOD-123 SC-70-5 X2SON-4 DFN-6_2x2mm R_Array_4x0603
        CP_EIA-3216-18_Kemet-A Crystal_SMD_3225-4Pin MiniMELF DBV0005A SON50P200X80-9N
        DFN1610-2 MICRO6 CAP_SMD_A DIOM2513X100N""",
    (
        "small",
        2,
    ): "D_SMA DO-214AA R_2512_6332Metric RESC6432X70N RESC2512X60 RES-SMD_L5.0-W2.5 SMBDIODE",
    ("ic", None): """SOIC-8 SO08 14-TSSOP SOP65P640X120-16N QFN-48_L7.0-W7.0 QFN50P400X400X100-25N
        SOT-223 TO-252-2 D_SMC CP_Elec_6.3x7.7 IND-SMD_L4_0-W4_0 CP_EIA-7343-31
        DIOM8059X262N TO228P1003X238-4N SON50P200X300X80-11N QFN56_7MM PANASONIC_C""",
    ("large", None): """LQFP-64_10x10mm FBGA96 QFN-64-9MM TSOP54 TO-263-5 CP_Elec_10x10 ESP32-WROOM
        USB_C_Receptacle SMA_Amphenol_132134 Molex_53261-0271 CLG400 TO254P1524X483-4N
        SW-SMD_L3.0-W2.5 BTN_4.6X2.8 JSTSH4""",
}


@pytest.mark.parametrize(
    ("package", "handling"),
    [(name, handling) for handling, packages in CLASSES.items() for name in packages.split()],
)
def test_a_package_name_gives_the_class_and_feeder_width(package, handling):
    assert classify(package) == handling


@pytest.mark.parametrize("package", ["ACME-17", "AP7361", "TPS65400", "009155002852006", ""])
def test_a_part_number_is_not_taken_for_a_package(package):
    assert classify(package) is None


def test_an_unknown_package_gets_the_cautious_class_and_a_warning(tmp_path):
    layout = read(tmp_path, parts_table(("U1", "X", "ACME-17")))
    assert layout.placed[0].handling.part_class == "large"
    assert warned(layout, "unknown packages, classed as large: ACME-17")


def test_the_description_classes_a_package_with_an_in_house_name(tmp_path):
    content = "Ref,Value,Footprint,X,Y,Description\nR1,1k,FP-77,1,2,RES SMD 1K 1% 0402\n"
    assert read(tmp_path, content).placed[0].handling.part_class == "chip"


def test_a_plants_rules_come_before_the_built_in_ones(tmp_path):
    rules = [
        PackageRule(match="acme-*", part_class="ic", feeder_slots=4),
        PackageRule(match="PinHeader*", part_class="large"),
        PackageRule(match="0805", skip="fitted by hand"),
    ]
    parts = ("U1", "X", "lib:ACME-17"), ("J1", "Y", "PinHeader_1x02"), ("R1", "1k", "0805")
    layout = read(tmp_path, parts_table(*parts), rules=rules)
    assert [each.handling for each in layout.placed] == [("ic", 4), ("large", None)]
    assert (reasons(layout), layout.warnings) == ({"R1": "fitted by hand"}, [])


@pytest.mark.parametrize(
    ("part", "reason"),
    [
        (("F1", "", "Fiducial_1mm"), "fiducial"),
        (("F1", "FIDUCIAL", "ACME-17"), "fiducial"),
        (("F1", "Fiducial", "DOT_1.0x1.0mm"), "fiducial"),
        (("P6", "CLK", "TestPoint_Pad_D1.0mm"), "test pad"),
        (("H1", "M3", "MountingHole_3.2mm_M3_Pad"), "hole"),
        (("G1", "", "OSHW-Logo_5mm"), "logo or marking"),
        (("JP1", "BOOT", "SolderJumper-2_P1.3mm_Open"), "copper feature"),
        (("R1", "DNP", "0402"), "marked do not place"),
        (("R1", "10k (DNI)", "0402"), "marked do not place"),
        (("R1", "0R/NC", "0402"), "marked do not place"),
        (("J1", "UART", "PinHeader_1x04_P2.54mm_Vertical"), "through-hole"),
        (("R1", "10k", "Resistor_THT:R_Box"), "through-hole"),
        (("Q1", "BC547", "TO-92-3"), "through-hole"),
        (("P1", "SDA", "Pogo_Pad_1mm"), "test pad"),
        (("H1", "M3", "MTGNP300H320"), "hole"),
        (("JP1", "I2C", "SMT-JUMPER_2_NC_TRACE_SILK"), "copper feature"),
        (("J1", "UART", "1X06_LONGPADS"), "through-hole"),
        (("J1", "SWD", "2X05_1.27MM_PTH"), "through-hole"),
        (("TP1", "SDA", "ROUND-40"), "test pad, going by its designator and unknown package"),
        (("TP1", "", ""), "test pad, going by its designator and lack of a value"),
    ],
)
def test_what_no_machine_places_is_skipped_with_a_reason(tmp_path, part, reason):
    assert reasons(read(tmp_path, parts_table(part))) == {part[0]: reason}


@pytest.mark.parametrize(
    "part",
    [
        ("H1", "UART", "PinHeader_1x04_P2.54mm_Vertical_SMD_Pin1Left"),
        ("F1", "500mA", "Fuse_1206"),
        ("F1", "NFM21", "ACME-17"),
        ("TP1", "0R", "0603"),
        ("FID1", "1N4148", "SOD-123"),
        ("U1", "TP4056", "ACME-17"),
        ("U1", "NC7SZ04", "SC-70-5"),
        ("C1", "10nF NP0", "0402"),
        ("C1", "10uF_NP", "1206"),
        ("SW1", "SW_SPST_NC", "SW_SMD_4x4mm"),
        ("R1", "TEST_POINT", "0402"),
        ("J1", "SWD", "2X10_1.27MM_SHROUDED"),
        ("J1", "USB", "USB-MINIB-PTH-PEGS"),
        ("U1", "VO14642", "DIP-6-SMD"),
        ("J1", "USB", "USB_C_Receptacle_WithMountingHoles"),
    ],
)
def test_a_designator_or_a_lookalike_word_is_no_proof(tmp_path, part):
    assert reasons(read(tmp_path, parts_table(part))) == {}


def test_an_smd_column_counts_unless_the_package_says_otherwise(tmp_path):
    content = "Ref,Value,Package,X,Y,SMD\nJ1,a,ACME-17,1,2,No\nJ2,b,HDMI-SMD,9,2,No\n"
    assert reasons(read(tmp_path, content)) == {"J1": "through-hole"}


def test_the_user_has_the_last_word_on_each_designator(tmp_path):
    parts = [(name, "1k", "0402") for name in ("R1", "R2", "R3", "RX1")] + [("C1", "DNP", "0402")]
    layout = read(tmp_path, parts_table(*parts), skip=["r1-r2", "RX*", "R9"], place=["C1"])
    assert list(names(layout)) == ["R3", "C1"]
    assert warned(layout, "not on the board: R9")


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (("Q1", "", "SOT-23"), ("Q2", "", "SOT-23")),
        (("R1", "~", "0402"), ("R2", "~", "0402")),
        (("U1", "Comment", "SO-8"), ("U2", "Comment", "SO-8")),
        (("C1", "10u", "0805"), ("L1", "10u", "0805")),
        (("R1", "600R", "0402"), ("FB1", "600R", "0402")),
        (("R1", "10k", "0402"), ("RT1", "10k", "0402")),
        (("CIN", "10u", "0805"), ("LOUT", "10u", "0805")),
        (("R1", "1M", "2512"), ("R2", "1m", "2512")),
        (("C1", "1u", "0402"), ("C2", "1u", "0603")),
        (("U1", "A B", "C"), ("U2", "A", "B C")),
    ],
)
def test_different_parts_never_share_a_name(tmp_path, first, second):
    assert len(set(names(read(tmp_path, parts_table(first, second))).values())) == 2


@pytest.mark.parametrize(
    ("heading", "value", "first", "second", "parts"),
    [
        ("Name", "", "BAV199", "BSS84", 2),
        ("Name", "", "BSS84", "BSS84", 1),
        ("Name", "", "R-EU_R0402", "R-EU_R0402", 2),
        ("Description", "", "Resistor", "Resistor", 2),
        ("MPN", "1u", "GRM155A", "GRM155B", 2),
        ("Mouser Part #", "1u", "81-A", "81-B", 2),
        ("Farnell", "1u", "1234567", "", 1),
        ("Voltage", "1u", "6.3V", "25V", 2),
        ("Description", "1u", "CAP 1U 16V X7R", "CAP 1U 50V X7R", 2),
        ("Description", "1u", "bypass", "filter", 1),
    ],
)
def test_other_columns_tell_parts_apart(tmp_path, heading, value, first, second, parts):
    rows = f"C1,{value},0402,1,2,{first}\nC2,{value},0402,5,2,{second}\n"
    layout = read(tmp_path, f"Ref,Value,Package,X,Y,{heading}\n{rows}")
    assert len(set(names(layout).values())) == parts


@pytest.mark.parametrize(
    "spellings",
    [("4.7uF", "4,7µF", "4.7 UF"), ("10kΩ", "10K ohm", "10kOhms"), ("8MHz", "8mhz", "8 MHZ")],
)
def test_spellings_of_one_part_share_a_name(tmp_path, spellings):
    packages = "C0402", "c0402", "C0402"
    parts = zip(("C1", "C2", "C3"), spellings, packages, strict=True)
    assert len(set(names(read(tmp_path, parts_table(*parts))).values())) == 1


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (("R1", "4k7", "0603"), ("PULLUP", "4k7", "0603")),
        (("C1", "10n", "0402"), ("rC2", "10n", "0402")),
        (("C1", "10n", "0402"), ("AMP_C1", "10n", "0402")),
        (("R1", "0R", "0402"), ("L1", "0R", "0402")),
        (("FB1", "600R", "0402"), ("L1", "600R", "0402")),
    ],
)
def test_a_designators_letters_do_not_make_two_reels_of_one_part(tmp_path, first, second):
    assert len(set(names(read(tmp_path, parts_table(first, second))).values())) == 1


def with_column(heading, *rows):
    """A placement file for parts given as (package, cell), named U1, U2 and so on."""
    lines = (
        f'U{n},v{n},{package},{5 * n},0,0,top,"{cell}"\n'
        for n, (package, cell) in enumerate(rows, 1)
    )
    return f"Ref,Val,Package,X,Y,Rot,Side,{heading}\n" + "".join(lines)


@pytest.mark.parametrize(
    ("heading", "package", "cell", "reason"),
    [
        ("Type", "QFN-16", "Fiducial", "fiducial"),
        ("Type", "ACME-17", "Test point", "test pad"),
        ("Type", "ACME-17", "Through Hole, Right Angle", "through-hole"),
        ("Type", "ACME-17", "THT+SMT", None),
        ("Type", "2X05", "SMD", None),
        ("Description", "DOT-1", "1 mm fiducial, round", "fiducial"),
        ("Description", "ACME-17", "M3 mounting hole", "hole"),
        ("Description", "ACME-17", "Connector with mounting holes", None),
        ("Description", "LED_RED", "5 mm LED, thru-hole", "through-hole"),
        ("Description", "ACME-17", "CAP ALUM 100UF 25V RADIAL", "through-hole"),
        ("Description", "ACME-17", "CAP ALUM 100UF 25V RADIAL CAN SMD", None),
        ("Description", "CONN-17", "USB socket with through-hole shield tabs", None),
        ("Description", "0603", "Axial resistor", None),
    ],
)
def test_a_type_or_a_description_may_give_a_part_away(tmp_path, heading, package, cell, reason):
    assert reasons(read(tmp_path, with_column(heading, (package, cell)))).get("U1") == reason


@pytest.mark.parametrize(
    ("number", "handling"),
    [
        ("CRCW040210K0FKED", ("chip", None)),
        ("GRM188R71C104KA01D", ("chip", None)),
        ("CL21A106KOQNNNE", ("chip", None)),
        ("C3216X7R1H105K", ("chip", None)),
        ("ERJ-3EKF1002V", ("chip", None)),
        ("08055C104KAT2A", ("chip", None)),
        ("RC2512FK-071RL", ("small", 2)),
        ("TAJD107K016RNJ", ("ic", None)),
        ("TLV70033DDCR", ("small", None)),
        ("ADC0805LCN", ("large", None)),
        ("MAX1206ETL", ("large", None)),
        ("06031234", ("large", None)),
    ],
)
def test_a_part_number_classes_a_part_with_no_known_package(tmp_path, number, handling):
    assert read(tmp_path, with_column("MPN", ("", number))).placed[0].handling == handling


def classes(layout):
    return [each.handling.part_class for each in layout.placed]


def test_a_class_column_comes_after_the_plants_rules_and_before_the_built_in_ones(tmp_path):
    rows = ("SOIC-8", "Small"), ("1X04", "large"), ("ACME-17", "ic"), ("0402", ""), ("X", "ic")
    rules = [PackageRule(match="X", part_class="chip")]
    layout = read(tmp_path, with_column("Class", *rows), rules=rules)
    assert (classes(layout), layout.warnings) == (["small", "large", "ic", "chip", "chip"], [])


def test_a_class_column_of_another_kind_is_ignored_with_a_warning(tmp_path):
    layout = read(tmp_path, with_column("Class", ("BGA-256", "IC"), ("0402", "DISCRETE")))
    assert classes(layout) == ["large", "chip"]
    assert warned(layout, "the class column is ignored")


VALUES = st.sampled_from(["1u", "1U", "1 u", "", "BSS84", "1u (C)", "1u 0402"])
PARTS = st.lists(
    st.tuples(st.sampled_from("CL"), VALUES, st.sampled_from(["0402", "", "0402 (C)"])), min_size=1
)


@given(PARTS, st.randoms())
def test_the_order_of_rows_changes_no_name(tmp_path_factory, parts, random):
    folder = tmp_path_factory.getbasetemp()
    rows = [(f"{letter}{n}", value, package) for n, (letter, value, package) in enumerate(parts)]
    layout = read(folder, parts_table(*rows))
    random.shuffle(rows)
    assert names(read(folder, parts_table(*rows))) == names(layout)
    assert len({each.part for each in layout.components("top")}) == len(layout.components("top"))


def test_package_names_cut_short_by_old_kicad_are_reported(tmp_path):
    cut = "Capacitors_SMD:c", "SMD_Packages:SM0", "SMD_Packages:SOT"
    layout = read(tmp_path, parts_table(*((f"U{n}", "x", name) for n, name in enumerate(cut))))
    assert warned(layout, "cut short")


@pytest.fixture(scope="module")
def real_boards(shared):
    folder = shared / "boards"
    return [
        (entry, read_layout(BoardSource(file=entry["file"], bom=entry["bom"]), folder))
        for entry in json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
    ]


def test_every_row_of_the_real_boards_is_placed_or_skipped_on_its_side(real_boards):
    for entry, layout in real_boards:
        rows = Counter(each.row.side for each in [*layout.placed, *layout.skipped])
        expected = entry["rows_top"], entry["rows_bottom"], entry["rows_other_layer"]
        assert (rows["top"], rows["bottom"], rows[None]) == expected, entry["file"]


def test_the_real_boms_are_joined_as_their_manifest_says(real_boards):
    for entry, layout in real_boards:
        assert set(layout.not_in_bom) == set(entry.get("refs_not_in_bom", ()))
        assert set(layout.only_in_bom) == set(entry.get("bom_refs_not_placed", ()))


def test_95_in_100_real_parts_are_classed_without_the_fallback(real_boards):
    placed = [each for _, layout in real_boards for each in layout.placed]
    assert sum(each.is_known for each in placed) >= 0.95 * len(placed)
