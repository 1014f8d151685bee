"""The headings of placement files and BOMs."""

from linewise.files.headings import Vocabulary

_DESIGNATOR = """designator, designators, refdes, ref designator, ref designators,
    reference designator, reference designators, ref, refs, reference, references, part reference,
    part references, component ref, part id, ref id, comp id, parts, bauteil, referenz, repère,
    referencia, riferimento, 位号, 位號, 元件位号, 元件标号, リファレンス, リファレンス番号,
    回路記号, 回路番号, 部品記号, 参照番号, ロケーション, 레퍼런스, 참조번호, 부품위치,
    позиционное обозначение, поз обозначение, обозначение"""
_DISTRIBUTORS = """digikey, mouser, farnell, newark, element14, rs, rs components, arrow, avnet,
    tme, reichelt, distrelec, conrad, future, verical, tti, rutronik, chip1stop"""
_NUMBERS = "part number, part number 1, part no, part, pn, no, number, order code, sku"
_STOCK_NUMBERS = ", ".join(
    f"{seller} {number}"
    for seller in f"{_DISTRIBUTORS}, distributor, vendor, supplier".split(",")
    for number in _NUMBERS.split(",")
)
_PART_HEADINGS = {
    "value": """value, val, comment, comp value, part value, component value, designation, wert,
        valeur, valor, 值, 参数, 注释, 规格, 規格, 定数, 値, 값, 규격, номинал, значение""",
    "package": """footprint, package, pattern, pcb footprint, footprint name, package name,
        package reference, package case, package footprint, case package, case, pkg, comp package,
        sym name, symbol name, decal, pcb decal, part decal, land pattern, shape, cell name,
        gehäuse, bauform, boîtier, 封装, 封裝, パッケージ, フットプリント, 形状, 패키지,
        корпус, посадочное место""",
    "part_number": """mpn, manufacturer part number, manufacturer part, manufacturer part no,
        manufacturer part number 1, manufacturer pn, mfr part number, mfr part no, mfr part, mfr pn,
        mfr no, mfg part number, mfg part no, mfg part, mfg pn, manf#, part number, part no,
        part num, pn, internal part number, ipn, lcsc, lcsc part, lcsc part number, lcsc part no,
        lcsc parts number, lcsc pn, jlcpcb part, jlcpcb part number, jlc part, supplier part,
        supplier part number, supplier part number 1, artikelnummer, 料号, 型号, 物料编码, 型番,
        型名, 品番, 部品番号, 품번, артикул""",
    "stock_number": f"""{_STOCK_NUMBERS}, {_DISTRIBUTORS}, order code, stock code, stock number,
        sku, spn, dpn, bestellnummer""",
    "device": "device, device name, comp device type, part type, part name, libref, cmp name",
    "description": """description, desc, descr, part description, beschreibung, 描述, 説明, 설명,
        описание""",
    "rating": "voltage, voltage rating, rated voltage, tolerance, tol, dielectric, power, rating",
    "dnp": """dnp, dni, dnf, dnm, do not populate, do not place, do not fit, do not install,
        no pop, no stuff, not fitted, exclude from board, exclude from bom, exclude from assembly,
        exclude from position files, exclude, excluded, bom ignore, nc, nm, np""",
    "fitted": """fitted, fit, populate, populated, pop, place, mount, mounted, install, installed,
        assemble, assembly, stuff, bestückt, bestücken, bestückung, placed, load, loaded,
        assembled, stuffed, include, included, monté, montar, montado, 贴装, 是否贴装, 是否贴片,
        実装, 実装有無, 실장, устанавливать""",
    "remark": """option, options, note, notes, remark, remarks, variant, config, status, comments,
        assembly note, assembly notes, assembly option, bemerkung, 备注, 備考, 비고, примечание""",
    "is_smd": "smd, smt, is smd",
    "technology": """mounting type, mount type, mounting, mounting style, mounting technology,
        technology, type, component type, assembly type, smd tht,
        smt tht, smd thd, smd th, smt th""",
    "class": "class, part class, placement class, machine class, klasse",
    "quantity": """quantity, qty, qnty, quantity per pcb, qty per pcb, quantity per board,
        qty per board, count, menge, anzahl, 数量, 用量, 員数, 수량, количество, кол""",
    # A designator in some tools, and a device or value in others.
    "name": """name, part, component, component name, element, comp, 名称, 部品名, 品名, 부품명,
        наименование""",
}


def _axis(letter: str) -> str:
    spellings = """mid @, center @, centre @, @ center, @ centre, centroid @, pos @, @ pos,
        position @, @ position, location @, @ location, loc @, @ loc, @ coord, coord @,
        @ coordinate, coordinate @, sym @, symbol @, sym center @, @, @ mm, @ mil, @ mils, @ in,
        @ inch, pos @ mm, center @ mm, mid @ mm, @坐标, 中心@, @座標, 座標@, @좌표,
        координата @, центр @, origin @, ref @, pad @"""
    return spellings.replace("@", letter)


PLACEMENT_HEADINGS = Vocabulary(
    {
        "designator": _DESIGNATOR,
        "x": _axis("x"),
        "y": _axis("y"),
        "rotation": """rotation, rot, rotate, angle, orientation, orient, theta, sym rotate,
            rotation deg, angle deg, drehung, winkel, 角度, 旋转角度, 回転, 回転角, 回転角度,
            각도, 회전, угол, поворот, r, a""",
        "side": """side, layer, tb, top/bottom, top/bot, board side, pcb side, placement side,
            surface, placed side, mount side, mounting side, layer name, seite, lage, face,
            lado, cara, 层, 板层, 面, 面别, 层别, 実装面, 配置面, 면, 실장면,
            сторона, слой""",
        "mirror": "mirror, mirrored, sym mirror, flip, flipped, is bottom, on bottom",
        "pins": "pins, pin count, pads",
        **_PART_HEADINGS,
    },
    required=("designator", "x", "y"),
    stand_ins={"designator": "name"},
)
BOM_HEADINGS = Vocabulary(
    {
        "designator": _DESIGNATOR + ", location, locations, position, positions, components",
        **_PART_HEADINGS,
    },
    required=(
        "designator",
        "value or package or part_number or description or device or name or stock_number or dnp",
    ),
    stand_ins={"designator": "name"},
)
