"""Level 3: the order of one machine's placements, and the slots of its feeders."""

from linewise.solvers.programs.baseline import program_in_given_order
from linewise.solvers.programs.problem import Gantry, Part, ProgramProblem, Turret
from linewise.solvers.programs.program import Program, Trip, program_seconds

__all__ = [
    "Gantry",
    "Part",
    "Program",
    "ProgramProblem",
    "Trip",
    "Turret",
    "program_in_given_order",
    "program_seconds",
]
