"""One small board, written as each tool writes it, and ways to put samples on disk."""

import io
import tarfile
import zipfile

import xlsxwriter

from linewise.files.boards.layout import read_layout
from linewise.files.boards.settings import BoardSource

# Designator, side, x and y in mm, rotation, value and package. The lengths are round in inches too.
BOARD = [
    ("C1", "top", 12.7, 25.4, 90, "100n 50V", "C0402"),
    ("R1", "top", 25.4, -5.08, 0, "10", "0603"),
    ("U1", "bottom", 38.1, 2.54, 270, "LM358", "SOIC-8"),
]

ALTIUM_PREAMBLE = """\
Altium Designer Pick and Place Locations
C:\\Boards, old\\Pick Place for demo.txt

==========================================
File Design Information:

Date:       04/01/27
Variant:    No variations
Units used: mil

"""

EXPORTS = {
    "KiCad 8": """\
### Footprint positions - created on 2027-01-04 ###
## Unit = mm, Angle = deg.
## Side : All
# Ref     Val       Package       PosX       PosY       Rot  Side
C1        100n 50V  C0402      12.7000    25.4000   90.0000  top
R1        10        0603       25.4000    -5.0800    0.0000  top
U1        LM358     SOIC-8     38.1000     2.5400  -90.0000  bottom
## End
""",
    "KiCad 2013, in inches": """\
### Module positions - created on 04/01/2013 ###
## Unit = inches, Angle = deg.
# Ref    Val                  Package         PosX       PosY        Rot     Side
C1       100n 50V         C0402               0.5000     1.0000      90.0    F.Cu
R1       10               0603                1.0000    -0.2000       0.0    F.Cu
U1       LM358            SOIC-8              1.5000     0.1000     270.0    B.Cu
""",
    "KiCad CSV, with quoted and whole numbers": """\
Ref,Val,Package,PosX,PosY,Rot,Side
"C1","100n 50V","C0402","12.7","25.4","90","top"
"R1","10","0603",25.4,-5.08,0,top
"U1","LM358","SOIC-8",38.1,2.54,270,bottom
""",
    "Altium text, with a description over several lines": ALTIUM_PREAMBLE
    + """\
Designator Comment    Layer       Footprint Center-X(mil) Center-Y(mil) Rotation Description
C1         "100n 50V" TopLayer    C0402     500.000       1000.000      90       "Ceramic

capacitor"
R1         10         TopLayer    0603      1000.000      -200.000      360      "0.06" long"
U1         LM358      BottomLayer SOIC-8    1500.000      100.000       270      ""
""",
    "Altium CSV": ALTIUM_PREAMBLE
    + """\
"Designator","Comment","Layer","Footprint","Center-X(mil)","Center-Y(mil)","Rotation"
"C1","100n 50V","TopLayer","C0402","500.000","1000.000","90"
"R1","10","TopLayer","0603","1000.000","-200.000","0"
"U1","LM358","BottomLayer","SOIC-8","1500.000","100.000","270"
""",
    "Protel text, with shifted columns": """\
Designator Footprint   Mid X    Mid Y    Ref X    Ref Y    Pad X    Pad Y TB Rotation Comment

C1         C0402      500mil  1000mil   490mil   990mil   480mil   980mil  T    90.00 100n 50V
R1 0603 1000mil -200mil 990mil -190mil 980mil -180mil T 0.00 10
U1         SOIC-8              1500mil 100mil 1490mil 90mil 1480mil 80mil  B   270.00 LM358
""",
    "EasyEDA, where the centre is not the first position": """\
Designator\tFootprint\tRef X\tRef Y\tMid X\tMid Y\tLayer\tRotation\tComment
"C1"\t"C0402"\t"1mm"\t"1mm"\t"12.7mm"\t"25.4mm"\t"T"\t"90"\t"100n 50V"
"R1"\t"0603"\t"2mm"\t"2mm"\t"25.4mm"\t"-5.08mm"\t"T"\t"0"\t"10"
"U1"\t"SOIC-8"\t"3mm"\t"3mm"\t"38.1mm"\t"2.54mm"\t"B"\t"270"\t"LM358"
""",
    "DipTrace, with decimal commas": """\
RefDes;Name;X (mm);Y (mm);Side;Rotate;Value
C1;C0402;12,7;25,4;Top;90,0;100n 50V
R1;0603;25,4;-5,08;Top;0,0;10
U1;SOIC-8;38,1;2,54;Bottom;270,0;LM358
""",
    "gEDA, with its unit below the header": """\
# PcbXY Version 1.0
# RefDes, Description, Value, X, Y, rotation, top/bottom
# X,Y in mils.  rotation in degrees.
# --------------------------------------------
C1,"C0402","100n 50V",500.00,1000.00,90,top
R1,"0603","10",1000.00,-200.00,0,top
U1,"SOIC-8","LM358",1500.00,100.00,270,bottom
""",
    "Eagle part list": """\
Partlist

Part     Value          Package      Library        Position (mil)        Orientation

C1       100n 50V       C0402        rcl            (500 1000)            R90
R1       10             0603         rcl            (1000 -200)           R0
U1       LM358          SOIC-8       linear         (1500 100)            MR270
""",
    "Allegro report": """\
REFDES,COMP_VALUE,COMP_PACKAGE,SYM_X,SYM_Y,SYM_ROTATE,SYM_MIRROR
C1,100n 50V,C0402,12.7,25.4,90.000,NO
R1,10,0603,25.4,-5.08,0.000,NO
U1,LM358,SOIC-8,38.1,2.54,270.000,YES
""",
    "Proteus, with no header": """\
Units used = "thou"

"C1","100n 50V","C0402",TOP,90,500,1000
"R1","10","0603",TOP,0,1000,-200
"U1","LM358","SOIC-8",BOT,270,1500,100
""",
    "Japanese": """\
回路記号,定数,パッケージ,X座標,Y座標,回転角度,実装面
C1,100n 50V,C0402,12.7,25.4,90,部品面
R1,10,0603,25.4,-5.08,0,部品面
U1,LM358,SOIC-8,38.1,2.54,270,半田面
""",
    "no header, with the package before the value": """\
C1,C0402,100n 50V,12.7,25.4,90,top
R1,0603,10,25.4,-5.08,0,top
U1,SOIC-8,LM358,38.1,2.54,270,bottom
""",
    "a report with a rule, a repeated header and a total": """\
Part ID|Package|Value|X (in)|Y (in)|Angle|Side
-------|-------|-----|------|------|-----|----
C1|C0402|100n 50V|0.5|1|90|Front
Part ID|Package|Value|X (in)|Y (in)|Angle|Side
R1|0603|10|1|-0.2|0|Front
U1|SOIC-8|LM358|1.5|0.1|270|Back
Total|||3|0.9|360|
""",
}


