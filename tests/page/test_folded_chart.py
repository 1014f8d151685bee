import re
from itertools import pairwise

import pytest
from playwright.sync_api import expect

from harness.builders import event, order, plant_data
from tests.page.desk import HTML, bar, button
from tests.page.site import Site


def edges(locator):
    box = locator.bounding_box()
    return box["x"], box["x"] + box["width"]


def width(locator):
    return locator.bounding_box()["width"]


def on_l1(name, *terms):
    return order(name, *terms), event("order.pinned", order=name, line="L1")


def test_nights_and_the_weekend_are_folded_away_unless_that_is_turned_off(desk, page):
    desk.send(*on_l1("week", "a", 3950))  # Monday to Friday, to the minute.
    desk.open(page)
    button(page, "7 d").click()
    days, track = bar(page, "week").locator(".work"), page.locator(".track").first
    expect(days).to_have_count(5)
    assert sum(map(width, days.all())) / width(track) > 0.9

    button(page, "Fold").click()
    page.reload()

    expect(days).to_have_count(5)
    assert sum(map(width, days.all())) / width(track) == pytest.approx(40 / 168, abs=0.01)


def test_orders_that_share_their_side_changeovers_get_a_bar_for_each_pass(desk, page):
    desk.send(*on_l1("one", "double"), *on_l1("two", "double"))
    desk.open(page)

    expect(page.locator(".run")).to_have_count(4)
    bars = sorted(page.locator(".run").all(), key=edges)
    assert [each.locator(".third").text_content() for each in bars] == [
        *["100 · bottom"] * 2,
        *["100 · top"] * 2,
    ]
    assert all(edges(one)[1] <= edges(other)[0] + 1 for one, other in pairwise(bars))
    expect(page.locator(".run .changeover")).to_have_count(2)


def test_runs_that_share_reels_are_one_family_and_list_their_reels(desk, page):
    desk.send(order("three", "ABC"), order("four", "ABCD"), order("stranger", "WXYZ"))
    desk.open(page)

    family = page.locator(".track .family")
    expect(family).to_have_count(1)
    spans = [edges(bar(page, name)) for name in ("three", "four")]
    assert edges(family) == pytest.approx((min(spans)[0], max(spans)[1]), abs=1)
    bar(page, "stranger").click()
    page.locator("#details summary").click()
    expect(page.locator("#details details")).to_contain_text(f"{HTML}, on: ")


def test_an_order_that_waits_for_a_part_is_marked_and_names_it(desk, page):
    arrival = {"time": "2027-01-05T09:00", "quantity": 10**6}
    desk.send(
        order("short", HTML), event("material.updated", part=HTML, quantity=0, arrivals=[arrival])
    )
    desk.open(page)

    expect(page.locator(".run.waits")).to_have_attribute(
        "title", re.compile("until Tue 5 Jan 09:00")
    )
    expect(page.locator("#attention")).to_contain_text(f"Short of 16,000 × {HTML}")
    desk.send(event("material.updated", part=HTML, quantity=None))


def test_what_was_built_lies_under_what_was_planned(desk, page):
    name = f"{HTML} 3"
    desk.send(*on_l1(name, "a", 600))
    for time, completed in (("07:00", 0), ("08:00", 80)):
        desk.set_clock(f"2027-01-04T{time}:00+01:00")
        desk.send(event("order.progress", order=name, line="L1", completed=completed))
    desk.open(page)

    planned, built = (
        page.locator(f".past.{kind}", has_text=name) for kind in ("was-planned", "built")
    )
    expect(built).to_have_text(f"{name} · 80")
    assert width(planned) == pytest.approx(2 * width(built), abs=2)
    assert edges(planned)[1] == pytest.approx(edges(built)[1], abs=1)


def test_what_was_planned_survives_a_restart(tmp_path):
    with Site(tmp_path, plant_data()) as site:
        site.send(order("A", quantity=600))
        site.set_clock("2027-01-04T08:00:00+01:00")
        site.send(event("order.cancelled", order="A"))
        before = site.service.http.get("/api/past").json()["planned"]
        site.service.kill()
        site.service.start()

        assert [each["order"] for each in before] == ["A"]
        assert site.service.ready().http.get("/api/past").json()["planned"] == before


def test_a_machine_of_unknown_state_is_shown_as_neither_up_nor_down(desk, page):
    def with_a_silent_machine(route):
        station = {"line": "L1", "machine": "L1-CS", "reason": HTML}
        route.fulfill(json=route.fetch().json() | {"unknown": [station]})

    page.route("**/api/status", with_a_silent_machine)
    desk.open(page)

    expect(page.get_by_label("L1-CS is unknown")).to_be_visible()
    expect(page.locator("#figures")).to_contain_text("Machines up4 of 5")
    expect(page.locator("#attention")).to_contain_text(f"L1-CS: {HTML}")
    page.unroute_all(behavior="wait")
