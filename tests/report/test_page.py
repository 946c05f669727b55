import dataclasses
import math

import numpy as np
import pytest

from tests.report.samples import NASTY, F, Page, delay, sliding_short_report, two_port
from vnabench import FileError, InputError, Network
from vnabench.findings import Finding
from vnabench.report import (
    Check,
    Circle,
    Limit,
    Report,
    check_limits,
    report_of_networks,
    write_report,
)


@pytest.fixture
def written(tmp_path):
    def write(content, **options):
        if isinstance(content, Network):
            content = Report("dut", content, **{"simulated": False, "verdict": "done", **options})
        write_report(content, tmp_path / "report.html")
        return Page(tmp_path / "report.html")

    return write


def test_the_page_opens_with_simulation_verdict_and_warnings(written):
    page = written(dataclasses.replace(sliding_short_report(), warnings=["Mind the flange."]))
    order = ["Simulated data", "1 limit passed", "Mind the flange.", "Magnitude", "Smith chart"]
    order += ["Sliding short", "Residuals", "Uncertainty budget"]
    assert sorted(order, key=page.text.index) == order
    assert page.links == ["data:,"]
    plots = [figure for name, figure in page.figures.items() if name != "settings"]
    assert all("SIMULATED" in plot["layout"]["annotations"][0]["text"] for plot in plots)


def test_measured_data_of_unknown_uncertainty_say_so(written):
    page = written(two_port(0.5))
    assert "simulated" not in page.text.lower()
    assert "uncertainty of this result is not known" in page.text
    assert "±" not in page.text
    assert not any("fill" in trace for trace in page.figures["magnitude"]["data"])


def test_bands_values_and_budget_follow_the_covariance(written):
    page = written(two_port(0.5j, 0).with_uncertainty(3e-3).with_uncertainty(4e-3, "standards"))
    outline = np.array(page.trace("magnitude", "S21", band=True)["y"], float)
    ends = 20 * np.log10(0.5 + 1.959964 * 5e-3 * np.array([-1, 1]))
    assert [np.nanmin(outline), np.nanmax(outline)] == pytest.approx(ends)
    assert "S21 −6.02 ± 0.18 90.0 ± 1.2" in page.text
    assert "S11 < −38.2 –" in page.text
    assert "standards 64.0 %" in page.text
    assert page.trace("budget-1", "combined")["y"][0] == pytest.approx(5e-3 * math.sqrt(2))
    assert set(page.trace("phase", "S11")["y"]) == {None}


@pytest.mark.parametrize("name", [*NASTY, "a\x00b\udc80"])
def test_names_stay_text(written, name):
    plain, page = written(sliding_short_report()), written(sliding_short_report(name, label=name))
    assert page.tags == plain.tags
    assert page.words.count(name.replace("\x00", "\ufffd").replace("\udc80", "\ufffd")) >= 8


def test_flagged_and_missing_points_are_named_and_shaded(written):
    network = two_port(np.where(F == 11e9, np.nan, 0.5), np.where(F == 11e9, np.nan, 0.1))
    page = written(network.replace(flagged=F == 9e9))
    assert "not to be trusted at 9 GHz, 11 GHz" in page.text
    shades = [(x["x0"], x["x1"]) for x in page.figures["magnitude"]["layout"]["shapes"]]
    assert np.allclose(shades, [(8.99, 9.01), (10.99, 11.01)])
    assert page.trace("magnitude", "S21")["y"][150] is None


@pytest.mark.parametrize(("ports", "points"), [(2, 100_001), (16, 1001)])
def test_a_large_result_keeps_a_notch_one_point_wide(written, tmp_path, ports, points):
    f, notch = np.linspace(8e9, 12e9, points), points // 3
    s = np.full((points, ports, ports), 0.5) * delay(1e-9, f)[:, None, None]
    s[notch, -1, 0], s[notch + 1, -1, 0] = 1e-3, np.nan
    page = written(Network(f, s))
    trace = page.trace("magnitude", "S21" if ports == 2 else "S16,1")
    levels = np.array(trace["y"], float)
    assert np.nanmin(levels) == pytest.approx(-60)
    assert trace["x"][np.nanargmin(levels)] == pytest.approx(f[notch] / 1e9, rel=1e-12)
    assert np.isnan(levels).sum() == 1
    assert "Fewer points are drawn" in page.text
    assert (tmp_path / "report.html").stat().st_size < 12e6


def test_the_slider_of_a_long_sweep_reaches_the_worst_fit(written):
    report = sliding_short_report(f=np.linspace(8e9, 12e9, 4001))
    report.circles[0].readings[3, 1234] += 0.1
    frames = written(report).figures["circle-0"]["frames"]
    worst = max(frames, key=lambda frame: frame["data"][3]["y"][3])
    assert len(frames) <= 401
    assert worst["name"] == "9.234 GHz"


