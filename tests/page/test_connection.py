import pytest
import yaml
from playwright.sync_api import expect

from linewise.demo.closed_loop import EXAMPLE_PLANT
from tests.deploy.tools import running_demo
from tests.page.site import Site, order

TOKEN = "sésame + 100%"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    plant = yaml.safe_load(EXAMPLE_PLANT.read_text())
    with Site(tmp_path_factory.mktemp("guarded"), plant, http_token=TOKEN) as site:
        site.send(order("secret"))
        yield site


def enter(page, token):
    page.get_by_label("Token", exact=True).fill(token)
    page.get_by_role("button", name="Open").click()


def test_a_token_is_asked_for_until_it_is_right_and_then_kept(guarded, page):
    page.goto(guarded.url)
    enter(page, "wrong")
    expect(page.get_by_role("dialog")).to_contain_text("not accepted")
    expect(page.locator(".run")).to_have_count(0)

    enter(page, TOKEN)
    expect(page.get_by_role("dialog")).to_be_hidden()
    page.reload()

    expect(page.locator(".run")).to_contain_text("secret")


def test_a_display_takes_its_token_from_the_address_and_hides_it(guarded, page):
    page.goto(f"{guarded.url}?span=8h#token={TOKEN}")

    expect(page.locator(".run")).to_contain_text("secret")
    expect(page.get_by_role("button", name="8 h")).to_have_attribute("aria-pressed", "true")
    assert "token" not in page.url


def test_a_lost_connection_is_shown_over_the_last_plan_until_it_is_back(guarded, page):
    page.goto(f"{guarded.url}#token={TOKEN}")
    expect(page.locator("#connection")).to_contain_text("Live")

    guarded.service.kill()
    expect(page.get_by_role("alert")).to_contain_text("No connection to the service")
    expect(page.locator("#orders")).to_contain_text("secret")
    expect(page.get_by_role("button", name="What if…")).to_be_disabled()

    guarded.service.start()
    expect(page.locator("#connection")).to_contain_text("Live")
    expect(page.get_by_role("alert")).to_be_empty()


def test_a_problem_of_the_service_is_shown(site, page):
    plant_file = site.service.plant_file
    good = plant_file.read_text()
    plant_file.write_text("lines: [")
    expect(page.get_by_role("alert")).to_contain_text("plant file is refused")

    plant_file.write_text(good)
    expect(page.get_by_role("alert")).to_be_empty()


def test_the_demo_has_buttons_to_stop_a_machine_and_add_a_rush_order(page, tmp_path):
    with running_demo(tmp_path, "--speed", "1") as http:
        page.goto(str(http.base_url))

        page.get_by_role("button", name="Stop a machine").click()
        page.get_by_role("dialog").get_by_role("combobox").select_option("L2-PAP1")
        page.get_by_role("button", name="Stop it").click()
        expect(page.get_by_label("L2-PAP1 is down")).to_be_visible()

        page.get_by_role("button", name="Add a rush order").click()
        expect(page.locator("#orders")).to_contain_text("High")


def test_a_journal_that_cannot_be_read_does_not_hide_the_plan(site, page):
    page.route("**/api/events*", lambda route: route.fulfill(status=503, json={"detail": "disk"}))
    site.send(order("despite"))

    expect(page.locator(".run")).to_contain_text("despite")
    expect(page.locator("#connection")).to_contain_text("Live")
