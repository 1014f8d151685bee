import yaml
from playwright.sync_api import expect

from linewise.demo.closed_loop import EXAMPLE_PLANT
from tests.files.samples import parts_table, write
from tests.page.site import Site


def test_a_warning_about_a_board_is_logged_once_and_shown_while_it_holds(page, tmp_path):
    board = parts_table(("U1", "X", "ACME-17"), ("R1", "1k", "0402"))
    write(tmp_path, "odd.csv", board)
    plant = yaml.safe_load(EXAMPLE_PLANT.read_text())
    plant["boards"].append({"id": "odd", "file": "odd.csv"})
    with Site(tmp_path, plant) as site:
        site.open(page)
        warnings = page.locator("#attention li")
        expect(warnings).to_contain_text(["odd: unknown packages, classed as large: ACME-17"])

        # This changes the warnings, and not the plant.
        write(tmp_path, "odd.csv", board + "#R9,1k,0402,20,0,0,top\n")
        expect(warnings).to_contain_text(["commented out, and not placed: R9", "ACME-17"])
        expect(warnings).to_have_count(2)

        write(tmp_path, "odd.csv", board.replace("ACME-17", "LQFP-64"))
        expect(warnings).to_have_count(0)
    assert sum("ACME-17" in line for line in site.service.log) == 1
