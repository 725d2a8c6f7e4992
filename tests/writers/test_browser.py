"""The HTML in a real Chromium, found on the PATH or named by the CHROMIUM variable."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]
pytestmark = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("REQUIRE_BROWSER"), reason="needs Chromium"
)


@pytest.fixture(scope="module")
def open_report(crime, tmp_path_factory):
    crime.save(path := tmp_path_factory.mktemp("browser") / "crime.html")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)

        def open_page(width=1280, **options):
            page = browser.new_page(viewport={"width": width, "height": 900}, **options)
            page.problems = []
            page.on("console", lambda message: page.problems.append(message.text))
            page.on("pageerror", lambda error: page.problems.append(error))
            page.on(
                "request", lambda request: request.url == path.as_uri() or page.problems.append(request.url)
            )
            page.goto(path.as_uri())
            return page

        yield open_page


def test_it_loads_alone_and_without_errors(open_report):
    page = open_report()
    images = page.eval_on_selector_all("img", "all => all.map(image => [image.naturalWidth, image.alt])")
    assert len(images) > 30 and all(width and len(alt) > 15 for width, alt in images)
    assert page.eval_on_selector_all("nav a", "all => all.every(link => document.querySelector(link.hash))")
    assert page.problems == [] and len(page.content()) < 2_000_000


def test_pointing_at_a_row_lights_it_everywhere(open_report):
    page = open_report()
    page.hover('#rows [data-plot="cooks_d"] [data-row="9"]')
    assert "District of Columbia" in page.inner_text("#tip") and "4.75" in page.inner_text("#tip")
    assert page.locator("tr.lit").count() == 1 and page.locator(".spot.lit").count() > 20
    page.mouse.move(1, 1)
    assert page.locator(".lit").count() == 0
    page.focus('tr[data-row="25"]')
    assert set(page.eval_on_selector_all(".lit", "all => all.map(one => one.dataset.row)")) == {"25"}
    assert page.problems == []


def test_tables_of_rows_sort(open_report):
    page = open_report()
    for reverse in (False, True):
        page.click("table.sortable th:has-text('Deleted t') button")
        cells = page.locator("table.sortable tbody td:nth-child(5)").all_inner_texts()
        values = [float(cell.replace("−", "-")) for cell in cells]
        assert len(values) > 4 and values == sorted(values, reverse=reverse)


def test_it_fits_a_phone(open_report):
    assert open_report(360).evaluate("document.documentElement.scrollWidth") <= 360


def test_it_is_complete_without_javascript(open_report):
    plain, scripted = open_report(java_script_enabled=False), open_report()
    for selector in ("img:visible", "tr:visible", "h2:visible"):
        assert plain.locator(selector).count() == scripted.locator(selector).count() > 0