def workbook(*sheets):
    """The bytes of an xlsx file with these sheets, each a list of rows."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd.mm.yyyy hh:mm"}) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return content.getvalue()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method, compresslevel=1) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def tarred(files, mode="w:gz"):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode=mode) as archive:
        for name, data in files.items():
            data = data if isinstance(data, bytes) else data.encode()
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return content.getvalue()


def ods(*rows, before=""):
    """The bytes of an ods file. A row is a list of cells or its XML, and so is a cell."""

    def cell(value):
        if not isinstance(value, str):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        text = f"<table:table-cell><text:p>{value}</text:p></table:table-cell>"
        return value if value.startswith("<") else text

    xml = "".join(
        row
        if isinstance(row, str)
        else f"<table:table-row>{''.join(map(cell, row))}</table:table-row>"
        for row in rows
    )
    sheet = f'{before}<table:table table:name="Sheet1">{xml}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "content.xml": f"<office:document-content>{sheet}</office:document-content>",
        }
    )


def write(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(folder, content, name="board.txt", bom=None, rules=(), **settings):
    """The layout of a placement file with this content."""
    write(folder, name, content)
    if bom is not None:
        settings["bom"] = write(folder, "bom.txt", bom).name
    return read_layout(BoardSource(file=name, **settings), folder, rules)


def parts_table(*parts):
    """A placement file for top-side parts given as (designator, value, package)."""
    rows = (
        f'{name},"{value}","{package}",{5 * n},0,0,top\n'
        for n, (name, value, package) in enumerate(parts)
    )
    return "Ref,Val,Package,PosX,PosY,Rot,Side\n" + "".join(rows)


def as_rows(layout):
    rows = (each.row for each in layout.placed)
    return [
        (r.designator, r.side, round(r.x_mm, 4), round(r.y_mm, 4), r.rotation, *r.part[:2])
        for r in rows
    ]


def names(layout):
    return {each.row.designator: each.name for each in layout.placed}


def reasons(layout):
    return {each.row.designator: each.reason for each in layout.skipped}


def warned(layout, text):
    return any(text in warning for warning in layout.warnings)
