from playwright.sync_api import expect

from tests.page.site import order

HTML = "<img src=x onerror=alert(1)><b>bold</b>"


def suppose(page, what, **fields):
    """Fill in the last step of the form."""
    step = page.locator(".step").last
    step.get_by_label("Suppose that").select_option(label=what)
    for name, value in fields.items():
        control = step.locator(f"[name={name}]")
        is_choice = control.evaluate("control => control.tagName") == "SELECT"
        (control.select_option if is_choice else control.fill)(value)


def simulate(page):
    with page.expect_response("**/api/whatif") as exchange:
        page.get_by_role("button", name="Simulate").click()
    expect(page.get_by_role("button", name="Simulate")).to_be_enabled()
    return exchange.value


def open_form(page, name):
    expect(page.locator("#orders")).to_contain_text(name)
    page.get_by_role("button", name="What if…").click()


def test_a_what_if_is_answered_side_by_side_and_changes_nothing(site, page):
    pin = {"type": "order.pinned", "order": "tight", "line": "L2"}
    site.send(order("tight", due="2027-01-04T20:00"), pin)
    applied = site.service.plan()["events_applied"]
    open_form(page, "tight")

    suppose(page, "A line stops", line="L2", time="2027-01-04T07:00", hours="20")
    response = simulate(page)

    assert response.request.post_data_json["events"][0]["until"] == "2027-01-05T02:00:00.000Z"
    answer = page.locator("#answer")
    expect(answer.locator("tr", has_text="Late orders").locator("td")).to_have_text(
        ["0", "1", "+1"]
    )
    chances = answer.locator("tr", has_text="tight").locator("td").all_text_contents()[1:3]
    assert chances == [f"{response.json()['baseline']['on_time_probability']['tight']:.0%}", "0%"]
    assert site.service.plan()["events_applied"] == applied


def test_the_service_accepts_every_kind_of_step_that_the_form_offers(site, page):
    site.send(order("subject", 50))
    open_form(page, "subject")
    kinds = page.locator("[name=type] option").all_text_contents()
    assert len(kinds) > 10
    for kind in kinds:
        suppose(page, kind, **({"quantity": "70"} if kind == "An order changes" else {}))
        response = simulate(page)
        assert response.ok, f"{kind}: {response.text()}"


def test_a_refused_what_if_says_why_and_keeps_the_form(site, page):
    site.send(order("unchanged"))
    open_form(page, "unchanged")
    page.get_by_role("button", name="Add another").click()
    suppose(page, "An order changes")

    simulate(page)

    expect(page.locator("#answer")).to_contain_text("Event 2: give at least one of")
    page.keyboard.press("Escape")
    page.get_by_role("button", name="What if…").click()
    expect(page.locator(".step").last.locator("[name=order]")).to_have_value("unchanged")


def test_an_order_named_with_html_is_shown_as_text_everywhere(site, page):
    site.send(order(HTML, due="2027-01-04T06:10"), order("constructor"), order("x", board=HTML))
    page.locator("#attention li").click()
    open_form(page, HTML)
    suppose(page, "An order is cancelled", order=HTML)
    simulate(page)

    for part in ("#chart", "#lines", "#orders", "#attention", "#details", "#events", "#answer"):
        expect(page.locator(part)).to_contain_text(HTML)
    expect(page.locator("#events")).to_contain_text("Rejected")
    assert page.locator("img[src=x], b:text-is('bold')").count() == 0
