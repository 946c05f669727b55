"""Whole runs in Chromium, from the keyboard alone."""

import time

import pytest

import vnabench as vb
from tests.live.support import PAD, PROMPTS, SLIDE, Tab, in_background, journal
from tests.report.test_browser import browser  # noqa: F401
from vnabench.procedures.api.tuning import tune

MARKUP = "<img src=x onerror=alert(1)>%{x}$a$"


@pytest.fixture
def page(browser):  # noqa: F811
    """A tab that must not complain, nor fetch anything from another place than its own."""
    tab, complaints, requests = browser.new_page(viewport={"width": 1280, "height": 720}), [], []
    tab.set_default_timeout(30_000)
    tab.on("console", lambda x: x.type == "error" and complaints.append(x.text))
    tab.on("pageerror", lambda error: complaints.append(error))
    tab.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    tab.on("request", lambda request: requests.append(request.url))
    yield tab
    assert [x for x in requests if not x.startswith(tab.url)] == []
    tab.close()
    assert complaints == []


def see(page, words, where="h1"):
    holds = "([q, s]) => [...document.querySelectorAll(q)].some(x => x.textContent.includes(s))"
    page.wait_for_function(holds, arg=[where, words])


def answer(page, words, text=""):
    see(page, words)
    page.keyboard.type(text)
    page.keyboard.press("Enter")


def test_a_sliding_short_with_a_micrometer(page, tmp_path):
    with in_background(vb.run, SLIDE, True, tmp_path, overrides=PROMPTS) as (address, run):
        page.goto(address)
        see(page, "Sliding short", "#wiring")
        page.keyboard.down("Enter")
        see(page, "0.000 mm")
        page.keyboard.down("Enter")  # still held
        page.keyboard.up("Enter")
        answer(page, "to 0.000 mm", "0.01")
        answer(page, "to 4.000 mm", "4.02")
        page.wait_for_timeout(150)
        page.keyboard.press("Enter")  # doubled, and the run has asked again by now
        see(page, "to 8.000 mm")
        page.reload()
        see(page, "2 positions", ".legend")
        see(page, "2 of 4", "header")
        answer(page, "to 8.000 mm", "7.97")
        answer(page, "to 12.000 mm")
        assert run.result().verdict == "done"
    see(page, "DONE")
    see(page, "4 positions", ".legend")
    read = [entry["position"] for entry in journal(tmp_path, "sweep")]
    assert read == pytest.approx([0.01e-3, 4.02e-3, 7.97e-3, 12e-3])


def test_the_cause_of_an_overload_stands_below_the_headline(page, tmp_path):
    config = {**PAD, "batch": {"serials": ["A"]}}
    faults = {"simulate.faults": [{"kind": "overload", "times": 9}]}
    with in_background(vb.run, config, True, tmp_path, overrides=PROMPTS | faults) as (
        address,
        run,
    ):
        page.goto(address)
        answer(page, "device 'A'")
        see(page, "Overload with 'A' connected: ", "#hint")
        assert page.inner_text("h1") == "Overload"
        answer(page, "Overload", "e")
        assert run.result().devices["A"].verdict == "error"


def test_a_scanned_batch_whose_names_are_markup(page, tmp_path):
    metric = {"name": MARKUP, "parameter": "S21", "at": "1.5 GHz"}
    config = {**PAD, "name": MARKUP, "batch": {"scan": True}, "metrics": [metric]}
    # The rest between two prompts is the sliding short's to check.
    page.add_init_script("{const wait = setTimeout; setTimeout = (f, ms) => wait(f, ms / 10);}")
    lossy = {"simulate.devices": {"SQ-2": {"element": "attenuator", "attenuation": "11 dB"}}}
    with in_background(vb.run, config, True, tmp_path, overrides=PROMPTS | lossy) as (address, run):
        page.goto(address)
        answer(page, "serial number", MARKUP)
        answer(page, f"device '{MARKUP}'")
        see(page, "PASS", "#verdict")
        answer(page, "serial number", "SQ-2")
        answer(page, "device 'SQ-2'", "SQ-3")  # scanned too soon: neither a skip nor a stop
        see(page, "'SQ-3' is not an answer", "#remark")
        page.keyboard.press("Enter")
        see(page, "FAIL", "main:not(.old) #verdict")
        see(page, "serial number")
        # What was typed for a prompt that another tab answers is not kept for the next.
        page.keyboard.type("half a ser")
        Tab(address, stays=False).answer("serial number", "third")
        see(page, "device 'third'")
        page.get_by_role("button", name="Skip").press("Enter")
        see(page, "Before: SQ-2", "main.old #title")
        answer(page, "serial number", "end")
        verdicts = {name: x.verdict for name, x in run.result().devices.items()}
    assert verdicts == {MARKUP: "pass", "SQ-2": "fail", "third": "skipped"}
    see(page, "FAIL")
    see(page, "Yield 50 % (1 of 2)", "footer")
    assert page.inner_text("body").count(MARKUP) == 3  # the run, the metric and the device
    assert page.locator("img").count() == 0


def test_tuning_at_a_tablets_width(page, tmp_path):
    page.set_viewport_size({"width": 768, "height": 1024})
    with in_background(tune, PAD, True, tmp_path) as (address, run):
        page.goto(address)
        see(page, "PASS", "#verdict")
        page.wait_for_selector(".plot .scatterlayer path")
        assert page.evaluate("document.documentElement.scrollWidth") <= 768
        page.keyboard.type("qs")  # no letter stops: a bar-code reader types them too
        see(page, "sweep-1", ".chip")
        page.get_by_label("Name").press_sequentially("screws in\n")
        see(page, "screws in", ".chip")
        see(page, "Present sweep", "#title")
        page.clock.set_fixed_time(time.time() + 30)  # as if no sweep had come since
        see(page, " s ago", "main.old #title")
        page.clock.set_fixed_time(0)
        see(page, "Present sweep", "main:not(.old) #title")
        page.keyboard.press("Escape")
        assert list(run.result().devices) == ["sweep-1", "screws in"]
    see(page, "PASS")
    see(page, "Last sweep", "main.old #title")
