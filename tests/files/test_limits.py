import gzip
import io
import struct
import zipfile

import pytest

from linewise.domain.errors import InputError
from linewise.files import limits, read_plant
from tests.files.samples import ods, parts_table, read, tarred, workbook, write, zipped

HEADINGS = ["Ref", "X", "Y", "Value"]


def with_member(name, content):
    """A workbook with one part of its archive replaced."""
    original, changed = zipfile.ZipFile(io.BytesIO(workbook([HEADINGS]))), io.BytesIO()
    with zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for member in original.namelist():
            if member != name:
                archive.writestr(member, original.read(member))
        archive.writestr(name, content)
    return changed.getvalue()


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: b" " * (limits.MAX_FILE_BYTES + 1), "32,000,000 bytes"),
        (lambda: "Ref,X,Y\n" + "C1,1,2\n" * (limits.MAX_ROWS + 1), "100,000 rows"),
        (lambda: "x" * (limits.MAX_LINE_CHARACTERS + 1), "100,000 characters in a line"),
        (lambda: "Ref,X,Y" + ",z" * limits.MAX_COLUMNS, "256 columns"),
        (lambda: workbook([[]] * limits.MAX_ROWS + [HEADINGS]), "100,000 rows"),
        (lambda: workbook([[]] * 5000 + [[None] * 1000 + ["x"]]), "3,000,000 cells"),
        (lambda: workbook([["x" * 30_000] * 50] * 50), "64,000,000 bytes once unpacked"),
    ],
    ids=["bytes", "rows", "line", "columns", "xlsx rows", "one far cell", "one text used often"],
)
def test_a_file_past_a_limit_is_refused_with_that_limit(tmp_path, make, limit):
    with pytest.raises(InputError, match=f"too large: the limit is {limit}"):
        read(tmp_path, make())


@pytest.mark.parametrize("is_size_true", [True, False])
def test_a_workbook_that_unpacks_too_far_is_refused_whatever_it_claims(tmp_path, is_size_true):
    size = limits.MAX_UNPACKED_BYTES + 1
    content = with_member("xl/sharedStrings.xml", b" " * size)
    if not is_size_true:
        content = content.replace(struct.pack("<I", size), struct.pack("<I", 100))
    with pytest.raises(InputError, match=r"once unpacked|not a readable Excel workbook"):
        read(tmp_path, content)


COMPONENTS = "job/steps/pcb/layers/comp_+_top/components"
REPEATED = '<table:table-row table:number-rows-repeated="{}">{}</table:table-row>'
CELLS = '<table:table-cell table:number-columns-repeated="{}" office:value="1"/>'


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: tarred({COMPONENTS: " " * 20_000}), "10,000 bytes once unpacked"),
        (lambda: zipped({COMPONENTS: " " * 20_000}), "10,000 bytes once unpacked"),
        (lambda: zipped({f"{COMPONENTS}.gz": gzip.compress(bytes(20_000))}), "10,000 bytes once"),
        (lambda: tarred({"job/features": " " * 2_000_000}), "1,000,000 bytes in a tar archive"),
        (lambda: tarred({f"{n}": "" for n in range(101)}), "100 files in an archive"),
        (
            lambda: zipped({"a.zip": zipped({"b.zip": zipped({"c.zip": zipped({"d": ""})})})}),
            "3 nested",
        ),
        (lambda: "<IPC-2581>" + "<a>" * 64, "64 levels of XML"),
        (lambda: "<IPC-2581>" + "<a/>" * 1000, "1,000 XML elements"),
        (lambda: ods(REPEATED.format(200_000, CELLS.format(1))), "100,000 rows"),
        (lambda: ods(REPEATED.format(9000, CELLS.format(9000))), "3,000,000 cells"),
    ],
    ids=[
        "tar",
        "zip",
        "a packed member",
        "unwanted members",
        "members",
        "archives",
        "depth",
        "elements",
        "ods rows",
        "ods cells",
    ],
)
def test_an_archive_or_xml_past_a_limit_is_refused(tmp_path, monkeypatch, make, limit):
    monkeypatch.setattr(limits, "MAX_DESIGN_BYTES", 10_000)
    monkeypatch.setattr(limits, "MAX_TAR_BYTES", 1_000_000)
    monkeypatch.setattr(limits, "MAX_ARCHIVE_ENTRIES", 100)
    monkeypatch.setattr(limits, "MAX_XML_ELEMENTS", 1000)
    with pytest.raises(InputError, match=f"too large: the limit is {limit}"):
        read(tmp_path, make())


def test_an_endless_name_in_a_tar_archive_is_refused(tmp_path):
    with pytest.raises(InputError, match="a header is too long"):
        read(tmp_path, tarred({"x" * 200_000: ""}))


def test_an_endless_xml_tag_is_refused(tmp_path):
    with pytest.raises(InputError, match="4,000,000 bytes in a tag"):
        read(tmp_path, '<IPC-2581 a="' + "x" * 7_000_000)


def test_xml_entities_are_never_expanded(tmp_path):
    with pytest.raises(InputError, match="declares entities"):
        read(tmp_path, '<!DOCTYPE IPC-2581 [<!ENTITY a "b">]><IPC-2581>&a;</IPC-2581>')


def test_a_range_of_a_million_designators_is_refused(tmp_path):
    with pytest.raises(InputError, match="the limit is 100,000 designators"):
        read(tmp_path, parts_table(("C1", "1u", "0402")), bom="Ref,Value\nC1-C999999,1u\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 10}]\n" for n in range(9)),
            "the limit is 500,000 values",
        ),
        ("a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(30)), "20 levels"),
        ("[" * 21 + "a" + "]" * 21, "the limit is 20 levels"),
        ("[" * 100_000, "nest"),
        ("a: &a [*a]", "no complete &a"),
        ("#" * (limits.MAX_PLANT_BYTES + 1), "the limit is 8,000,000 bytes"),
    ],
    ids=["wide aliases", "deep aliases", "nesting", "endless nesting", "a cycle", "bytes"],
)
def test_a_plant_past_a_limit_is_refused_with_that_limit(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_plant(write(tmp_path, "plant.yaml", content))
