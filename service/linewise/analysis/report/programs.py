"""The page of one board's programs on one line."""

from collections import defaultdict
from html import escape
from itertools import pairwise

from linewise.analysis.program_gains import Compared, Gains, MachineGain
from linewise.analysis.report.drawings import bank_drawing, path_drawing
from linewise.analysis.report.markup import document, table
from linewise.domain.plant import Plant
from linewise.domain.programs import LineProgram, MachineProgram


def program_page(plant: Plant, gains: Gains, passes: list[Compared]) -> str:
    without = f", without {', '.join(gains.stopped)}" if gains.stopped else ""
    panel = f" A panel holds {gains.boards_per_panel} boards." if gains.boards_per_panel > 1 else ""
    verdict = "confirms every time within 0.1%" if gains.ok else "<strong>disagrees</strong>"
    body = f"""<p class="headline"><strong>{gains.cycle_seconds:.2f} s per board</strong>, against
{gains.file_order_cycle_seconds:.2f} s in the file's order:
<strong>{gains.gain:.1%} less</strong>.</p>
<p class="note">The simulator ran each program, and {verdict}.{panel} Times hold in the model, with
the plant file's motion figures. The file's order has the same placements on each machine, and its
feeders side by side in the order of first use.</p>
{"".join(_pass(plant, each) for each in passes)}"""
    return document(f"Programs for {gains.board} on {gains.line}{without}", body)


def _pass(plant: Plant, each: Compared) -> str:
    figures, program = each.figures, each.program
    portion = f", pass {figures.portion}" if program and program.portions > 1 else ""
    headings = (
        "Machine",
        "Placements",
        "Feeders",
        "File's order, s",
        "Programmed, s",
        "Gain",
        "Simulated, s",
    )
    machines = (
        _machine(plant, program, own, each.in_file_order[own.machine])
        for own in figures.machines
        if program and own.program
    )
    return f"""<section><h2>{figures.side.capitalize()} side{portion}</h2>
<p class="note">{figures.cycle_seconds:.2f} s per board, set by {escape(figures.bottleneck)}.
Placements are per panel, and times per board with set-up.</p>
{table(headings, (own.cells() for own in figures.machines))}
{"".join(machines)}</section>"""


def _machine(plant: Plant, program: LineProgram, gain: MachineGain, before: MachineProgram) -> str:
    board, line = plant.board_by_id[program.board], plant.line_by_id[program.line]
    machine = next(each for each in line.machines if each.id == gain.machine)
    own, fixed = program.machines[machine.id], plant.fixed_slots(machine)
    widths = plant.reel_widths | {
        each.part: plant.reel_width(line, each) for each in board.components_on(program.side)
    }
    feeders = [(slot, widths[part], part) for part, slot in (fixed | own.slots).items()]
    size = plant.machine_models[machine.model].feeder_slots or 0
    paths = (
        f"<figure><figcaption>{title}: {seconds:.2f} s{_trips(plant, program, shown)}</figcaption>"
        f"{path_drawing(board, program.side, shown, title)}</figure>"
        for title, seconds, shown in (
            ("The file's order", gain.file_order_seconds, before),
            ("Programmed", gain.seconds, own),
        )
    )
    reading = "Each line is one trip, without its way from the feeders and back."
    if turret := plant.machine_models[machine.model].turret:
        reading = (
            f"The line is the table's path. A move that takes under {turret.index_seconds:g} s"
            " costs nothing, as the turret takes that long, so the quickest path need not be tidy."
        )
    bank = bank_drawing(size, feeders, program.parts[machine.id], fixed)
    return f"""<article><h3>{escape(machine.id)} <span>{escape(machine.model)}</span></h3>
<div class="pair">{"".join(paths)}</div>
<p class="note">{reading} Colours run from blue at the ring to orange at the end, and grey parts go
to other machines. Below is the feeder bank, with each reel's placements.
{"Fixed reels are grey." if fixed else ""}</p>
<div class="chart">{bank}</div></article>"""


def _trips(plant: Plant, setup: LineProgram, program: MachineProgram) -> str:
    if not program.picks:
        return ""
    board = plant.board_by_id[setup.board]
    nozzles = {each.part: plant.nozzle(each.part_class) for each in board.components_on(setup.side)}
    by_head = defaultdict(list)
    for head, index in zip(program.heads, program.order, strict=True):
        by_head[head].append(nozzles[board.panel(setup.side)[index].part])
    changes = sum(old != new for own in by_head.values() for old, new in pairwise([own[-1], *own]))
    return f"; trips: {len(program.picks)}; nozzle changes: {changes}"
