import csv
import shutil

import openpyxl
import pytest
from playwright.sync_api import sync_playwright

from tests.commands import run
from tests.scenarios import planned, trip, write_scenario

NAMES = ["<script>", "<a href=x>", "=1+1", "[red]"]
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    trains = {name: trip("AB"[n % 2], 480 + 60 * n, "BA"[n % 2], 520 + 60 * n) for n, name in enumerate(NAMES)}
    planned("plan", write_scenario(folder, trains), "-o", folder / "out")
    return folder / "out"


def test_names_stay_text_in_the_workbook(out):
    book = openpyxl.load_workbook(out / "tables.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert set(NAMES) <= {cell.value for cell in cells}
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)


def test_names_stay_text_in_csv_tables(out):
    rows = (row for path in out.glob("*.csv") for row in csv.reader(path.read_text("utf-8-sig").splitlines()))
    cells = {cell for row in rows for cell in row}
    assert {"<script>", "<a href=x>", "'=1+1", "[red]"} <= cells
    assert not any(cell.startswith("=") for cell in cells)


def test_names_stay_text_in_the_terminal(out, tmp_path):
    planned("replan", out, *(part for name in NAMES for part in ("--late", f"{name}=1")), "-o", tmp_path / "late")
    printed = run("railops", "diff", out, tmp_path / "late").stdout
    assert all(f"{name} at A" in printed for name in NAMES)


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_the_report_opens_offline_and_names_stay_text(out):
    faults = []
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM) as browser:
        page = browser.new_context(offline=True).new_page()
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on(
            "request", lambda request: request.url.startswith(("file:", "data:", "blob:")) or faults.append(request.url)
        )
        page.goto((out / "report.html").as_uri())
        for section in page.locator("section").all():
            section.scroll_into_view_if_needed()
            page.wait_for_timeout(300)
        for name in NAMES:
            page.fill("input[type=search]", name)
            page.locator("svg text", has_text=name).first.wait_for(state="attached")
            assert page.locator("td", has_text=name).count()
        assert not page.locator("a[href=x], svg a").count()
    assert not faults
