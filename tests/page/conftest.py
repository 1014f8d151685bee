import pytest
import yaml
from playwright.sync_api import expect, sync_playwright

from harness.servers import PATIENCE_SECONDS, program
from linewise.demo.closed_loop import EXAMPLE_PLANT
from tests.page.desk import Desk
from tests.page.site import Site

expect.set_options(timeout=PATIENCE_SECONDS * 1000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program("chromium"))
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """On a laptop far from the plant. A script error or a request elsewhere fails the test."""
    faults, requests = [], []
    with browser.new_context(
        viewport={"width": 1366, "height": 768}, timezone_id="America/Los_Angeles"
    ) as context:
        context.set_default_timeout(PATIENCE_SECONDS * 1000)
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("request", lambda request: requests.append(request.url))
        yield page
    assert faults == []
    assert all(url.startswith(("http://127.0.0.1:", "data:")) for url in requests)


@pytest.fixture(scope="module")
def shared_site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("site"), yaml.safe_load(EXAMPLE_PLANT.read_text())) as site:
        yield site


@pytest.fixture
def site(shared_site, page):
    """The demo's plant, with no orders and nothing down, and the page open on it."""
    shared_site.clear()
    shared_site.open(page)
    return shared_site


@pytest.fixture(scope="session")
def shared_desk(tmp_path_factory):
    with Desk(tmp_path_factory.mktemp("desk")) as desk:
        yield desk


@pytest.fixture
def desk(shared_desk, page):
    """A one-shift plant that allows changes, with no orders and nothing down."""
    shared_desk.clear()
    yield shared_desk
    assert page.locator("img[src=x]").count() == 0, "a name was read as HTML"
