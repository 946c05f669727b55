import dataclasses
import shutil

import pytest

from tests.report.samples import NASTY, F, sliding_short_report, two_port
from vnabench.report import write_report

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture
def page():
    executable = next(filter(None, map(shutil.which, BROWSERS)), None)
    if executable is None:
        pytest.skip("no Chromium is on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=QUIET)
        tab = browser.new_page(offline=True)
        tab.set_default_timeout(120_000)
        yield tab
        browser.close()


def test_the_report_works_offline_in_a_browser(page, tmp_path):
    name, path = " ".join(NASTY), tmp_path / "report.html"
    report = sliding_short_report(name, label=name)
    (first,) = report.circles
    second = dataclasses.replace(first, readings=first.readings / 2, labels=[name] * 8)
    other = two_port(0.5, f=F[::4], name=name, flagged=F[::4] == 10e9)
    write_report(dataclasses.replace(report, circles=[first, second], others=[other]), path)
    complaints, requests = [], []
    page.on("console", lambda x: x.type == "error" and complaints.append(x.text))
    page.on("pageerror", complaints.append)
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))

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
    assert texts("#circle .textpoint") == [name] * 8

    page.evaluate("Plotly.relayout('phase', {'yaxis.range': [10, 70]}).then(() => {})")
    assert 2 <= len(texts("#phase .ytick text")) <= 10

    assert f"S22 {name}" not in texts("#smith .legendtext")
    page.click("[data-entry=S22]")
    assert f"S22 {name}" in texts("#smith .legendtext")
    page.click("[data-choose=none]")
    assert texts("#magnitude .legendtext") == []
    page.select_option("#budget-choice", "S22")

    assert complaints == []
    assert requests == [path.as_uri()]
