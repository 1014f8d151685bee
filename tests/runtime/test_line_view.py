import random

import pytest

from harness.builders import NOW, after, event, line, mix_line, mix_plant, order, plant
from linewise.files.exports.sheets import plan_sheets
from linewise.files.plant import LoadedPlant
from linewise.planning import Effort, replan
from linewise.runtime.web.line_view import line_view


def view_of(state):
    plan = replan(state, None, NOW, effort=Effort.QUICK)
    return plan, line_view(state, plan.by_line()[0], plan.lines[0], NOW)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("terms", [{}, {"trolley_swap_minutes": 1}, {"feeder_mount_minutes": 0}])
def test_whoever_follows_the_lists_has_each_jobs_reels_and_never_too_many(seed, terms):
    rng = random.Random(seed)
    boards = list({"".join(rng.sample("ABCDEFGH", rng.randint(2, 4))): 0 for _ in range(6)})
    factory = mix_plant(*boards, lines=[mix_line("L1", **terms)])
    _, view = view_of(after(factory, *(order(name, name) for name in boards)))
    on_machine = set()
    assert len(view.jobs) == len(boards)
    for job in view.jobs:
        (change,) = job.machines
        off, on = ({r.part for r in each} for each in (change.take_off, change.put_on))
        assert off <= on_machine
        assert {reel.in_place_of for reel in change.put_on} <= off | {None}
        on_machine = on_machine - off | on | {reel.part for reel in change.trolley}
        assert set(job.board) <= on_machine
        assert len(on_machine) <= 4


def test_a_line_that_does_not_follow_reels_gets_the_slots_of_its_feeder_sheets():
    state = after(plant(lines=[line("L1")]), order("A"))
    plan, view = view_of(state)
    sheets = plan_sheets(plan, LoadedPlant(state.plant, {}, (), []))
    printed = {
        (sheet.machine, row[sheet.headings.index("part")], row[sheet.headings.index("first_slot")])
        for sheet in sheets
        for row in sheet.rows
        if sheet.kind == "feeders"
    }
    (job,) = view.jobs
    assert job.from_empty
    assert {(m.machine, r.part, r.slot) for m in job.machines for r in m.put_on} == printed


def test_a_two_sided_job_has_a_count_for_each_side():
    report = event("order.progress", order="A", line="L1", side="bottom", completed=30)
    _, view = view_of(after(plant(lines=[line("L1")]), order("A", "double"), report))
    assert [(job.side, job.counted, job.quantity, job.running) for job in view.jobs] == [
        ("bottom", 30, 70, True),
        ("top", 0, 100, False),
    ]
