"""The report and `Run.explore`, in a real browser that has no network."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.conftest import absent
from tests.show import town as plan

PATIENCE_MS = 120_000
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        absent("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )


@contextmanager
def opened(browser, path, width=1100):
    """Yield the page and the addresses that it asked for. It must log nothing and run no name."""
    with browser.new_context(offline=True, viewport={"width": width, "height": 800}) as context:
        context.set_default_timeout(PATIENCE_MS)
        page, logged, asked = context.new_page(), [], []

        def answer(route):
            asked.append(route.request.url)
            route.fulfill(
                content_type="image/svg+xml", body='<svg xmlns="http://www.w3.org/2000/svg"/>'
            )

        context.route(lambda url: url != path.as_uri(), answer)
        page.on("console", lambda message: logged.append(message.text))
        page.on("pageerror", logged.append)
        page.goto(path.as_uri())
        yield page, asked
        assert page.evaluate("window.ran") is None
        assert logged == []


def point_at(page, edge):
    """Move the mouse to the middle of an edge, found from the marks on the town's corners."""
    page.locator("#map").scroll_into_view_if_needed()
    a, b = (page.locator(".stop", has_text=letter).bounding_box() for letter in "AB")
    (west, south), (east, north) = map(plan.place, plan.CORNERS)
    middle = edge.geometry.centroid
    page.mouse.move(
        a["x"] + a["width"] / 2 + (b["x"] - a["x"]) * (middle.x - west) / (east - west),
        a["y"] + a["height"] / 2 + (b["y"] - a["y"]) * (middle.y - south) / (north - south),
    )
    return page.locator(".leaflet-tooltip").last


def drawing(page):
    return page.locator(".leaflet-overlay-pane canvas").evaluate(
        "canvas => new Promise(done => requestAnimationFrame(() => done(canvas.toDataURL())))"
    )


def test_the_report_switches_method_and_shows_loads(browser, town_study, town_report):
    with opened(browser, town_report) as (page, asked):
        assert page.locator("h1").inner_text() == f"Diverse routes on {plan.NAME}"
        assert plan.CREDIT in page.locator(".leaflet-control-attribution").inner_text()
        widths = page.locator("figure img").evaluate_all("all => all.map(i => i.naturalWidth)")
        assert len(widths) == 6
        assert min(widths) >= 1400
        drawings = {drawing(page)}
        for label in ("ksp", "pp-inf"):
            page.locator(".switch").get_by_text(label, exact=True).click()
            expect(page.locator("#map-facts")).to_contain_text(f"{label}: 8 paths")
            drawings.add(drawing(page))
            edge = town_study.runs(1)[label].edge_load(8).nlargest(1, "load").iloc[0]
            heading = {1: "East", -1: "West", plan.SIZE: "North", -plan.SIZE: "South"}
            tooltip = point_at(page, edge)
            expect(tooltip).to_contain_text(
                f"{heading[edge.target - edge.source]}bound: {edge.load} of 8 paths"
            )
            assert tooltip.locator("b").text_content() == plan.ROAD
            assert tooltip.locator("small").text_content() == f"edge {edge.edge_id}"
        assert len(drawings) == 3
        assert asked == []

        page.set_viewport_size({"width": 375, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_tiles_are_asked_for_only_once_the_reader_wants_them(browser, town, tmp_path):
    file = town.route(*plan.CORNERS, k=3).explore().save(tmp_path / "run.html")
    with opened(browser, file) as (page, asked):
        expect(page.locator("#map-legend")).to_contain_text("Shortest path")
        assert asked == []
        page.get_by_label("Online basemap").check()
        page.locator(".leaflet-tile-loaded").first.wait_for()
        assert {url.split("/")[2] for url in asked} == {"tile.openstreetmap.org"}


def test_alternatives_show_in_a_notebook(browser, town, tmp_path):
    routes = town.alternatives(*plan.CORNERS, k=2, max_stretch=2)
    notebook = tmp_path / "notebook.html"
    notebook.write_text(f'<meta charset="utf-8">{routes.explore()._repr_html_()}', "utf-8")
    with opened(browser, notebook) as (page, asked):
        for name in routes.paths()["name"]:
            expect(page.frame_locator("iframe").locator("#map-legend")).to_contain_text(name)
        assert page.frames[1].evaluate("window.ran") is None
        assert asked == []
