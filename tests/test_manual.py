"""The manual is short, its examples and recipes work as it says, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import vnabench as vb
from tests.manual import PAGES, RECIPES, ROOT, follow, is_shown, prose_of, text_of
from vnabench.calibration import sliding_short
from vnabench.formats import read_position_table

pytestmark = pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")


def for_each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_manual_has_at_most_33000_words():
    assert sum(len(text_of(page).split()) for page in PAGES) <= 33_000


@for_each(PAGES)
def test_the_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose_of(page)):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), target


def test_the_readme_links_to_every_page():
    readme = text_of(ROOT / "README.md")
    assert [x for x in PAGES[1:] if f"({x.relative_to(ROOT).as_posix()})" not in readme] == []


@for_each([x for x in PAGES if x not in RECIPES and re.search("```(python|console)", text_of(x))])
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow(page)


@for_each(RECIPES)
def test_a_recipe_prints_what_it_shows_and_finds_the_truth(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "```text" in text_of(page)
    assert "**On a real bench**" in " ".join(text_of(page).split())
    follow(page)
    TRUTHS[page.stem]()


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("PASS  L: 470.4 nH ...", True),
        ("PASS L: 470.6 nH ...", False),
        ("PASS L: -470.3 nH ...", False),
        ("FAIL L: 470.3 nH ...", False),
        ("PASS L: 470.3 nH", False),
    ],
)
def test_output_that_differs_is_noticed(line, shown):
    assert is_shown(line, "coil\nPASS L: 470.3 nH at 10 MHz\n") == shown


# What each recipe's files must hold, from the device that it simulates.


def metrics(folder):
    (device,) = vb.reprocess(folder).devices.values()
    return {name: metric.value for name, metric in device.metrics.items()}


def trace():
    network = vb.read("trace.s2p")
    assert abs(network.s[200, 1, 0]) > 0.9
    assert abs(network.s[[0, -1], 1, 0]).max() < 0.01
    assert Path("trace.html").exists()


def antenna():
    found = metrics("antenna")
    assert found["best VSWR"] == pytest.approx(50 / 42, abs=0.002)
    assert found["reactance"] == pytest.approx(15 * 42 * (433.92 / 428 - 428 / 433.92), abs=0.05)
    # A VSWR of 2 is a reflection of 1/3.
    reactance = np.sqrt((92**2 - 9 * 8**2) / 8)
    assert found["usable band"] == pytest.approx(428e6 * reactance / (15 * 42), rel=0.003)


def production():
    table = vb.reprocess("lot1").table()
    assert list(table["verdict"]) == ["pass", "fail", "pass"]
    # The filters' loss rounds their edges a little.
    assert list(table["width"]) == pytest.approx([100e6, 100e6, 102e6], rel=0.02)


def cable():
    assert metrics("cable")["fault"] == pytest.approx(12.5, abs=0.001)


def component():
    assert metrics("coil")["L"] == pytest.approx(470e-9, rel=0.002)


def resonator():
    table = vb.reprocess("resonator").table()
    assert list(table["power"]) == [-40, -30, -20, -10]
    assert list(table["Qi"]) == pytest.approx([1e5, 1.5e5, 2e5, 2.5e5], rel=0.002)


def amplifier():
    assert list(vb.reprocess("amplifier").table()["gain"]) == pytest.approx([14, 17, 20], abs=0.02)


def fixture():
    part = vb.read("bare/devices/board/result.s2p")
    assert abs(part.s - np.array([[1, 10], [10, 1]]) / 11).max() < 0.002


def waveguide():
    # A shunt susceptance with no loss has S21 = 1 + S11, here behind 100 ps.
    iris = vb.read("iris/result.s2p")
    s = iris.s * np.exp(2j * np.pi * iris.f * 100e-12)[:, None, None]
    assert abs(s[:, 1, 0] - 1 - s[:, 0, 0]).max() < 0.002
    assert abs(s[100, 1, 0]) == pytest.approx(0.8, abs=0.001)


def magic_tee():
    ideal = np.array([[0, 0, 1, 1], [0, 0, 1, -1], [1, 1, 0, 0], [1, -1, 0, 0]]) / np.sqrt(2)
    assert abs(vb.read("tee/result.s4p").s - ideal).max() < 0.002
    assert abs(vb.read("tee/load-1.s1p").s) == pytest.approx(0.2 / 2.2, abs=0.002)


def slotted_line():
    line = vb.Waveguide("WR-90")
    positions, readings = read_position_table("slotted.csv", frequency=9.4e9, line=line)
    s = sliding_short(readings, positions, line, phase=(9.4e9, -30)).network.s[0]
    s21 = 0.7 * np.exp(-1j * np.radians(40))
    assert abs(s - [[0.3j, s21], [s21, 0.2]]).max() < 0.007
    assert Path("slotted.html").exists()


def ci():
    """Its own tests hold the loss to 6.02 dB, and must fail for a device that loses less."""
    script = Path("test_loss.py").read_text(encoding="utf-8").replace("0.5", "0.6")
    Path("test_other.py").write_text(script, encoding="utf-8")
    done = subprocess.run([sys.executable, "-m", "pytest", "test_other.py"], capture_output=True)
    assert b"2 failed" in done.stdout


TRUTHS = {
    check.__name__.replace("_", "-"): check
    for check in (
        *(trace, antenna, production, cable, component, resonator, amplifier, fixture),
        *(waveguide, magic_tee, slotted_line, ci),
    )
}


def test_every_recipe_is_there():
    assert sorted(TRUTHS) == sorted(page.stem for page in RECIPES)
