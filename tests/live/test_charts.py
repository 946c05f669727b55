"""What is drawn. The page passes over a chart that fails, so only here would one show."""

import json

import numpy as np
import pytest

import vnabench as vb
from tests.live.support import PROMPTS, SLIDE, steered
from vnabench.analysis import Limit, Metric, Plot, measure, to_mixed_mode
from vnabench.live import charts

F = np.linspace(1e7, 1e9, 100)
PAD = vb.Network(F, np.broadcast_to([[0.01, 0.1], [0.1, 0.01]], (100, 2, 2)))


def drawn(*given):
    return json.loads(charts.encode(charts.draw_traces(*given)))


def names(chart):
    return [name for name, _ in chart["legend"]]


def test_curves_of_one_quantity_share_a_chart_with_their_limits_and_no_name_reaches_plotly():
    limits = [Limit("<b>", "db", "S21", lower=-21), Limit("<b>", "vswr", "S22", upper=2)]
    metrics = measure(PAD, [Metric("<b>", "S11", at=5e8)])
    levels, vswr = drawn(PAD, [], limits, list(metrics.values()))
    assert (names(levels), names(vswr)) == (["S21 magnitude", "S11 magnitude"], ["S22 VSWR"])
    assert [trace["y"][0] for trace in levels["data"]] == pytest.approx([-20, -21, -40, -40])
    assert levels["yaxis"]["range"][0] < -40 < -20 < levels["yaxis"]["range"][1]
    assert "b>" not in json.dumps([levels, vswr]).replace("&gt;", ">")


def test_a_limit_on_the_difference_from_a_reference_is_drawn_as_that_difference():
    limit = Limit("golden", "db", "S21", upper=1, reference=PAD.replace(s=PAD.s / 10))
    assert [x["y"][0] for x in drawn(PAD, [], [limit])[0]["data"]] == pytest.approx([20, 1])


def test_the_time_domain_mixed_mode_and_gaps_are_drawn():
    (profile,) = drawn(PAD, [Plot("S11", quantity="tdr", velocity_factor=0.66)])
    assert names(profile) == ["S11 impedance against distance"]
    assert names(drawn(to_mixed_mode(PAD, [(1, 2)]))[0])[0] == "Sdd11 magnitude"
    gap = PAD.replace(s=np.where((F > 5e8)[:, None, None], np.nan, PAD.s))
    assert drawn(gap)[0]["data"][0]["y"][-1] is None


def test_each_state_has_its_own_circle_though_a_micrometer_goes_through_them_in_turn(tmp_path):
    def steer(tab):
        for words in ("the device", "0.000 mm", "4.000 mm", "8.000 mm"):
            tab.answer(words)
        tab.prompt("12.000 mm")
        assert names(tab.state["charts"][-1]) == ["Circle at 10 GHz: 3 positions"]
        tab.answer("12.000 mm")

    changes = {"vary": {"power": ["-20 dBm", "-10 dBm"]}, "sweep.power": "-10 dBm"}
    steered(steer, vb.run, SLIDE, True, tmp_path, overrides=PROMPTS | changes)


def test_a_flat_curve_keeps_clear_of_the_frame_beside_another():
    ripple = 1 + 1e-4 * np.cos(F / 1e7)[:, None, None]
    (chart,) = drawn(PAD.replace(s=PAD.s * ripple))
    low, high = chart["yaxis"]["range"]
    assert low < -40.5 < -19.5 < high


def test_a_circle_has_no_reading_of_an_earlier_test_or_of_a_discarded_sweep(tmp_path):
    def circle(tab, words):
        tab.prompt(words)
        return names(tab.state["charts"][-1])[0].partition(": ")[2]

    def steer(tab):
        tab.answer("serial number", "A")
        for words in ("'A'", "0.000 mm", "4.000 mm", "8.000 mm", "12.000 mm"):
            tab.answer(words)
        tab.answer("serial number", "A")
        for words in ("'A'", "0.000 mm"):
            tab.answer(words)
        assert circle(tab, "4.000 mm") == "1 position"
        for words, text in (("4.000", ""), ("8.000", "r"), ("4.000", "r"), ("0.000", "")):
            tab.answer(words, text)
        assert circle(tab, "4.000 mm") == "1 position"
        tab.do("stop")

    steered(steer, vb.run, SLIDE, True, tmp_path, overrides=PROMPTS | {"batch.scan": True})
