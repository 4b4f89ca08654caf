"""The documents in a browser."""

import re

import pytest
from playwright.sync_api import sync_playwright

from railops.clock import format_clock
from railops.report import render_page
from tests.railops.planning.test_report import CHROMIUM
from tests.rollingstock.chart.plans import duty, section_of, trip

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
UNITS, DAYS = 20, 3
OVERLAPS = """(svg) => {
  const boxes = [...svg.querySelectorAll("text")].map((text) => [text.textContent, text.getBoundingClientRect()]);
  const meet = (a, b) => a.left < b.right && b.left < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
  return boxes.flatMap(([text, a], i) => boxes.slice(0, i).filter(([, b]) => meet(a, b)).map(([other]) => [text, other]));
}"""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """Shuttles whose trips take from 2 to 59 minutes, so that some labels have room and some have none."""
    folder = tmp_path_factory.mktemp("week")
    trips, duties = [], []
    for unit in range(UNITS):
        ends, length = (f"<b>West {unit}", "East"), 120 + 180 * unit
        starts = [day * 86400 + 18000 + number * (length + 300) for day in range(DAYS) for number in range(8)]
        names = [str(10000 + 100 * unit + number) for number in range(len(starts))]
        for number, (name, start) in enumerate(zip(names, starts, strict=True)):
            origin, destination = ends[number % 2], ends[1 - number % 2]
            trips.append(trip(name, origin, format_clock(start), destination, format_clock(start + length)))
        duties.append(duty(*names))
    rotations = [{"type": "U", "duties": [one]} for one in duties]
    section = section_of(folder, rotations, night="cyclic", period_days=DAYS, first_date="2026-03-02", trips=trips)
    (folder / "report.html").write_text(render_page("Week", "", [section]), "utf-8")
    faults = []
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM) as browser:
        page = browser.new_context(offline=True, viewport={"width": 1500, "height": 900}).new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.goto((folder / "report.html").as_uri())
        yield page
    assert not faults


def test_no_labels_overlap_and_names_stay_text(page):
    drawings = page.locator("svg.drawing").all()
    assert [drawing.evaluate(OVERLAPS) for drawing in drawings] == [[], [], []]
    assert page.locator(".key span", has_text="<b>West 3").count()


def test_zooming_brings_back_the_labels_that_had_no_room(page):
    drawing = page.locator("svg.drawing").first
    numbers = drawing.locator("text", has_text=re.compile(r"^1000\d$"))
    assert numbers.count() < 8
    drawing.scroll_into_view_if_needed()
    box = drawing.bounding_box()
    page.mouse.move(box["x"] + 110, box["y"] + 200)
    page.mouse.down()
    page.mouse.move(box["x"] + 300, box["y"] + 200)
    page.mouse.up()
    assert numbers.count() == 8
    drawing.dblclick()
    assert numbers.count() < 8


def test_clocks_count_in_days(page):
    assert page.locator(".xtick", has_text="Tue 3 Mar").count() == 1
    assert not page.locator(".xtick", has_text="48:00").count()


def test_every_sheet_is_printed_on_a_page_of_its_own(page):
    gallery = page.locator(".in-sheets").first
    assert gallery.locator("option").count() == 2 * DAYS
    page.evaluate("window.print = () => {}")
    gallery.locator(".print").click()
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == 2 * DAYS