@pytest.mark.parametrize("points", [1, 2, 40])
@pytest.mark.parametrize("value", [0, 1, -1, 30, math.nan, math.inf])
def test_degenerate_results_still_give_a_page(written, points, value):
    f, same = np.linspace(0, 1e9, points), np.full(points, value, float)
    network = two_port(value, value, f).with_uncertainty(1e-3)
    limits = [Limit("a", "vswr", "S11", upper=2, guarded=True), Limit("b", "db", "S21", upper=0)]
    limits += [Limit("c", "phase", "S21", (0, 0), -1, 1)]
    readings = np.tile(same, (3, 1)).astype(complex)
    page = written(
        network,
        verdict="fail",
        limits=check_limits(network, limits),
        residuals={"fit": same},
        circles=[Circle("c", readings, "abc", readings[0], same, readings)],
    )
    assert {"magnitude", "smith", "limit-2", "circle-0"} <= set(page.figures)


def test_a_residual_that_proves_nothing_is_said_to(written):
    page = written(two_port(0.5), residuals={"port 1": np.full(201, 1e-16), "thru": F * 1e-14})
    assert "not drawn: port 1. A fit with no spare readings" in page.text
    assert [trace["name"] for trace in page.figures["residuals"]["data"]] == ["thru"]


def test_a_reference_in_words_replaces_the_impedance(written):
    text = written(two_port(0.5), reference="WR-90 guide").text
    assert "Reference WR-90 guide" in text
    assert "Ω" not in text


def test_networks_of_any_grid_and_size_are_compared(written):
    first, low = two_port(0.5, name="dut"), np.geomspace(1e6, 1e9, 31)
    near = two_port(np.where(F == 9e9, 0.53, 0.5), name="dut")
    others = [near, Network(low, np.full((31, 3, 3), 0.1), 75), two_port(0.5, f=F[::2], name="b")]
    page = written(report_of_networks([first, *others]))
    assert "dut (2) |ΔS| = 0.03, in S12 at 9 GHz" in page.text
    assert "b not computed: the frequencies differ" in page.text
    assert "network 3 and dut have different reference impedances" in page.text
    assert page.trace("magnitude", "S33 network 3")["x"] == pytest.approx(low / 1e9)


@pytest.mark.parametrize(
    ("comment", "simulated"),
    [("SIMULATED data", True), ("simulated: yes", True), ("simulated: false", False), ("", False)],
)
def test_a_file_that_says_it_is_simulated_is_shown_so(comment, simulated):
    networks = [two_port(0.5), two_port(0.5, comments=comment)]
    assert report_of_networks(networks).simulated is simulated


def test_notes_come_first_findings_show_their_codes_and_empty_sections_go(written):
    sections = {"Bench": {"Analyser": "PNA"}, "Nothing": {}, "Notes": {"operator": "KL\nnights"}}
    page = written(two_port(0.5), sections=sections, warnings=[Finding("overload", "Too loud.")])
    assert page.text.index("operator KL") < page.text.index("Magnitude") < page.text.index("PNA")
    assert page.words.count("KL\nnights") == 1
    assert "Too loud. overload" in page.text
    assert "Nothing" not in page.text


def test_a_page_with_a_shared_script_is_small(tmp_path):
    f = np.linspace(8e9, 12e9, 401)
    network = two_port(0.5 * delay(1e-9, f), 0.1 * delay(3e-10, f), f)
    for source in "abc":
        network = network.with_uncertainty(1e-13 * f, source)
    limits = check_limits(network, [Limit(name, "db", "S21", upper=0) for name in "abc"])
    report = Report("dut", network, simulated=False, verdict="pass", limits=limits)
    write_report(report, tmp_path / "report.html", script="../report.js")
    assert (tmp_path / "report.html").stat().st_size < 0.4e6
    assert Page(tmp_path / "report.html").links == ["data:,", "../report.js"]
    with pytest.raises(InputError, match="relative URL"):
        write_report(report, tmp_path / "report.html", script="C:/runs/report.js")


def test_bad_content_is_refused(written, tmp_path):
    network = two_port(0.5)
    with pytest.raises(InputError, match="'drift' has failed"):
        written(network, verdict="pass", checks=[Check("drift", False, "")])
    with pytest.raises(InputError, match="did you mean 'pass'"):
        written(network, verdict="passed")
    with pytest.raises(InputError, match="201 frequencies"):
        written(network, residuals={"fit": np.ones(3)})
    with pytest.raises(InputError, match="shape"):
        Circle("c", np.ones((3, 5)), "ab", np.ones(5), np.ones(5), np.ones((3, 5)))
    with pytest.raises(InputError, match=r"vnabench\.read"):
        report_of_networks(["dut.s2p"])
    with pytest.raises(FileError, match="folder"):
        write_report(report_of_networks(network), tmp_path / "absent" / "report.html")
    assert not list(tmp_path.iterdir())
