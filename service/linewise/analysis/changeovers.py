"""One line's changeovers, carried out in turn with the plant's own times."""

from math import inf

from linewise.domain.changeovers import extra_minutes
from linewise.domain.plan import Pass, Plan, Run
from linewise.domain.plant import Line, Plant
from linewise_sim.feeders import FeederBank, Rack, ReelChange


class Changeovers:
    def __init__(self, plant: Plant, plan: Plan, line: Line) -> None:
        self._plant, self._plan, self._line = plant, plan, line
        self._before: tuple[Run, Pass] | None = None
        self.bank = feeder_bank(plant, line)
        for status in (each for each in plan.lines if each.line == line.id):
            self.bank.seat({each.machine: each.slots for each in status.machines})
            self.bank.change(
                ReelChange({}, {}, {each.machine: each.reels for each in status.machines})
            )

    def seconds(
        self, run: Run, each: Pass, first_board: str | None, prepared: float = inf
    ) -> float:
        """For the next pass. `first_board` is what the line is set up for at the start."""
        line, moves = self._line, each.feeder_moves
        board, carries_on = first_board, first_board == run.board
        if self._before:
            board = self._before[0].board
            had, has = self._plan.allocation_of(*self._before), self._plan.allocation_of(run, each)
            carries_on = (had.board, had.side, had.portion) == (has.board, has.side, has.portion)
            is_refit = carries_on and had is not has and not line.feeder_mount_minutes
            moves = max(
                moves,
                len(has.reels - had.reels)
                if is_refit
                else len(has.feeder_moves) * (not carries_on),
            )
        self._before = run, each
        minutes = 0 if carries_on else fixed_minutes(self._plant, line, board, run.board)
        mounting = self.bank.change(ReelChange(each.unmount, each.trolley, each.mount), prepared)
        return 60 * (minutes + moves * line.feeder_move_minutes) + mounting

    def check_slots(self, run: Run, each: Pass) -> None:
        """After its changeover. A pass that is no estimate must find its programs' slots."""
        self.bank.seat(each.slots)
        loads = () if each.estimated else self._plan.allocation_of(run, each).machines
        self.bank.check_slots({load.machine: load.slots for load in loads})


def fixed_minutes(plant: Plant, line: Line, before: str | None, after: str) -> float:
    """A changeover's time apart from reels: the line's own, and that of the rules for tags."""
    old, new = plant.board_by_id.get(before or ""), plant.board_by_id[after]
    return line.changeover_minutes + (
        extra_minutes(plant.changeover_rules, old.tags, new.tags) if old else 0
    )


def feeder_bank(plant: Plant, line: Line) -> FeederBank:
    """With nothing on it but its fixed reels."""
    racks = {}
    for machine in line.machines:
        slots = plant.machine_models[machine.model].feeder_slots
        racks[machine.id] = Rack(
            inf if slots is None else slots, frozenset(plant.fixed_reels(machine))
        )
    swap = None if line.trolley_swap_minutes is None else line.trolley_swap_minutes * 60
    return FeederBank(racks, plant.reel_widths, line.feeder_mount_minutes * 60, swap)
