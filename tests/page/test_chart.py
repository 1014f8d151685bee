import re
from datetime import datetime

import pytest
from playwright.sync_api import expect

from benchmarks.factory import order_events, plant_data
from harness.servers import eventually
from tests.page.site import NOW, Site, order


def row(page, line):
    return page.get_by_role("group", name=f"Line {line}", exact=True)


def pinned(name, line, *terms, **more):
    return order(name, *terms, **more), {"type": "order.pinned", "order": name, "line": line}


def left(locator):
    return locator.bounding_box()["x"]


def right(locator):
    return left(locator) + locator.bounding_box()["width"]


def hour(page, text):
    return left(page.locator(".axis .hour", has_text=text).first)


def test_an_empty_plant_says_so_and_has_no_demo_buttons(site, page):
    expect(page.locator("#chart")).to_contain_text("No open orders")
    expect(page.locator("#attention")).to_contain_text("No order is late")
    expect(page.get_by_role("button", name="Stop a machine")).to_be_hidden()


def test_the_chart_changes_after_an_mqtt_event(site, page):
    site.send(order("moving"))
    (run,) = site.service.plan()["runs"]
    first = row(page, run["line"])
    expect(first.locator(".run")).to_contain_text("moving")

    site.send({"type": "line.down", "line": run["line"]})

    expect(first.locator(".run")).to_have_count(0)
    expect(first).to_contain_text("Down")
    expect(first.locator(".outage").first).to_be_visible()
    expect(page.locator(".run")).to_contain_text("moving")
    newest = page.locator("#events li").first
    expect(newest).to_contain_text(f"{run['line']} down")
    expect(newest).to_contain_text(f"moving: 600 from {run['line']} to")


def test_bars_lie_at_the_plants_times_and_pause_off_shift(site, page):
    site.send(*pinned("overnight", "L3", 600, release="2027-01-04T21:50"))
    bar = row(page, "L3").locator(".run")
    expect(bar).to_have_attribute("title", re.compile("Mon 4 Jan 21:50 to Tue 5 Jan"))
    expect(page.locator("#clock")).to_contain_text("Mon 4 Jan 06:00")

    minute = (hour(page, "00:00") - hour(page, "21:00")) / 180
    evening, morning = bar.locator(".work").all()
    assert left(evening) == pytest.approx(hour(page, "21:00") + 50 * minute, abs=1)
    assert right(evening) == pytest.approx(hour(page, "21:00") + 60 * minute, abs=1)
    assert left(morning) == pytest.approx(hour(page, "00:00") + 360 * minute, abs=1)
    expect(bar.locator(".changeover")).to_have_count(2)  # Ten minutes tonight, five tomorrow.


def test_the_day_on_which_the_clocks_go_forward_is_an_hour_shorter(site, page):
    site.set_clock("2027-03-26T12:00:00+01:00")
    for name in ("7 d", "Fold"):
        page.get_by_role("button", name=name).click()
    days = [page.locator(".axis .day", has_text=name) for name in ("Sat 27 Mar", "Sun 28 Mar")]
    saturday, sunday = (day.bounding_box()["width"] for day in days)
    assert sunday / saturday == pytest.approx(23 / 24, abs=0.002)


def test_late_and_unplanned_orders_are_marked_in_words_with_their_reasons(site, page):
    site.send(order("tardy", 900, due="2027-01-04T07:00"), *pinned("huge", "L3", 900_000))
    plan = site.service.plan()
    late = next(run for run in plan["runs"] if run["late"])

    expect(page.locator(".run.late .mark").first).to_have_text("!")
    for entry, word in ((late, " late"), (plan["unplanned"][0], " unplanned")):
        item = page.locator("#attention li", has_text=entry["order"])
        expect(item.locator(".badge")).to_contain_text(word)
        expect(item).to_contain_text(entry["reason"], ignore_case=True)


def test_a_line_shows_each_machine_and_both_cycle_times(site, page):
    stop = {"type": "machine.down", "machine": "L1-CS2", "until": "2027-01-06T09:30"}
    site.send(stop, *pinned("loaded", "L1", 400, due="2027-01-04T20:00"))
    plan = site.service.plan()
    (allocation,) = plan["allocations"]
    card, cycle = page.locator(".card", has_text="L1-CS1"), plan["runs"][0]["cycle_seconds"]

    expect(card).to_contain_text("Down until Wed 09:30")
    expect(card.locator(".cycle")).to_contain_text("✓")
    shown = [
        float(text) for text in re.findall(r"\d+\.\d", card.text_content().replace("L1-", " "))
    ]
    loads = [float(text) for text in card.locator(".seconds").all_text_contents()]
    assert loads == pytest.approx([each["seconds"] for each in allocation["machines"]], abs=0.06)
    assert shown[-2:] == pytest.approx([cycle, cycle], abs=0.06)
    expect(row(page, "L1").get_by_label("L1-CS2 is down")).to_be_visible()


def test_a_failed_validation_is_shown_with_its_fault(site, page):
    def spoil(route):
        validation = route.fetch().json() | {"ok": False}
        for run in validation["runs"]:
            run |= {"ok": False, "simulated_cycle_seconds": None, "faults": ["a feeder is missing"]}
        route.fulfill(json=validation)

    page.route("**/api/validation", spoil)
    site.send(order("unsound"))

    expect(page.locator("#attention li", has_text="unsound")).to_contain_text("A feeder is missing")
    expect(page.locator("#lines")).to_contain_text("Failed")
    page.unroute_all(behavior="wait")


def test_an_order_that_is_found_and_chosen_comes_into_view_and_stays_chosen(site, page):
    site.send(order("soon"), order("later", release="2027-01-08T06:00"))
    page.get_by_role("searchbox").fill("LATER")
    expect(page.locator(".run.faded")).to_contain_text("soon")
    expect(page.locator("#orders tbody tr")).to_have_count(1)

    page.locator("#orders").get_by_role("button", name="later").press("Enter")
    expect(page.locator(".run[aria-pressed=true]")).to_contain_text("later")
    site.send({"type": "order.updated", "order": "later", "quantity": 777})

    expect(page.locator("#details")).to_contain_text("777 boards on")
    expect(page.locator("#orders").get_by_role("button", name="later")).to_be_focused()
    page.keyboard.press("Escape")
    expect(page.locator("#details")).to_be_hidden()


def test_progress_reports_show_only_when_asked_for(site, page):
    report = {"type": "order.progress", "order": "busy", "line": "L2", "completed": 41}
    site.send(order("busy"), report)
    expect(page.locator("#events li").first).to_contain_text("New order busy")
    expect(page.locator("#events")).not_to_contain_text("41 built")

    page.get_by_label("Progress reports").check()

    expect(page.locator("#events")).to_contain_text("busy: 41 built on L2")


def test_twelve_lines_and_200_orders_fit_a_laptop_and_a_wall(page, tmp_path):
    plant = plant_data(lines=12, boards=10)
    with Site(tmp_path, plant) as site:
        site.send(*order_events(plant, 200, datetime.fromisoformat(NOW)))
        site.open(page)
        expect(page.locator("#orders tbody tr")).to_have_count(200)
        expect(row(page, "L12")).to_be_in_viewport(ratio=1)
        assert page.evaluate("document.documentElement.scrollWidth") == 1366

        page.set_viewport_size({"width": 1920, "height": 1080})
        expect(page.locator(".card").last).to_be_in_viewport(ratio=0.99)  # Its border is clipped.
        page.get_by_role("button", name="All", exact=True).click()
        eventually(lambda: page.locator(".run").count() == len(site.service.plan()["runs"]))
