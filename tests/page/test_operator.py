from playwright.sync_api import expect

from harness.builders import event, order
from tests.page.desk import HTML, READ_TOKEN, button, fill


def listed(page, step):
    return page.locator(f"#changeover .{step} li")


def test_an_operator_starts_and_counts_both_sides_of_a_job_to_its_end(desk, page):
    desk.send(order("both", "double", 40))
    desk.open_line(page, "L1")
    tally = page.locator(".tally")

    button(page, "Start both").click()
    expect(page.locator("#now")).to_contain_text("Running")
    before = desk.sequence()
    button(page, "+10").dblclick()
    button(page, "Report 20").dblclick()
    expect(tally).to_have_text("20 of 40 boards")
    assert desk.sequence() == before + 1
    assert desk.order("both")["progress"]["L1"]["passes"] == {"bottom": 20}

    page.get_by_label("Boards so far").fill("12")
    button(page, "Correct down to 12").click()
    expect(tally).to_have_text("12 of 40 boards")
    for following in ("top side", "Nothing is planned"):
        button(page, "All").click()
        button(page, "Report 40").click()
        expect(page.locator("#now")).to_contain_text(following)
    assert desk.order("both")["progress"]["L1"]["boards"] == 40


def test_a_slip_of_the_finger_is_refused_with_its_reason(desk, page):
    desk.send(order("slip of the finger"))
    desk.open_line(page, "L1")

    page.get_by_label("Boards so far").fill("1000")
    page.keyboard.press("Enter")

    expect(page.locator("#controls")).to_contain_text("far above the quantity")
    assert desk.order("slip of the finger")["progress"] == {}


def test_a_stop_and_its_repair_are_reported_from_the_line(desk, page):
    desk.open_line(page, HTML)
    button(page, "Report a stop…").click()
    fill(page, station=f"{HTML}, the whole line", minutes="30 min")
    button(page, "Report").click()
    expect(page.locator("#controls")).to_contain_text(f"{HTML} is stopped until 06:30")

    button(page, "It works again").click()

    expect(page.locator(".stopped")).to_have_count(0)


def test_the_changeover_lists_reels_by_machine_and_prints_without_the_buttons(desk, page):
    desk.send(
        event("machine.reels", machine=HTML, reels=list("AXYZ")),
        order(f"{HTML} 4", HTML),
        order("later", HTML, release="2027-01-05"),
    )
    desk.open_line(page, HTML)

    expect(page.locator("#changeover h2")).to_have_text(f"Changeover to {HTML} 4")
    expect(page.locator(".machine .title")).to_have_text(f"{HTML}3 reels to leave on")
    (off,) = listed(page, "take_off").all_text_contents()
    assert off in "XYZ"
    expect(listed(page, "put_on")).to_have_text([f"{HTML}in place of {off}"])

    page.emulate_media(media="print")
    expect(page.locator("#controls")).to_be_hidden()
    expect(page.locator("#printed")).to_contain_text("printed Mon 4 Jan 06:00")
    expect(page.locator("#next li")).to_be_visible()
    assert b"/Count 1\n" in page.pdf(format="A4")


def test_a_list_with_ticks_is_not_taken_away_by_a_newer_plan(desk, page):
    desk.send(order("begun", "ABC"))
    desk.open_line(page, HTML)
    tick = listed(page, "put_on").get_by_role("checkbox").first
    tick.check()

    desk.send(order("rush", "WXYZ"), event("order.pinned", order="rush", line=HTML, first=True))

    expect(page.locator("#changeover")).to_contain_text("no longer has this changeover next")
    expect(tick).to_be_checked()
    button(page, "Start out of turn…").click()
    button(page, "Start it").click()
    expect(page.locator("#now .title")).to_have_text("begun▶ Running")
    expect(page.locator("#changeover h2")).to_have_text("Changeover to rush")


def test_with_a_read_only_token_a_line_has_its_lists_and_no_buttons(desk, page):
    desk.send(order("watched"))
    desk.open(page, READ_TOKEN)

    page.get_by_role("link", name="L1", exact=True).click()

    expect(listed(page, "put_on")).to_have_text(["slot 1100n 0402", "slot 1–3MCU"])
    expect(page.locator("#controls")).to_be_empty()


def test_start_resumes_an_interrupted_job_before_its_count_rises(desk, page):
    counted = {"type": "order.progress", "line": "L1"}
    desk.send(order("paused"), order("cut in", "b"), event("line.down", line="L2"))
    desk.send(counted | {"order": "paused", "completed": 30})
    desk.send(counted | {"order": "cut in", "completed": 100})
    desk.open_line(page, "L1")

    button(page, "Start paused").click()

    expect(page.locator("#now .title")).to_have_text("paused▶ Running")
    expect(page.locator(".tally")).to_have_text("30 of 100 boards")


def test_a_changeover_is_begun_from_the_line_and_ends_with_the_start(desk, page):
    desk.send(order("set up"))
    desk.open_line(page, "L1")

    button(page, "Begin the changeover").dblclick()
    expect(page.locator("#now .title")).to_have_text("set upChanging over")
    expect(page.locator("#now")).not_to_contain_text("Running")
    button(page, "Start set up").click()

    expect(page.locator("#now .title")).to_have_text("set up▶ Running")
