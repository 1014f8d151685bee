"""Which programs are still to be made."""

from collections.abc import Iterator
from datetime import datetime

from linewise.domain.board import Board
from linewise.domain.plan import Allocation, Plan, passes_in_order
from linewise.domain.plant import Line
from linewise.domain.programs import LineProgram
from linewise.domain.state import State
from linewise.planning.allocation import Portion, allocate, as_balance
from linewise.planning.balancing import Balance, Obstacle, standard_balance
from linewise.planning.pacing import basis_of, by_board
from linewise.planning.programming.line import USUAL_SEARCH, Assignment, Search, program_line
from linewise.planning.rates import Rate, rate_book
from linewise.planning.slots import LineSlots, Slots, fixed_slots, settled_slots


class Backlog:
    """Hands out each assignment once. Every program that is `made` may change those that follow."""

    def __init__(self, state: State, tried: set[str] | None = None) -> None:
        """`tried` holds what has failed before, and gains what fails now."""
        self._state, self._plant, self._book = state, state.plant, rate_book(state.plant)
        self._tried = set() if tried is None else tried
        self._programs = dict(state.programs)
        self._by_board = by_board(self._programs)
        self.made: dict[str, LineProgram] = {}

    def make(self, assignment: Assignment, search: Search = USUAL_SEARCH) -> LineProgram:
        """Raises InputError if the reels do not fit."""
        self._tried.add(summary := self._summary(assignment))
        program = program_line(self._plant, assignment, search)
        self._tried.remove(summary)
        self._programs[program.name] = self.made[program.name] = program
        self._by_board = by_board(self._programs)
        return program

    def for_plan(self, plan: Plan, line: Line) -> Iterator[tuple[datetime, Assignment]]:
        """What a line's passes lack, in turn and each with its start."""
        if self._plant.has_motion(line) and plan.plant_fingerprint == self._book.fingerprint:
            follow = self._with_reels_followed if line.feeder_mount_minutes else self._afresh
            yield from (each for each in follow(plan, line) if self._is_untried(each[1]))

    def ahead(self) -> Iterator[Assignment]:
        """The standard set-ups that are missing, first those of boards on order."""
        ordered = {order.board for order in self._state.orders.values()}
        for board in sorted(self._plant.boards, key=lambda board: board.id not in ordered):
            for line in filter(self._plant.has_motion, self._plant.lines):
                yield from filter(self._is_untried, self.standards(board, line))

    def standards(self, board: Board, line: Line) -> Iterator[Assignment]:
        """They start from `seconds_per_part`, so that they depend on the plant alone."""
        for number, portion in enumerate(self._portions(board, line)):
            if not portion.standard_program:
                plain = self._book.rough(board.id, line.id, ())
                assert isinstance(plain, Rate)
                start = standard_balance(plain.portions[number].task)
                assert isinstance(start, Balance)
                taken = fixed_slots(self._plant, line)
                yield Assignment(board, line, (), plain.portions[number], start, taken, True)

    def without(self, board: Board, line: Line, stopped: tuple[str, ...]) -> Iterator[Assignment]:
        """For a breakdown, once the standard set-ups have been made."""
        found = allocate(self._plant, board, line, stopped, self._by_board[board.id])
        for allocation in () if isinstance(found, Obstacle) or not stopped else found:
            if portion := self._portion(allocation):
                yield self._beside_the_standard(allocation, portion)

    def _afresh(self, plan: Plan, line: Line) -> Iterator[tuple[datetime, Assignment]]:
        """On a line that is set up anew for each board."""
        job = self._state.jobs.get(line.id)
        for run, each in passes_in_order(run for run in plan.runs if run.line == line.id):
            allocation, board = plan.allocation_of(run, each), self._plant.board_by_id[run.board]
            if not allocation.is_estimated:
                continue
            is_running = job is not None and (job.board, job.stopped) == (run.board, run.stopped)
            had_standard = not self._is_new(board, line)
            for standard in self.standards(board, line):
                had_standard = False
                yield each.start, standard
            # A breakdown's set-up is planned anew from a new standard one, unless it is running.
            portion = self._portion(allocation)
            stands = is_running or (run.stopped and had_standard)
            if stands and portion and not portion.program_for(run.stopped, allocation.reels):
                yield each.start, self._beside_the_standard(allocation, portion)

    def _with_reels_followed(self, plan: Plan, line: Line) -> Iterator[tuple[datetime, Assignment]]:
        """An allocation is programmed for the slots that it finds at its next use."""
        machines = next(status.machines for status in plan.lines if status.line == line.id)
        reels = {each.machine: each.reels for each in machines}
        slots = LineSlots(self._plant, line, reels, {each.machine: each.slots for each in machines})
        seen: set[int] = set()
        for run, each in passes_in_order(run for run in plan.runs if run.line == line.id):
            allocation = plan.allocation_of(run, each)
            slots.begin(each, allocation)
            wanted, portion = self._slots_wanted(allocation), self._portion(allocation)
            if (
                portion
                and id(allocation) not in seen
                and (wanted is None or not slots.suit(wanted))
            ):
                yield each.start, self._as_allocated(allocation, portion, slots.taken)
            seen.add(id(allocation))
            slots.finish(self._slots_wanted(allocation) or {})

    def _slots_wanted(self, allocation: Allocation) -> dict[str, Slots] | None:
        portion = self._portion(allocation)
        program = portion.program_for(allocation.stopped, allocation.reels) if portion else None
        return {name: own.slots for name, own in program.machines.items()} if program else None

    def _beside_the_standard(self, allocation: Allocation, portion: Portion) -> Assignment:
        """In a breakdown, the reels that stay on their machine stay in their slots."""
        line, standard = self._plant.line_by_id[allocation.line], portion.standard_program
        taken, widths = (
            fixed_slots(self._plant, line),
            {p.name: p.feeder_slots for p in portion.task.parts},
        )
        needed = {load.machine: load.parts for load in allocation.machines}
        for machine in line.machines if standard and allocation.stopped else ():
            if standard and machine.id in needed and (own := standard.machines.get(machine.id)):
                held = {part: at for part, at in own.slots.items() if part in needed[machine.id]}
                taken[machine.id] = settled_slots(
                    self._plant, machine, held, needed[machine.id], widths
                )
        return self._as_allocated(allocation, portion, taken)

    def _as_allocated(
        self, allocation: Allocation, portion: Portion, taken: dict[str, Slots]
    ) -> Assignment:
        board, line = (
            self._plant.board_by_id[allocation.board],
            self._plant.line_by_id[allocation.line],
        )
        start = as_balance(portion.task, line, allocation)
        return Assignment(board, line, allocation.stopped, portion, start, taken, False)

    def _portions(self, board: Board, line: Line) -> tuple[Portion, ...]:
        if board.why_no_programs:
            return ()
        rate = self._book.rough(board.id, line.id, (), self._by_board[board.id])
        return rate.portions if isinstance(rate, Rate) else ()

    def _portion(self, allocation: Allocation) -> Portion | None:
        plant, which = self._plant, (allocation.side, allocation.portion)
        portions = self._portions(
            plant.board_by_id[allocation.board], plant.line_by_id[allocation.line]
        )
        return next((each for each in portions if (each.side, each.number) == which), None)

    def _is_new(self, board: Board, line: Line) -> bool:
        return any(
            (p.board, p.line) == (board.id, line.id) and p.is_standard for p in self.made.values()
        )

    def _is_untried(self, assignment: Assignment) -> bool:
        return not self._tried or self._summary(assignment) not in self._tried

    def _summary(self, assignment: Assignment) -> str:
        board, line, stopped, portion, _, taken, is_standard = assignment
        where = basis_of(self._plant, board, line), stopped, portion.side, portion.number
        return repr((*where, is_standard, taken))
