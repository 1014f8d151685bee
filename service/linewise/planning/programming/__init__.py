"""Level 3: making placement programs. That is slow, so `replan` only reads them."""

from linewise.planning.programming.backlog import Backlog
from linewise.planning.programming.blocking import drafted, replan_with_programs
from linewise.planning.programming.line import USUAL_SEARCH, Assignment, Search
from linewise.planning.programming.one_board import Programmed, program_board

__all__ = [
    "USUAL_SEARCH",
    "Assignment",
    "Backlog",
    "Programmed",
    "Search",
    "drafted",
    "program_board",
    "replan_with_programs",
]
