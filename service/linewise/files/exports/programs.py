"""One machine's program as the floor takes it: in order, by slot, and as an OpenPnP board."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

from linewise.domain.board import Board, Spot
from linewise.domain.fields import Side
from linewise.domain.plant import Plant
from linewise.domain.programs import LineProgram, MachineProgram
from linewise.files.boards.placements import Placement
from linewise.files.exports.stores import Cell, Sheet

_ORDER = "step trip pick head slot copy designator part x_mm y_mm rotation"
_LOADING = "first_slot slots part class nozzle placements_per_panel fixed"
_IDLE = MachineProgram(seconds=0, feeders=(), order=())


class Step(NamedTuple):
    number: int
    trip: int | None
    pick: int | None
    """Its turn among the trip's picks, which is not that among its placements."""
    head: int | None
    slot: int
    copy: int
    """Which repeat of the board's placements on the panel, from 1."""
    spot: Spot


def steps_of(board: Board, side: Side, program: MachineProgram) -> Iterator[Step]:
    panel = board.panel(side)
    carried = {
        index: (trip, picks.index(head) + 1, head)
        for trip, (picks, places) in enumerate(program.trips(), 1)
        for head, index in places
    }
    for turn, index in enumerate(program.order):
        trip, pick, head = carried.get(index, (None, None, None))
        copy, spot = index * board.copies // len(panel) + 1, panel[index]
        yield Step(turn + 1, trip, pick, head, program.slots[spot.part], copy, spot)


def position(spot: Spot | Placement) -> tuple[float, float, float]:
    x, y, rotation = (round(each, 4) + 0.0 for each in (spot.x_mm, spot.y_mm, spot.rotation))
    return x, y, rotation


def label(program: LineProgram, machine: str) -> str:
    """For the names of files."""
    portion = f"-{program.portion}" if program.portions > 1 else ""
    return f"{machine}-{program.side}{portion}"


def order_sheet(plant: Plant, program: LineProgram, machine: str) -> Sheet:
    steps = steps_of(
        plant.board_by_id[program.board], program.side, program.machines.get(machine, _IDLE)
    )
    rows = [
        (*step[:6], step.spot.designator, step.spot.part, *position(step.spot)) for step in steps
    ]
    return Sheet("order", _ORDER.split(), label(program, machine), list(rows))


def loading_sheet(plant: Plant, program: LineProgram, machine: str) -> Sheet:
    """With the machine's fixed reels, whether the board uses them or not."""
    line = plant.line_by_id[program.line]
    fixed = plant.fixed_slots(next(each for each in line.machines if each.id == machine))
    components = {c.part: c for c in plant.board_by_id[program.board].components_on(program.side)}
    rows: list[tuple[Cell, ...]] = []
    for part, slot in sorted(
        (fixed | program.machines.get(machine, _IDLE).slots).items(), key=lambda p: p[1]
    ):
        own = components.get(part)
        width = plant.reel_width(line, own) if own else plant.reel_widths[part]
        kind = (own.part_class, plant.nozzle(own.part_class)) if own else (None, None)
        count = program.parts.get(machine, {}).get(part, 0)
        rows.append((slot, width, part, *kind, count, "yes" if part in fixed else None))
    return Sheet("slots", _LOADING.split(), label(program, machine), rows)


def openpnp_board(plant: Plant, program: LineProgram, machine: str) -> bytes:
    """The machine's share of the whole panel. Bottom parts are seen from the top."""
    board, side = plant.board_by_id[program.board], program.side
    root = ElementTree.Element("openpnp-board", version="1.1", name=f"{board.id} {machine}")
    _add_location(root, "dimensions", *board.span_mm(side), 0)
    placements = ElementTree.SubElement(root, "placements")
    names = _unique_names(board.panel(side))
    for index in program.machines.get(machine, _IDLE).order:
        spot = board.panel(side)[index]
        attributes = {
            "version": "1.4",
            "id": names[index],
            "side": side.capitalize(),
            "part-id": spot.part,
            "type": "Placement",
            "enabled": "true",
        }
        placement = ElementTree.SubElement(placements, "placement", attributes)
        _add_location(placement, "location", *position(spot))
    ElementTree.indent(root)
    document: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return document + b"\n"


def _unique_names(panel: tuple[Spot, ...]) -> list[str]:
    """OpenPnP tells placements apart by id, so a designator that repeats is numbered: R1#2."""
    totals, seen, names = Counter(each.designator for each in panel), Counter[str](), []
    for name in (each.designator for each in panel):
        seen[name] += 1
        names.append(f"{name}#{seen[name]}" if totals[name] > 1 else name)
    return names


def _add_location(parent: ElementTree.Element, tag: str, x: float, y: float, turn: float) -> None:
    figures = {"x": x, "y": y, "z": 0, "rotation": turn}
    texts = {name: f"{value:.4f}" for name, value in figures.items()}
    ElementTree.SubElement(parent, tag, {"units": "Millimeters"} | texts)
