"""How fast files are read and refused, and how well real exports are understood.

python -m benchmarks.files [--boards FOLDER]
"""

import argparse
import csv
import io
import json
import multiprocessing
import random
import tempfile
import time
import zipfile
from collections import Counter
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import xlsxwriter
from python_calamine import CalamineWorkbook

from linewise.domain.errors import InputError
from linewise.files import read_orders, read_plant
from linewise.files.boards.layout import read_layout
from linewise.files.boards.settings import BoardSource
from linewise.files.starter import write_starter

SIZES = (10_000, 20_000, 40_000)
REPEATS = 3
PACKAGES = ("C_0402_1005Metric", "R_0603_1608Metric", "SOT-23-5", "QFN-32-1EP_5x5mm", "ACME-7")
HEADINGS = ("Designator", "Value", "Package", "Mid X", "Mid Y", "Rotation", "Layer")


def placements(count):
    """Rows at random positions, with one part in twenty new, and a space in some values."""
    rng = random.Random(count)
    for number in range(1, count + 1):
        part = rng.randrange(count // 20)
        value = f"{part}n" + (" 50V" if part % 5 == 0 else "")
        x, y = (round(rng.uniform(0, 400), 4) for _ in "xy")
        side = rng.choice(("top", "bottom"))
        yield f"C{number}", value, PACKAGES[part % 5], x, y, rng.choice((0, 90, 180)), side


def write_csv(path, rows, encoding="utf-8"):
    with path.open("w", newline="", encoding=encoding) as file:
        csv.writer(file).writerows(rows)


def write_xlsx(path, rows):
    with xlsxwriter.Workbook(path) as workbook:
        sheet = workbook.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)


