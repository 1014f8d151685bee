"""ODB++, IPC-2581 and Xpedition, each holding the board that the other tools export."""

import gzip
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from linewise.domain.errors import InputError
from linewise.files import plant_sources
from linewise.files.boards.layout import read_layout
from linewise.files.boards.settings import BoardSource
from tests.files.samples import BOARD, as_rows, names, read, reasons, tarred, warned, write, zipped

TOP = "demo/steps/pcb/layers/comp_+_top/components"
BOTTOM = "demo/steps/pcb/layers/comp_+_bot/components"
JOB = {
    "demo/matrix/matrix": "",
    "demo/steps/pcb/eda/data": """\
# PKG 0
PKG C0402 0.04 -0.03 -0.01 0.03 0.01;
PIN 1 S -0.02 0 0 U U
PKG 0603 0.06 -0.05 -0.02 0.05 0.02
PKG SOIC-8 0.05 -0.1 -0.14 0.1 0.14;;ID=7
PKG ACME-17 0.1 -0.1 -0.05 0.1 0.05
PIN 1 T -0.05 0 0 U U
""",
    TOP: """\
@0 .comp_mount_type
@1 .no_pop
# CMP 0
CMP 0 0.5 1 270 N C1 CAP-17 ;0=1;ID=3
PRP Value '100n 50V'
PRP Layer 'ignored'
TOP 0 0.5 0.98 270 N 1 0 C1-1
CMP 1 1 -0.2 0 N R1 10 ;0=1
CMP 1 2 2 0 N R2 10 ;0=1,1
CMP 3 3 2 0 N J1 HDR2
""",
    BOTTOM: "UNITS=MM\nCMP 2 38.1 2.54 90 M U1 LM358\n",
}
IPC_2581 = """\
<?xml version="1.0" encoding="UTF-8"?>
<IPC-2581 revision="C" xmlns="http://webstds.ipc.org/2581">
 <Bom name="full">
  <BomItem OEMDesignNumberRef="CAP-17">
   <RefDes name="CMP:C1" populate="true"/>
   <Characteristics>
    <Textual textualCharacteristicName="Value" textualCharacteristicValue="100n 50V"/>
   </Characteristics>
  </BomItem>
  <BomItem OEMDesignNumberRef="10"><RefDes name="R1"/><RefDes name="R2" populate="false"/></BomItem>
  <BomItem OEMDesignNumberRef="LM358"><RefDes name="U1"/></BomItem>
  <BomItem OEMDesignNumberRef="HDR2"><RefDes name="J1"/></BomItem>
 </Bom>
 <Ecad><CadHeader units="INCH"/><CadData>
  <Layer name="L1" side="TOP"/><Layer name="L4" side="BOTTOM"/>
  <Step name="pcb">
   <Package name="ACME-17">
    <Outline><Polygon><PolyBegin x="-0.1" y="0"/>
     <PolyStepSegment x="0.1" y="0.1"/></Polygon></Outline>
    <Pin number="1" type="THRU"><Location x="9" y="9"/></Pin>
   </Package>
   <Component refDes="CMP:C1" packageRef="PKG:C0402" part="CAP-17" layerRef="L1" mountType="SMT">
    <Xform rotation="90"/><Location x="0.5" y="1"/>
   </Component>
   <Component refDes="R1" packageRef="0603" layerRef="L1"><Location x="1" y="-0.2"/></Component>
   <Component refDes="R2" packageRef="0603" layerRef="L1"><Location x="2" y="2"/></Component>
   <Component refDes="J1" packageRef="ACME-17" layerRef="L1" mountType="THMT">
    <Location x="3" y="2"/>
   </Component>
   <Component refDes="U1" packageRef="SOIC-8" part="LM358" layerRef="L4" mountType="SMT">
    <Xform rotation="270" mirror="true"/><Location x="1.5" y="0.1"/>
   </Component>
   <LayerFeature><Set><Pad><Location x="7" y="7"/></Pad></Set></LayerFeature>
  </Step>
 </CadData></Ecad>
</IPC-2581>
"""
XPEDITION = """\
$HEADER$
UNITS TH
$END HEADER$
$PART_SECTION_BEGIN$
C1   17-0402-A  90.00   500.00  1000.00 TOP    NO
U1   2210045    270.00  1500.00 100.00  BOTTOM YES
$PART_SECTION_END$
$FIDUCIAL_SECTION_BEGIN$
BOARD 100.00 100.00 TOP
$FIDUCIAL_SECTION_END$
"""
SKIPPED = {"R2": "marked do not place", "J1": "through-hole"}


