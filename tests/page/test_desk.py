import csv
import re

from playwright.sync_api import expect

from harness.builders import event, order
from harness.servers import eventually
from tests.page.desk import CHANGE_TOKEN, HTML, READ_TOKEN, bar, button, confirm, fill


def three_in_a_row(desk, page, **options):
    """On L1, each an hour and a half long and just in time."""
    terms = zip("ABC", "abc", ("07:40", "09:10", "10:40"), strict=True)
    orders = [order(name, board, due=f"2027-01-04T{due}") for name, board, due in terms]
    desk.send(*orders, event("line.down", line="L2"))
    desk.open(page, **options)
    expect(bar(page, "C")).to_be_visible()


def drag(page, source, target, share):
    """To that share of the target's width."""
    start, end = source.bounding_box(), target.bounding_box()
    page.mouse.move(start["x"] + start["width"] / 2, start["y"] + 10)
    page.mouse.down()
    page.mouse.move(end["x"] + end["width"] * share, end["y"] + 10, steps=4)
    page.mouse.up()


def total(page, name):
    return page.locator("#proposal tr", has_text=name).locator("td")


def choose(page, name):
    page.locator("#orders").get_by_role("button", name=name, exact=True).click()


def test_a_drag_shows_its_effect_and_changes_the_plan_only_once_it_is_confirmed(desk, page):
    three_in_a_row(desk, page)
    before = desk.sequence()

    drag(page, bar(page, "C"), bar(page, "A"), 0.1)

    expect(page.locator("#proposal h2")).to_have_text("Pin C to L1, to go next")
    expect(total(page, "Late orders")).to_have_text(["0", "1", "+1"])
    expect(page.locator("#proposal li", has_text="late")).to_have_count(1)
    assert bar(page, "C").bounding_box()["x"] < bar(page, "A").bounding_box()["x"]
    button(page, "Drop").click()
    expect(page.locator(".run.late")).to_have_count(0)
    assert desk.sequence() == before

    drag(page, bar(page, "A"), bar(page, "B"), 0.9)
    button(page, "Confirm").dblclick()

    eventually(lambda: "BA" in "".join(desk.queue("L1")))
    assert desk.sequence() == before + 1
    expect(page.locator("#events")).to_contain_text("A pinned to L1, after B")


def test_a_finger_drags_a_run_that_it_has_tapped_and_no_other(desk, page):
    three_in_a_row(desk, page)
    screen = page.context.new_cdp_session(page)
    screen.send("Emulation.setTouchEmulationEnabled", {"enabled": True})

    def touch(*orders):
        boxes = [bar(page, name).bounding_box() for name in orders]
        first, *rest = ([{"x": box["x"] + 20, "y": box["y"] + 10}] for box in boxes)
        steps = ("Start", first), *(("Move", each) for each in rest), ("End", [])
        for kind, points in steps:
            screen.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})

    touch("B", "A", "A")
    touch("C")
    expect(bar(page, "C")).to_have_attribute("aria-pressed", "true")
    expect(page.locator("#proposal")).to_be_hidden()
    touch("C", "B", "A")

    expect(page.locator("#proposal h2")).to_have_text("Pin C to L1, to go next")
    confirm(page)
    eventually(lambda: desk.queue("L1")[0] == "C")


