"""The page in a real browser, whose own zone is neither UTC nor the page's."""

import os
import shutil
from datetime import datetime

import numpy as np
import polars as pl
import pytest
from playwright.sync_api import expect, sync_playwright

from sonometer.analysis.figures import Request
from sonometer.plots import page as page_writer
from tests.monitoring.made import band_columns, rows, series, utc
from tests.support import require

FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
FLAGS += ["--disable-background-networking", "--disable-component-update"]
PATIENCE_MS = 120_000

LISBON = Request(timezone="Europe/Lisbon")
START = utc(2026, 10, 9, 23)
PEAK = utc(2026, 10, 25, 1, 30, 7)  # in the second of Lisbon's two hours from 01:00
GAP = (utc(2026, 10, 14, 11), utc(2026, 10, 16, 11))

expect.set_options(timeout=PATIENCE_MS)


def month_of(levels_db, step_s=1, **columns):
    """30 days from START, a batch a day."""
    count = 30 * 86400 // step_s
    template = rows(START, [0], step_s, **dict.fromkeys(columns, 0))
    frame = template[np.zeros(count, int)]
    frame = frame.with_columns(pl.col("start") + pl.duration(seconds=pl.int_range(count) * step_s))
    return frame.with_columns(LAeq=levels_db, **columns).cast(template.schema)


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    """A steady 40 dB with one second of 100 dB, and two days missing."""
    loud = pl.col("start") == PEAK
    frame = month_of(
        pl.when(loud).then(100).otherwise(40),
        LASmax=pl.when(loud).then(98).otherwise(41),
        LZeq_63=50,
        LZeq_125=30,
    )
    frame = frame.filter(~pl.col("start").is_between(*GAP, closed="left"))
    return write(tmp_path_factory.mktemp("page"), series(*frame.iter_slices(500_000)))


def write(folder, *sources):
    page_writer.write(page_writer.gather_all(sources, LISBON), folder / "page.html")
    return folder / "page.html"


@pytest.fixture(scope="module")
def browser():
    chromium = require(shutil.which("chromium"), "Chromium")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as playwright:
        started = playwright.chromium.launch(
            executable_path=chromium, args=FLAGS, chromium_sandbox=not is_root
        )
        yield started
        started.close()


@pytest.fixture
def visit(browser):
    """Open a page offline. It may log no error, and ask for nothing but itself."""
    pages, problems = [], []

    def open_page(path, **device):
        page = browser.new_page(offline=True, timezone_id="Asia/Tokyo", **device)
        pages.append(page)
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("request", lambda request: request.url != path.as_uri() and problems.append(request.url))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_page
    for page in pages:
        page.close()
    assert problems == []


def drawn(page, name):
    """What the first history has been given to draw."""
    data = page.evaluate("name => Bokeh.documents[0].get_model_by_name(name).data", name)
    return {key: np.array(values) for key, values in data.items()}


def ms(moment):
    return moment.timestamp() * 1000