def dot_z(text):
    """Unix's .Z at its simplest, which does for a short text: each byte as a code of nine bits."""
    codes = sum(byte << 9 * number for number, byte in enumerate(text.encode()))
    return b"\x1f\x9d\x90" + codes.to_bytes((9 * len(text) + 7) // 8, "little")


def job_with(changes):
    return {name: text for name, text in (JOB | changes).items() if text is not None}


def unpacked(folder):
    for name, text in JOB.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write(folder, name, text)


DESIGNS = {
    "tgz": tarred(JOB),
    "tar": tarred(JOB, "w"),
    "zip": zipped({name.upper().replace("/", "\\"): text for name, text in JOB.items()}),
    "with a .Z file": tarred(job_with({BOTTOM: None, f"{BOTTOM}.Z": dot_z(JOB[BOTTOM])})),
    "tgz in a zip": zipped({"readme.txt": "", "fab/demo.tgz": tarred(JOB)}),
    "IPC-2581": IPC_2581.encode(),
    "IPC-2581 in UTF-16": IPC_2581.replace("UTF-8", "UTF-16").encode("utf-16"),
    "IPC-2581 in a zip": zipped({"demo.xml": IPC_2581, "other.xml": "<a/>"}),
    "IPC-2581, gzipped": gzip.compress(IPC_2581.encode()),
}


@pytest.mark.parametrize("form", DESIGNS)
def test_a_design_gives_the_same_board_as_a_placement_file(tmp_path, form):
    layout = read(tmp_path, DESIGNS[form], name="design")
    assert (as_rows(layout), reasons(layout), layout.warnings) == (BOARD, SKIPPED, [])


@pytest.mark.parametrize("files", [".", "demo", [TOP, BOTTOM]])
def test_an_unpacked_job_is_read_by_its_folder_or_its_component_files(tmp_path, files):
    unpacked(tmp_path)
    layout = read_layout(BoardSource(file=files), tmp_path)
    assert (as_rows(layout), reasons(layout), layout.warnings) == (BOARD, SKIPPED, [])


def test_the_forgotten_side_of_a_job_is_reported(tmp_path):
    unpacked(tmp_path)
    layout = read_layout(BoardSource(file=TOP), tmp_path)
    assert warned(layout, "comp_+_bot/components holds the other side")


def test_the_files_of_an_unpacked_job_are_sources_of_its_plant(tmp_path):
    unpacked(tmp_path)
    plant = write(tmp_path, "plant.yaml", "boards: [{id: a, file: demo}]")
    assert tmp_path / BOTTOM in plant_sources(plant)


def test_a_components_file_alone_has_parts_and_not_pins(tmp_path):
    layout = read(tmp_path, JOB[TOP])
    assert list(names(layout)) == ["C1", "R1", "J1"]
    assert warned(layout, "no package")


def test_an_archive_writes_nothing_wherever_its_names_point(tmp_path, monkeypatch):
    folder = tmp_path / "in"
    folder.mkdir()
    monkeypatch.chdir(folder)
    content = tarred(JOB | {"../eda/data": "", f"{tmp_path}/stephdr": ""})
    assert as_rows(read(folder, content)) == BOARD
    assert [path.name for path in tmp_path.rglob("*")] == ["in", "board.txt"]


ODB_PANEL = "STEP-REPEAT {\n NAME=PCB\n NX=2\n NY=3\n}\n"
IPC_PANEL = '<Step name="array"><StepRepeat stepRef="pcb" nx="2" ny="3"/></Step></CadData>'


@pytest.mark.parametrize(
    "content",
    [
        tarred(JOB | {"demo/steps/array/stephdr": ODB_PANEL}),
        IPC_2581.replace("</CadData>", IPC_PANEL),
    ],
    ids=["ODB++", "IPC-2581"],
)
def test_a_designs_panel_is_reported(tmp_path, content):
    layout = read(tmp_path, content)
    assert as_rows(layout) == BOARD
    assert warned(layout, "set `boards_per_panel: 6`")


def test_a_name_without_a_value_puts_no_two_parts_on_one_reel(tmp_path):
    top = "CMP 1 0 0 0 N R1 Resistor\nCMP 1 1 0 0 N R2 Resistor\n"
    layout = read(tmp_path, tarred(job_with({TOP: top, BOTTOM: None})))
    assert len(set(names(layout).values())) == 2


def test_a_property_may_mark_a_part_off(tmp_path):
    bottom = JOB[BOTTOM] + "PRP Config 'do not fit'\n"
    assert "U1" in reasons(read(tmp_path, tarred(JOB | {BOTTOM: bottom})))


def test_a_property_that_only_looks_like_a_mark_leaves_nothing_off(tmp_path):
    bottom = JOB[BOTTOM] + "PRP No_Load_Current '1mA'\nPRP Features 'No load needed'\n"
    assert reasons(read(tmp_path, tarred(JOB | {BOTTOM: bottom}))) == SKIPPED


def test_parts_that_depend_on_a_variant_are_reported(tmp_path):
    bottom = "@0 .comp_variant_list\n&0 full\n" + JOB[BOTTOM].replace("LM358", "LM358;0=0")
    assert warned(read(tmp_path, tarred(JOB | {BOTTOM: bottom})), "variants are not read")


def test_a_connector_with_pegs_is_placed_and_classed_by_its_outline(tmp_path):
    pins = '<Pin type="SURFACE"/>' * 4 + "</Package>"
    layout = read(tmp_path, IPC_2581.replace("</Package>", pins))
    classes = {each.row.designator: each.handling.part_class for each in layout.placed}
    assert (classes["J1"], layout.warnings) == ("ic", [])


def test_a_second_bom_is_reported(tmp_path):
    lite = '</Bom><Bom name="lite"><BomItem><RefDes name="U1" populate="false"/></BomItem></Bom>'
    layout = read(tmp_path, IPC_2581.replace("</Bom>", lite))
    assert as_rows(layout) == BOARD
    assert warned(layout, "only the BOM full is read, not lite")


def test_xpedition_gives_its_parts_and_not_its_fiducials(tmp_path):
    layout = read(tmp_path, XPEDITION)
    assert [row[:5] for row in as_rows(layout)] == [BOARD[0][:5], BOARD[2][:5]]
    assert list(names(layout).values()) == ["17-0402-A", "2210045"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (tarred(JOB)[:200], "not a readable archive"),
        (tarred(JOB | {BOTTOM: "#\nCMP 2 38.1\n"}), "comp_._bot/components, line 2: not a comp"),
        (IPC_2581[:900], "not valid XML"),
        (IPC_2581.replace('<Location x="3" y="2"/>', ""), r"line \d+: found no position"),
        ('<IPC-2581 revision="B"/>', "has no components"),
        (XPEDITION[:140], "cut short"),
    ],
    ids=["tgz", "record", "XML", "no position", "bare board", "Xpedition"],
)
def test_a_broken_design_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@given(st.sampled_from([*DESIGNS.values(), JOB[TOP].encode(), XPEDITION.encode()]), st.data())
def test_a_damaged_design_is_read_or_refused_but_never_crashes(tmp_path_factory, content, data):
    start = data.draw(st.integers(0, len(content)))
    junk = data.draw(st.binary(max_size=4) | st.text('";\n <>=1e.', max_size=4).map(str.encode))
    damaged = content[:start] + junk + content[start + data.draw(st.integers(0, 9)) :]
    with suppress(InputError):
        layout = read(tmp_path_factory.getbasetemp(), damaged)
        assert all(each.name and 0 <= each.row.rotation <= 360 for each in layout.placed)
