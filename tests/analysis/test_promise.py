import json
import random
from datetime import datetime, timedelta

import pytest

from benchmarks import factory
from harness.builders import NOW, after, board, event, hours, line, order, plant, plant_data
from harness.servers import linewise
from linewise.analysis.promises import Enquiry, promise
from linewise.domain.plant import parse_plant
from linewise.planning import Effort, replan
from tests.analysis.plants import lossy_plant

ONE_LINE = plant(lines=[line("L1")])


def ask(state, board="a", quantity=100, **terms):
    return promise(
        state,
        None,
        NOW,
        Enquiry(board=board, quantity=quantity, **terms),
        time_to_decide=timedelta(),
    )


def test_on_an_empty_line_the_date_is_the_changeover_and_the_boards():
    result = ask(after(ONE_LINE), quantity=1000)
    assert (result.date, result.date_p90, result.cost) == (hours(10.5), hours(10.5), 1050)
    assert result.limit.kind == "capacity"


def test_it_goes_ahead_of_work_that_can_wait_and_behind_work_that_cannot():
    urgent, relaxed = order("urgent", "b", 400, due=hours(5)), order("relaxed", "b", due=hours(99))
    result = ask(after(ONE_LINE, urgent, relaxed))
    assert result.date == hours(4.5 + 1.5)
    assert (result.limit.kind, result.limit.orders) == ("orders", ("urgent",))


def test_a_high_priority_buys_no_date_at_the_cost_of_another_order():
    state = after(ONE_LINE, order("humble", "b", 400, due=hours(5), priority="low"))
    assert ask(state, priority="high").date == hours(6)


def test_an_order_that_is_late_already_is_named_if_it_gets_later():
    result = ask(after(ONE_LINE, order("lost", "b", 400, due=hours(1))))
    assert [each.order for each in result.delayed] == ["lost"]


def test_lines_share_it_unless_it_must_be_one_run():
    state = after(plant())
    assert ask(state, quantity=2000).date < hours(11.2)
    assert ask(state, quantity=2000, splittable=False).date == hours(20.5)


def test_a_date_beyond_the_horizon_is_found():
    assert ask(after(ONE_LINE), quantity=20_000).date == hours(200.5)


def test_a_plant_that_is_full_to_its_horizon_promises_nothing_before_that():
    result = ask(after(ONE_LINE, order("everything", "b", 16_750)))
    assert hours(168) < result.date < hours(177)


def test_a_short_part_sets_the_date_or_rules_one_out():
    none_left = event("material.updated", part="MCU", quantity=0)
    coming = none_left | {"arrivals": [{"time": hours(30), "quantity": 10_000}]}
    waiting, hopeless = (ask(after(ONE_LINE, stock)) for stock in (coming, none_left))
    assert (waiting.date, hopeless.date) == (hours(31.5), None)
    assert waiting.limit.parts == hopeless.limit.parts == ("MCU",)


def test_it_does_not_take_the_parts_that_another_order_needs():
    arrivals = [{"time": hours(60), "quantity": 1600}]
    stock = event("material.updated", part="MCU", quantity=1600, arrivals=arrivals)
    result = ask(after(ONE_LINE, stock, order("first", "b", due=hours(20))))
    assert (result.date, result.limit.kind) == (hours(61.5), "material")


def test_a_board_that_no_line_can_build_gets_a_reason_and_no_date():
    result = ask(after(plant(boards=[board("a", allowed_lines=[])])))
    assert (result.date, result.limit.kind) == (None, "lines")


def test_breakdowns_put_the_safe_date_after_the_earliest():
    result = ask(after(lossy_plant(lines=[line("L1", efficiency=0.85)])), quantity=2000)
    assert result.date < result.date_p90 < hours(30)


@pytest.mark.parametrize("seed", range(8))
def test_the_promised_date_holds_when_the_order_is_then_placed(seed):
    rng = random.Random(seed)
    data = factory.plant_data(lines=rng.randint(1, 4), boards=5, seed=seed)
    book = factory.order_events(data, rng.randint(4, 16), NOW, seed, load=rng.uniform(0.2, 0.7))
    state = after(parse_plant(data), *book)
    live = replan(state, None, NOW, effort=Effort.QUICK)
    enquiry = Enquiry(board="board-1", quantity=rng.choice([150, 2000, 6000]))

    result = promise(state, live, NOW, enquiry)

    placed = after(state, order("new", enquiry.board, enquiry.quantity, due=result.date))
    at_once = replan(placed, live, NOW, effort=Effort.QUICK)
    assert at_once.missed_orders <= live.missed_orders
    assert "new" not in replan(placed, at_once, NOW, effort=Effort.THOROUGH).missed_orders


def test_the_command_gives_a_date_that_a_plan_of_the_longer_list_keeps(tmp_path):
    (tmp_path / "plant.yaml").write_text(json.dumps(plant_data()))
    rows = "order,board,quantity,due\nA,b,400,2027-01-04T11:00\nB,double,300,2027-01-05T06:00\n"
    (tmp_path / "orders.csv").write_text(rows)
    files = "plant.yaml", "--orders", "orders.csv", "--now", NOW.isoformat(), "--json"

    def run(*arguments):
        return linewise(*arguments, *files, cwd=tmp_path)

    answer = json.loads(run("promise", "--board", "a", "--quantity", 900).stdout)
    assert NOW < datetime.fromisoformat(answer["date"]) <= hours(8)
    (tmp_path / "orders.csv").write_text(f"{rows}new,a,900,{answer['date']}\n")
    assert not any(each["late"] for each in json.loads(run("plan").stdout)["runs"])
    refused = run("promise", "--board", "doubel", "--quantity", 1)
    assert (refused.returncode, "did you mean 'double'" in refused.stderr) == (2, True)