def write_odb(path, rows):
    """With two pins to a part, and no copper."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        packages = (f"PKG {name} 1 -1 -1 1 1\n" for name in PACKAGES)
        archive.writestr("job/steps/pcb/eda/data", "UNITS=MM\n" + "".join(packages))
        for layer in ("top", "bot"):
            records = (
                f"CMP {PACKAGES.index(package)} {x} {y} {turn} N {name} ???\nPRP Value '{value}'\n"
                + f"TOP 0 {x} {y} 0 N 0 0 1\n" * 2
                for name, value, package, x, y, turn, side in rows
                if side.startswith(layer)
            )
            name = f"job/steps/pcb/layers/comp_+_{layer}/components"
            archive.writestr(name, "UNITS=MM\n" + "".join(records))


def write_ipc2581(path, rows):
    components = (
        f'<Component refDes="{name}" packageRef="{package}" part="{value}" layerRef="{side}">'
        f'<Xform rotation="{turn}"/><Location x="{x}" y="{y}"/></Component>\n'
        for name, value, package, x, y, turn, side in rows
    )
    step = f'<CadData><Step name="pcb">{"".join(components)}</Step></CadData>'
    path.write_text(f'<IPC-2581><Ecad><CadHeader units="MILLIMETER"/>{step}</Ecad></IPC-2581>')


def board_files(folder, count):
    """Each kind of export, as the files that make one board."""
    rows = list(placements(count))
    write_csv(folder / "kicad.csv", [HEADINGS, *rows])
    yield "CSV", ["kicad.csv"]
    lines = ("{:9} {:16} {:20} {:10.4f} {:10.4f} {:9.4f}  {}\n".format(*row) for row in rows)
    header = "## Unit = mm\n# Ref     Val              Package    PosX  PosY  Rot  Side\n"
    (folder / "kicad.pos").write_text(header + "".join(lines))
    yield "KiCad .pos", ["kicad.pos"]
    lines = (
        f"{name:10} {package:20} {f'{x}mm {y}mm ' * 3} {side[0].upper()} {turn:.2f} {value}\n"
        for name, value, package, x, y, turn, side in rows
    )
    header = "Designator Footprint  Mid X  Mid Y  Ref X  Ref Y  Pad X  Pad Y TB  Rotation Comment\n"
    (folder / "protel.txt").write_text(header + "".join(lines))
    yield "Protel text", ["protel.txt"]
    lines = ("{0} {3} {4} {5} {1} {2}\n".format(*row) for row in rows)
    (folder / "eagle.mnt").write_text("".join(lines))
    yield "Eagle .mnt", ["eagle.mnt"]
    write_csv(folder / "cpl.csv", [(row[0], *row[3:]) for row in [HEADINGS, *rows]], "utf-16")
    write_csv(folder / "bom.csv", [row[:3] for row in [HEADINGS, *rows]])
    yield "UTF-16 CPL with a BOM", ["cpl.csv", "bom.csv"]
    write_xlsx(folder / "board.xlsx", [HEADINGS, *rows])
    yield "xlsx", ["board.xlsx"]
    write_odb(folder / "odb.zip", rows)
    yield "ODB++ archive", ["odb.zip"]
    write_ipc2581(folder / "design.xml", rows)
    yield "IPC-2581", ["design.xml"]


def seconds_for(action, *arguments):
    start = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - start


def best_seconds(action, *arguments):
    """Each run has a process of its own, so that none finds caches warm."""
    with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
        return min(pool.apply(seconds_for, (action, *arguments)) for _ in range(REPEATS))


def read_board(folder, names, count):
    source = BoardSource(file=names[0], bom=names[1] if names[1:] else None)
    layout = read_layout(source, folder)
    assert len(layout.placed) == count
    layout.components_per_board()


def only_split(folder, names):
    """The peer: the standard library, or calamine, cutting the same files into cells or tags."""
    for path in (folder / name for name in names):
        if path.suffix == ".xlsx":
            CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
        elif path.suffix == ".xml":
            ElementTree.parse(path)
        elif path.suffix == ".zip":
            with zipfile.ZipFile(path) as archive:
                for name in archive.namelist():
                    list(csv.reader(io.StringIO(archive.read(name).decode()), delimiter=" "))
        else:
            text = path.read_text("utf-16" if path.name == "cpl.csv" else "utf-8")
            list(csv.reader(io.StringIO(text), delimiter="," if path.suffix == ".csv" else " "))


def time_reading(folder, plant):
    seconds, peer = {}, {}
    for count in SIZES:
        for kind, names in board_files(folder, count):
            seconds[kind, count] = best_seconds(read_board, folder, names, count)
            peer[kind, count] = seconds_for(only_split, folder, names)
        rows = ((n, "sensor", f"{n:,}", f"{n % 28 + 1}/3/2027 18:00") for n in range(1, count + 1))
        write_csv(folder / "erp.csv", [("Work order", "Product", "Qty", "Due date"), *rows])
        seconds["Orders CSV", count] = best_seconds(read_orders, folder / "erp.csv", plant)
        peer["Orders CSV", count] = seconds_for(only_split, folder, ["erp.csv"])
    sizes = " | ".join(f"{count:,} rows" for count in SIZES)
    print(f"| Seconds | {sizes} | Splitting {SIZES[1]:,} rows only |\n|---|---|---|---|---|")
    for kind in dict.fromkeys(kind for kind, _ in seconds):
        timings = " | ".join(f"{seconds[kind, count]:.2f}" for count in SIZES)
        print(f"| {kind} | {timings} | {peer[kind, SIZES[1]]:.3f} |")


def oversized_files(folder):
    (folder / "huge.csv").write_bytes(b"C1,1,2\n" * 6_000_000)
    yield "42 MB of CSV", "huge.csv"
    (folder / "long.csv").write_bytes(b"Designator,X,Y\n" + b"C1,1,2\n" * 1_000_000)
    yield "1,000,000 rows", "long.csv"
    with zipfile.ZipFile(folder / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 300_000_000)
    yield "An xlsx that unpacks to 300 MB", "packed.xlsx"
    with xlsxwriter.Workbook(folder / "far.xlsx") as workbook:
        workbook.add_worksheet().write("XFD90000", "x")
    yield "An xlsx with one cell at XFD90000", "far.xlsx"
    with zipfile.ZipFile(folder / "packed.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("steps/pcb/layers/comp_+_top/components", b" " * 300_000_000)
    yield "An ODB++ archive that unpacks to 300 MB", "packed.zip"
    (folder / "deep.xml").write_text("<IPC-2581>" + "<a>" * 1_000_000)
    yield "XML nested 1,000,000 deep", "deep.xml"
    levels = (f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]\n" for n in range(1, 12))
    (folder / "aliases.yaml").write_text("a0: &a0 x\n" + "".join(levels))
    yield "YAML aliases for 10^11 values", "aliases.yaml"
    (folder / "deep.yaml").write_text("[" * 1_000_000)
    yield "YAML nested 1,000,000 deep", "deep.yaml"


def refuse(folder, name):
    with suppress(InputError):
        if name.endswith(".yaml"):
            read_plant(folder / name)
        else:
            read_layout(BoardSource(file=name), folder)
        raise AssertionError(f"{name} was accepted")


def time_refusals(folder):
    print("\n| Refused | Milliseconds |\n|---|---|")
    for kind, name in oversized_files(folder):
        print(f"| {kind} | {best_seconds(refuse, folder, name) * 1000:.1f} |")


def report_real_boards(folder):
    print("\n| File | Rows | Placed | Skipped | Unknown package |\n|---|---|---|---|---|")
    totals = Counter()
    for entry in json.loads((folder / "manifest.json").read_text(encoding="utf-8")):
        layout = read_layout(BoardSource(file=entry["file"], bom=entry["bom"]), folder)
        counts = {
            "rows": entry["rows_top"] + entry["rows_bottom"] + entry["rows_other_layer"],
            "placed": len(layout.placed),
            "skipped": len(layout.skipped),
            "unknown": sum(not each.is_known for each in layout.placed),
        }
        totals.update(counts)
        print(f"| {entry['file']} | {' | '.join(map(str, counts.values()))} |")
    print(f"| All | {' | '.join(map(str, totals.values()))} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--boards", type=Path, help="A folder of real exports with a manifest.")
    boards = parser.parse_args().boards
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plant_file, *_ = write_starter(folder / "plant.yaml")
        time_reading(folder, read_plant(plant_file))
        time_refusals(folder)
    if boards:
        report_real_boards(boards)


if __name__ == "__main__":
    main()