def test_a_run_moves_to_another_line_by_the_keyboard_alone(desk, page):
    desk.send(order("A"), order("B"))
    desk.open(page)
    first, second = desk.queue("L1")
    bar(page, first).focus()

    for key in ("ArrowRight", "Shift+ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(total(page, "Cost")).to_have_text(["250", "375", "+125"])
    for key in ("Tab", "Enter"):
        page.keyboard.press(key)

    eventually(lambda: desk.queue("L2") == [second])


def test_a_finish_that_moves_from_another_day_to_this_one_says_so(desk, page):
    desk.send(order("soon", release="2027-01-05"))
    desk.open(page)
    choose(page, "soon")
    button(page, "Change…").click()
    fill(page, release="")
    button(page, "Preview").click()

    expect(page.locator("#proposal")).to_contain_text("Tue 07:30 → today 07:30")


def test_a_preview_says_when_a_newer_plan_has_outdated_it(desk, page):
    three_in_a_row(desk, page)
    drag(page, bar(page, "C"), bar(page, "A"), 0.1)
    expect(total(page, "Cost").first).to_have_text("450")

    desk.send(event("order.cancelled", order="B"))

    expect(page.locator("#proposal")).to_contain_text("A newer plan has outdated this preview")
    button(page, "Preview again").click()
    expect(total(page, "Cost").first).to_have_text("300")


def test_a_change_that_is_refused_at_the_last_moment_says_why(desk, page):
    three_in_a_row(desk, page)
    drag(page, bar(page, "C"), bar(page, "A"), 0.1)
    expect(button(page, "Confirm")).to_be_visible()
    desk.send(event("order.cancelled", order="C"))

    button(page, "Confirm anyway").click()

    expect(page.locator("#proposal")).to_contain_text("Order 'C' is already cancelled")


def test_a_retry_after_a_lost_answer_takes_effect_once(desk, page):
    def lose_the_answer(route):
        route.fetch()
        route.abort()

    desk.open(page)
    before = desk.sequence()
    button(page, "Add an order…").click()
    fill(page, order="retried", board="a", quantity="70")
    button(page, "Preview").click()
    page.route("**/api/events", lose_the_answer, times=1)

    button(page, "Confirm").click()
    expect(page.locator("#proposal")).to_contain_text("safe to try again")
    confirm(page)

    assert (desk.sequence(), desk.order("retried")["quantity"]) == (before + 1, 70)


def test_an_order_is_added_changed_moved_held_and_cancelled(desk, page):
    desk.send(order("taken"))
    desk.open(page)
    button(page, "Add an order…").click()
    fill(page, order="taken", board="b", quantity="300", due="2027-01-06T12:00")
    button(page, "Preview").click()
    expect(page.get_by_role("dialog")).to_contain_text("already exists")
    fill(page, order=HTML)
    button(page, "Preview").click()
    expect(page.locator("#proposal .edits")).to_contain_text(HTML)
    confirm(page)
    assert desk.order(HTML)["due"] == "2027-01-06T12:00:00+01:00"

    choose(page, HTML)
    button(page, "Change…").click()
    expect(page.get_by_label("Due", exact=True)).to_have_value("2027-01-06T12:00")
    fill(page, quantity="250", due="")
    desk.send(event("order.updated", order=HTML, priority="high"))
    button(page, "Preview").click()
    confirm(page)
    changed = desk.order(HTML)
    assert (changed["quantity"], changed["due"], changed["priority"]) == (250, None, "high")

    button(page, "Move…").click()
    fill(page, line="L1", turn="after taken")
    button(page, "Preview").click()
    confirm(page)
    assert desk.order(HTML)["pinned_turn"] == {"after": "taken"}

    for action, state in (("Hold", "On hold"), ("Resume", "to spare|Planned")):
        button(page, action).click()
        confirm(page)
        expect(page.locator("#orders tr", has_text=HTML)).to_contain_text(re.compile(state))
    button(page, "Cancel order").click()
    confirm(page)
    expect(page.locator("#orders")).not_to_contain_text(HTML)


def test_a_corrected_count_reopens_an_order_and_a_stop_is_reported_and_repaired(desk, page):
    desk.send(order("slip"), event("order.progress", order="slip", line="L2", completed=100))
    desk.open(page)
    button(page, "Correct a count…").click()
    fill(page, order="slip", completed="10")
    expect(page.get_by_role("dialog")).to_contain_text("L2 has counted 100 finished")
    button(page, "Preview").click()
    confirm(page)
    expect(page.locator("#orders tr", has_text="slip")).to_contain_text("90")

    button(page, "Report a stop…").click()
    fill(page, station="L1-CS", minutes="2 h")
    button(page, "Report").click()
    expect(page.locator("#lines")).to_contain_text("Down until 08:00")
    button(page, "Report a repair…").click()
    button(page, "Report").click()
    expect(page.get_by_label("L1-CS is up")).to_be_visible()


def upload(page, text):
    file = {"name": f"{HTML}.csv", "mimeType": "text/csv", "buffer": text.encode()}
    page.get_by_label("CSV file or workbook").set_input_files(file)
    button(page, "Preview").click()


def test_an_upload_shows_its_warnings_and_what_would_change_before_it_does(desk, page):
    desk.send(order("kept"), order("grown"), order("gone"))
    desk.open(page)
    before = desk.sequence()
    button(page, "Upload orders…").click()
    upload(page, "order,board,quantity\nkept,nothing,100\n")
    expect(page.get_by_role("dialog")).to_contain_text("line 2: board: unknown board 'nothing'")

    rows = f"kept,a,100,open\ngrown,a,180,open\n{HTML},b,50,open\npaused,a,5,on hold\n"
    upload(page, f"order,board,quantity,status\n{rows}")

    proposal = page.locator("#proposal")
    expect(proposal).to_contain_text("2 new, 1 changed, 1 cancelled")
    expect(proposal).to_contain_text("Quantity 100 → 180")
    expect(proposal).to_contain_text(f"{HTML}.csv: on hold, and so not planned: paused")
    assert desk.sequence() == before
    confirm(page)
    eventually(lambda: set(desk.queue("L1")) == {"kept", "grown", HTML})


def test_an_upload_that_cancels_most_orders_must_be_vouched_for(desk, page):
    desk.send(*(order(f"many-{number}", quantity=10) for number in range(8)))
    desk.open(page)
    before = desk.sequence()
    button(page, "Upload orders…").click()
    upload(page, "order,board,quantity\nmany-0,a,10\n")

    button(page, "Confirm").click()
    page.get_by_label("This cancels most of the open orders").check()
    assert desk.sequence() == before
    confirm(page)

    eventually(lambda: desk.queue("L1") == ["many-0"])


def test_a_promised_date_holds_when_the_order_is_placed_from_the_answer(desk, page):
    desk.send(order(f"{HTML} 1", "WXYZ", 400, due="2027-01-04T11:00"))
    desk.open(page)
    button(page, "Promise a date…").click()
    fill(page, board=HTML, quantity="600")
    button(page, "Find the date").click()

    expect(page.locator(".dates dd").first).to_contain_text("Tue 5 Jan 08:")
    expect(page.get_by_role("dialog")).to_contain_text(f"It comes after {HTML} 1")
    fill(page, order="promised")
    button(page, "Preview the order").click()
    confirm(page)

    eventually(lambda: "promised" in desk.queue(HTML))
    assert not any(run["late"] for run in desk.service.plan()["runs"])
    assert desk.order("promised")["due"].startswith("2027-01-05T08:")


def test_a_late_order_gets_remedies_with_whom_they_hurt(desk, page):
    due = {"due": "2027-01-04T08:00"}
    humble, other = order("humble", priority="low", **due), order(f"{HTML} 2", "b", **due)
    desk.send(humble, other, event("line.down", line="L2"))
    desk.open(page)
    choose(page, "humble")

    button(page, "Remedies…").click()

    remedy = page.locator(".remedy", has_text="Give it high priority")
    expect(remedy).to_contain_text("Hurts 1 order")
    expect(remedy).to_contain_text(f"{HTML} 2")
    button(remedy, "Preview").click()
    confirm(page)
    expect(page.locator("#attention")).to_contain_text(f"{HTML} 2")


def test_a_read_only_token_shows_the_plan_and_cannot_change_it_until_unlocked(desk, page):
    three_in_a_row(desk, page, token=READ_TOKEN)
    before = desk.sequence()

    drag(page, bar(page, "C"), bar(page, "A"), 0.1)
    choose(page, "B")

    expect(page.locator("#details")).to_contain_text("100 boards on L1")
    for absent in (page.locator("#proposal"), button(page, "Hold"), button(page, "Add an order…")):
        expect(absent).to_be_hidden()
    refused = desk.service.http.post("/api/events", json=event("order.held", order="B"))
    assert (refused.status_code, desk.sequence()) == (403, before)

    button(page, "Unlock changes…").click()
    for token in ("wrong", READ_TOKEN):
        fill(page, token=token)
        button(page, "Unlock").click()
        expect(page.get_by_role("dialog")).to_contain_text("That token cannot make changes")
    fill(page, token=CHANGE_TOKEN)
    button(page, "Unlock").click()
    expect(button(page, "Hold")).to_be_visible()
    button(page, "Lock").click()
    expect(button(page, "Hold")).to_be_hidden()
    expect(page.locator("#connection")).to_contain_text("Live")


def test_a_display_can_download_the_schedule(desk, page):
    three_in_a_row(desk, page, token=READ_TOKEN)
    button(page, "Download…").click()
    with page.expect_download() as started:
        button(page, "Schedule as CSV").click()
    with started.value.path().open(encoding="utf-8-sig") as file:
        assert [row["order"] for row in csv.DictReader(file)] == list("ABC")
    assert started.value.suggested_filename.startswith("schedule-revision-")