def test_a_month_keeps_its_peak_shows_its_gap_and_zooms(visit, month):
    page = visit(month)
    view = page.locator(".view")
    expect(view).to_contain_text("2026-10-10 00:00 to 2026-11-08 23:00, in steps of 1 h")
    assert np.nanmax(drawn(page, "band")["y"]) == 98
    assert np.nanmax(drawn(page, "mean")["y"]) == pytest.approx(
        64.45, abs=0.06
    )  # 10 lg((1e10 + 3599e4) / 3600)
    assert [drawn(page, "gaps")[side].tolist() for side in ("left", "right")] == [[ms(GAP[0])], [ms(GAP[1])]]
    mean = drawn(page, "mean")
    assert np.isnan(mean["y"][(mean["x"] > ms(GAP[0])) & (mean["x"] < ms(GAP[1]))]).all()

    box = page.locator(".history").bounding_box()
    page.mouse.move(box["x"] + 0.48 * box["width"], box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.54 * box["width"], box["y"] + 110, steps=3)
    page.mouse.up()
    expect(view).to_contain_text("in steps of 5 min")
    assert np.nanmax(drawn(page, "band")["y"]) == 98
    ranges = page.evaluate("Bokeh.documents.map(d => d.roots()[0].x_range).map(r => [r.start, r.end])")
    assert ranges[0] == ranges[1]
    assert page.evaluate("new Set(Bokeh.documents[1].get_model_by_name('image').data.image[0]).size") > 1

    page.locator(".history").dblclick()
    expect(view).to_contain_text("in steps of 1 h")

    page.get_by_role("button", name="2026-10-25 01:30:07").click()
    expect(view).to_contain_text("2026-10-25 01:25:07 to 2026-10-25 01:35:07, in steps of 10 s")
    assert np.nanmax(drawn(page, "mean")["y"]) == pytest.approx(90, abs=0.06)

    cell = page.locator('[data-day="2026-10-25"] td').nth(1)
    assert cell.get_attribute("title") == "61.5 dB"  # both hours from 01:00
    cell.click()
    expect(view).to_contain_text("2026-10-25 01:00 to 2026-10-25 02:00")
    labels = page.evaluate("[...Bokeh.documents[0].get_model_by_name('time').major_label_overrides.values()]")
    assert labels.count("01:30") == 2


def test_a_phone_zooms_by_buttons_and_never_scrolls_sideways(visit, month):
    page = visit(month, viewport={"width": 360, "height": 740}, is_mobile=True, has_touch=True)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert np.nanmax(drawn(page, "band")["y"]) == 98
    page.get_by_role("button", name="Zoom in").tap()
    expect(page.locator(".view")).to_contain_text("2026-10-20 00:00 to 2026-10-29 23:00")
    page.get_by_role("button", name="Later").tap()
    expect(page.locator(".view")).to_contain_text("2026-10-25 00:00 to 2026-11-03 23:00")


def test_names_stay_text_and_every_kind_of_source_is_drawn(visit, tmp_path):
    name = '</script><b id="bold">$$x$$ {{ 1 }} & <!--'
    sources = [
        series(rows(datetime(2026, 3, 1, 12), [40, 50, 45], 0.125, overload=True), name=name, notes=[name]),
        series(rows(None, [40, 50, 45], **band_columns(range(26), "third")), name="undated"),
        series(rows(None, [None], duration_s=None, **band_columns(range(8))), name="spectrum"),
        series(rows(START, [40], excluded=True), name="excluded"),
    ]
    page = visit(write(tmp_path, *sources))
    assert page.locator("h2").all_text_contents() == [name, "undated", "spectrum", "excluded"]
    assert page.locator("#bold").count() == 0
    assert page.locator(".view").all_text_contents() == [
        "2026-03-01 12:00:00.00 to 2026-03-01 12:00:00.37, in steps of 0.125 s",
        "0:00:00.00 to 0:00:03.00, in steps of 1 s",
    ]
    assert drawn(page, "overloads")["y"].tolist() == [40, 50, 45]
    assert page.locator(".card svg").count() == 3


def test_nodes_zoom_together_only_where_their_times_overlap(visit, tmp_path):
    starts = [utc(2026, 1, 1), utc(2026, 1, 1, 3), utc(2026, 2, 1)]
    page = visit(write(tmp_path, *(series(rows(start, [40] * 360, 60), name=str(start)) for start in starts)))
    page.get_by_role("button", name="Zoom in").first.click()
    zoomed, whole = "2026-01-01 03:00 to 2026-01-01 06:00", "2026-02-01 00:00 to 2026-02-01 06:00"
    expect(page.locator(".view")).to_contain_text([zoomed, zoomed, whole])


def test_a_month_of_thirds_that_does_not_compress_is_under_5_mb(tmp_path):
    noise = np.random.default_rng(0).uniform(20, 120, (29, 30 * 8640))
    columns = {"LASmax": noise[1], "coverage": noise[2] / 120, **band_columns(noise[3:], "third")}
    assert write(tmp_path, series(month_of(noise[0], 10, **columns))).stat().st_size < 5_000_000
