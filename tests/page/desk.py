"""A site that takes changes from its page, and what tests do on that page."""

from urllib.parse import quote

from playwright.sync_api import expect

from harness.builders import MODELS, board, event, line, mix_line, order, plant_data, reels_board
from tests.page.site import Site

READ_TOKEN, CHANGE_TOKEN = "wall-display", "planners-only"
HTML = "<img src=x onerror=alert(1)>"
"""A board, a part, a line and a machine all have this name."""


def _plant():
    plain = {"allowed_lines": ["L1", "L2"]}
    mixed = [reels_board(parts) for parts in ("ABC", "ABCD", "WXYZ")]
    mixed.append(reels_board(["A", HTML]) | {"id": HTML})
    data = plant_data(
        shifts=[{"days": ["mon", "tue", "wed", "thu", "fri"], "start": "06:00", "end": "14:00"}],
        machine_models=MODELS | {"small": MODELS["shooter"] | {"feeder_slots": 4}},
        planning={"batch_sides": True},
    )
    reels = mix_line(HTML, machines=1) | {"machines": [{"id": HTML, "model": "small"}]}
    return data | {
        "lines": [line("L1"), line("L2", cost_per_hour=150), reels],
        "boards": [
            *(each | plain for each in (*data["boards"], board("c"))),
            *(each | {"allowed_lines": [HTML]} for each in mixed),
            board("none", allowed_lines=[]),
        ],
    }


class Desk(Site):
    def __init__(self, folder):
        tokens = {"http_token": READ_TOKEN, "http_change_token": CHANGE_TOKEN}
        super().__init__(folder, _plant(), allow_changes=True, flap_seconds=0, **tokens)

    def __enter__(self):
        super().__enter__().service.http.headers["Authorization"] = f"Bearer {READ_TOKEN}"
        return self

    def clear(self):
        """Also leaves the lines set up for nothing."""
        super().clear()
        lines = "L1", "L2", HTML
        self.send(
            order("blank", "none"),
            *(event("order.progress", order="blank", line=name, completed=0) for name in lines),
            event("order.cancelled", order="blank"),
            event("machine.reels", machine=HTML, reels=[]),
        )

    def open(self, page, token=CHANGE_TOKEN):
        page.goto(f"{self.url}#token={token}")
        page.wait_for_selector(".row")

    def open_line(self, page, name, token=CHANGE_TOKEN):
        page.goto(f"{self.url}line?id={quote(name)}#token={token}")
        expect(page.locator("#work")).to_be_visible()

    def order(self, name):
        return self.service.http.get("/api/order", params={"id": name}).json()

    def sequence(self):
        return self.service.http.get("/api/status").json()["sequence"]

    def queue(self, name):
        return [run["order"] for run in self.service.plan()["runs"] if run["line"] == name]


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def bar(page, order):
    return page.locator(f'.run[data-order="{order}"]')


def fill(page, **values):
    """In the open dialog."""
    for name, value in values.items():
        control = page.locator(f"dialog[open] [name={name}]")
        is_choice = control.evaluate("control => control.tagName") == "SELECT"
        (control.select_option if is_choice else control.fill)(value)


def confirm(page):
    page.locator("#proposal").get_by_role("button", name="Confirm").click()
    expect(page.locator("#proposal")).to_be_hidden()
