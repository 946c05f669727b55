import dataclasses
import math
import shutil

import numpy as np
import pytest

from tests.report.samples import NASTY, F, measured, sliding_short_report, two_port
from vnabench.report import write_report
from vnabench.report.batch import write_batch_page
from vnabench.report.rendering import write_script

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    executable = next(filter(None, map(shutil.which, BROWSERS)), None)
    if executable is None:
        pytest.skip("no Chromium is on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """A tab that lists its `requests`, and its `complaints`: errors and dialogs."""
    tab = browser.new_page(offline=True)
    tab.set_default_timeout(120_000)
    complaints, requests = tab.complaints, tab.requests = [], []
    tab.on("console", lambda x: x.type == "error" and complaints.append(x.text))
    tab.on("pageerror", lambda error: complaints.append(error))
    tab.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    tab.on("request", lambda request: requests.append(request.url))
    yield tab
    tab.close()


def test_the_report_works_offline_in_a_browser(page, tmp_path):
    name, path = " ".join(NASTY), tmp_path / "report.html"
    report = sliding_short_report(name, label=name)
    (first,) = report.circles
    # In any font, these labels are longer than the figure is wide or high.
    second = dataclasses.replace(first, readings=first.readings / 2, labels=[name * 5] * 8)
    other = two_port(0.5, f=F[::4], name=name, flagged=F[::4] == 10e9)
    write_report(dataclasses.replace(report, circles=[first, second], others=[other]), path)

    page.goto(path.as_uri())
    page.wait_for_selector("body.drawn")

    def texts(selector):
        return page.locator(selector).all_text_contents()

    def readings():
        return page.evaluate("document.getElementById('circle').data[0].x")

    assert page.locator(".plot").count() == page.locator(".plot:has(.trace)").count() == 8
    assert texts("h1") == texts("#residuals .legendtext") == [name]
    assert {f"S21 {name}", f"S21 limit: {name}"} <= set(texts("#magnitude .legendtext"))

    assert texts("#slider-frequency") == ["10 GHz"]
    dot = page.locator("#circle .scatterlayer .point").first
    before = dot.get_attribute("transform")
    page.locator("#slider").press("End")
    assert texts("#slider-frequency") == ["12 GHz"]
    assert readings() == pytest.approx(first.readings[:, -1].real)
    assert dot.get_attribute("transform") != before
    page.select_option("#circle-choice", index=1)
    assert readings() == pytest.approx(second.readings[:, -1].real)
    assert texts("#circle .textpoint") == [name * 5] * 8
    assert page.locator("#circle .x2tick text:visible").count() == 8
    title, figure = (page.locator(x).bounding_box() for x in ("#circle .x2title", "#circle"))
    assert figure["height"] / 2 < title["y"] - figure["y"] < figure["height"]

    page.evaluate("Plotly.relayout('phase', {'yaxis.range': [10, 70]}).then(() => {})")
    assert 2 <= len(texts("#phase .ytick text")) <= 10

    assert f"S22 {name}" not in texts("#smith .legendtext")
    page.click("[data-entry=S22]")
    assert f"S22 {name}" in texts("#smith .legendtext")
    page.click("[data-choose=none]")
    assert texts("#magnitude .legendtext") == []
    page.select_option("#budget-choice", "S22")

    assert page.complaints == []
    assert page.requests == [path.as_uri()]


def test_a_batch_and_its_devices_share_one_script(page, tmp_path):
    name, script = " ".join(NASTY), tmp_path / "report.js"
    batch, device = tmp_path / "report.html", tmp_path / "devices" / "1" / "report.html"
    device.parent.mkdir(parents=True)
    rows = [measured(name, -4, folder="devices/1"), measured("B", -1), measured("dead", -math.inf)]
    write_batch_page(batch, rows, title=name, simulated=False, verdict="fail", script="report.js")
    report = sliding_short_report(name)
    write_report(report, device, script="../../report.js")
    write_script(script)

    page.goto(batch.as_uri())
    page.wait_for_selector("body.drawn")
    assert not page.locator(".unloaded").is_visible()
    good, bad, rings = page.evaluate("document.getElementById('overlay-0').data.slice(-3)")
    assert (good["x"][0], good["x"][-2], good["y"][0]) == pytest.approx((9, 11, -1))
    assert (good["name"], bad["name"]) == ("1 passed", "2 failed")
    assert rings["y"][1] < rings["y"][0] == pytest.approx(-4)
    page.locator("#overlay-0 .scatterlayer .point").first.hover(force=True)
    assert name in page.locator("#overlay-0 .hovertext").text_content()

    page.get_by_role("link", name=name).click()
    page.wait_for_selector("body.drawn #magnitude")
    assert page.locator(".plot").count() == page.locator(".plot:has(.trace)").count() == 8
    drawn = page.evaluate("document.getElementById('magnitude').data.find(x => x.line)")
    assert drawn["x"] == pytest.approx(F / 1e9, rel=1e-15)
    assert drawn["y"] == pytest.approx(20 * np.log10(abs(report.network.s[:, 0, 0])))
    assert page.complaints == []
    assert set(page.requests) == {path.as_uri() for path in (batch, device, script)}


def test_a_page_says_that_its_script_is_missing(page, tmp_path):
    write_report(sliding_short_report(), tmp_path / "report.html", script="../absent.js")
    page.goto((tmp_path / "report.html").as_uri())
    assert "their script, ../absent.js, is missing" in page.inner_text("body")
