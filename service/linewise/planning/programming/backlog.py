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
from linewise.planning.program_times import basis_of, by_board
from linewise.planning.programming.line import USUAL_SEARCH, Assignment, Search, program_line
from linewise.planning.rates import Rate, rate_book
from linewise.planning.slots import LineSlots, Slots, fixed_slots, settled_slots, slots_by_use


class Backlog:
    """Assignments come lazily, as each program that is made may change those that follow."""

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
                yield self._as_allocated(allocation, portion, self._loaded(allocation, portion))

    def _afresh(self, plan: Plan, line: Line) -> Iterator[tuple[datetime, Assignment]]:
        """On a line that is set up anew for each board."""
        job = self._state.jobs.get(line.id)
        for run, each in passes_in_order(run for run in plan.runs if run.line == line.id):
            allocation, board = plan.allocation_of(run, each), self._plant.board_by_id[run.board]
            if not allocation.is_estimated:
                continue
            yield from ((each.start, standard) for standard in self.standards(board, line))
            is_running = job is not None and (job.board, job.stopped) == (run.board, run.stopped)
            # Any other is planned anew from the standard set-up, once the planner has that.
            if is_running or (run.stopped and not self._has_new_standard(board, line)):
                portion = self._portion(allocation)
                if portion and not portion.only(standard=False).program_for(
                    run.stopped, allocation.reels
                ):
                    yield (
                        each.start,
                        self._as_allocated(allocation, portion, self._loaded(allocation, portion)),
                    )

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

    def _loaded(self, allocation: Allocation, portion: Portion) -> dict[str, Slots]:
        """A running job's reels stay put. So do those that a breakdown leaves on their machine."""
        widths = {part.name: part.feeder_slots for part in portion.task.parts}
        needed = {load.machine: load.parts for load in allocation.machines}
        if not allocation.stopped:
            return {name: slots_by_use(parts, widths) for name, parts in needed.items()}
        standard = portion.standard_program.machines if portion.standard_program else {}
        taken = {}
        for machine in self._plant.line_by_id[allocation.line].machines:
            if parts := needed.get(machine.id):
                had = standard[machine.id].slots if machine.id in standard else {}
                held = {part: slot for part, slot in had.items() if part in parts}
                taken[machine.id] = settled_slots(self._plant, machine, held, parts, widths)
        return taken

    def _as_allocated(
        self, allocation: Allocation, portion: Portion, taken: dict[str, Slots]
    ) -> Assignment:
        board = self._plant.board_by_id[allocation.board]
        line = self._plant.line_by_id[allocation.line]
        start = as_balance(portion.task, line, allocation)
        return Assignment(board, line, allocation.stopped, portion, start, taken, is_standard=False)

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

    def _has_new_standard(self, board: Board, line: Line) -> bool:
        return any(
            (p.board, p.line) == (board.id, line.id) and p.is_standard for p in self.made.values()
        )

    def _is_untried(self, assignment: Assignment) -> bool:
        return not self._tried or self._summary(assignment) not in self._tried

    def _summary(self, assignment: Assignment) -> str:
        board, line, stopped, portion, _, taken, is_standard = assignment
        where = basis_of(self._plant, board, line), stopped, portion.side, portion.number
        return repr((*where, is_standard, taken))
