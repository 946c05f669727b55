import json
import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.report.samples import F, delay, splitter, two_port
from vnabench import InputError, Network
from vnabench.network.uncertainty import Source, Uncertain
from vnabench.report import Limit, check_limits, validate_limits

K95 = 1.959964


def judge(network, quantity, parameter="S21", **options):
    (result,) = check_limits(network, [Limit("x", quantity, parameter, **options)])
    return result


def spoilt(values, index, value):
    values = np.array(np.broadcast_to(values, F.shape), complex)
    values[index] = value
    return values


def test_worst_margin_its_frequency_and_value():
    result = judge(two_port(spoilt(0.9, 50, 0.1)), "db", lower=-3, upper=0)
    assert (result.passed, result.frequency, result.unit) == (False, 9e9, "dB")
    assert (result.margin, result.value) == pytest.approx((-17, -20))
    assert "-17 dB at 9 GHz" in result.detail


def test_rows_and_columns_are_not_exchanged():
    network = Network([1e9], [[[0, 0.01], [1, 0]]])
    assert judge(network, "db", "S21", lower=-1).passed
    assert judge(network, "db", "S12", lower=-1).value == pytest.approx(-40)


@pytest.mark.parametrize(("index", "passed"), [(49, True), (50, False), (100, False), (101, True)])
def test_a_band_includes_its_edges_despite_rounding(index, passed):
    band = (9e9 * (1 + 1e-12), 10e9 * (1 - 1e-12))
    assert judge(two_port(spoilt(1, index, 0.1)), "db", band=band, lower=-3).passed is passed


def test_a_sloped_bound_runs_between_the_ends_of_its_band():
    network = two_port(spoilt(0.01, 75, 0.1))
    result = judge(network, "db", band=(9e9, 11e9), upper=(-10, -30))
    assert (result.frequency, result.margin) == pytest.approx((9.5e9, 5))


def test_a_value_on_its_bound_passes():
    assert judge(two_port(1), "db", lower=0, upper=0).passed


@pytest.mark.parametrize(("size", "vswr"), [(0.2, 1.5), (0, 1), (1, math.inf), (1.1, math.inf)])
def test_vswr(size, vswr):
    result = judge(two_port(0, size * 1j), "vswr", "S11", upper=2)
    assert result.value == pytest.approx(vswr)
    assert result.passed is (vswr < 2)


@given(st.floats(-720, 720), st.floats(-170, 170))
def test_phase_is_judged_across_the_wrap(middle, error):
    network = two_port(np.exp(1j * np.radians(middle + error)))
    result = judge(network, "phase", lower=middle - 10, upper=middle + 10)
    assert result.margin == pytest.approx(10 - abs(error), abs=1e-9)


def test_a_sloped_phase_mask_follows_many_turns():
    result = judge(two_port(delay(1e-9)), "phase", lower=(-2885, -4325), upper=(-2878, -4318))
    assert result.margin == pytest.approx(2)


def test_a_phase_past_half_a_turn_does_not_slip_under_a_lone_bound():
    result = judge(two_port(np.exp(1j * np.radians(185))), "phase", upper=170)
    assert result.margin == pytest.approx(-15)


def test_balances_are_the_parameter_over_the_other():
    network = splitter(0.8 * delay(1e-9), -0.4 * delay(1e-9) * np.exp(0.01j))
    amplitude = judge(network, "amplitude-balance", against="S31", lower=-1, upper=1)
    phase = judge(network, "phase-balance", against="S31", lower=175, upper=185)
    assert amplitude.value == pytest.approx(20 * math.log10(2))
    assert phase.value == pytest.approx(180 - math.degrees(0.01))
    assert "one side" in judge(network, "amplitude-balance", against="S31", lower=0).note


@pytest.mark.parametrize("f", [F, np.geomspace(8e9, 12e9, 150)])
def test_group_delay_of_a_line(f):
    result = judge(two_port(delay(2e-9, f), f=f), "group-delay", lower=1.9e-9, upper=2.2e-9)
    assert (result.value, result.margin) == pytest.approx((2e-9, 1e-10), rel=1e-6, abs=0)
    assert "resolves delays up to" in result.note


@pytest.mark.parametrize("degrees_per_step", [125, 179, 181, 230, 300, 355])
def test_group_delay_on_too_coarse_a_grid_gives_no_number(degrees_per_step):
    result = judge(two_port(delay(degrees_per_step / 360 / 20e6)), "group-delay", upper=15e-9)
    assert not result.passed
    assert math.isnan(result.value)
    assert "too far apart" in result.note


def test_a_negative_delay_passes_where_the_limit_expects_it():
    assert judge(two_port(delay(-1e-9)), "group-delay", lower=-2e-9, upper=0).passed


def test_a_bad_point_outside_the_band_does_not_spoil_the_delay_inside():
    network = two_port(spoilt(delay(1e-9), 49, 1j), flagged=np.arange(201) == 49)
    result = judge(network, "group-delay", band=(9e9, 10e9), lower=0.999e-9, upper=1.001e-9)
    assert result.passed


WIDE = [
    ("db", "S21", {"upper": 0}),
    ("vswr", "S11", {"upper": 3}),
    ("phase", "S21", {"lower": -90, "upper": 90}),
    ("group-delay", "S21", {"upper": 1e-9}),
    ("amplitude-balance", "S21", {"upper": 40, "against": "S11"}),
    ("phase-balance", "S21", {"lower": -90, "upper": 90, "against": "S11"}),
]


@pytest.mark.parametrize("guarded", [False, True])
@pytest.mark.parametrize("fault", ["flagged", math.nan, math.inf])
@pytest.mark.parametrize(("quantity", "parameter", "bounds"), WIDE)
def test_a_point_without_a_trusted_answer_never_passes(quantity, parameter, bounds, fault, guarded):
    if fault == "flagged":
        network = two_port(0.5, flagged=np.arange(201) == 100)
    else:
        network = two_port(spoilt(0.5, 100, fault), spoilt(0.1, 100, fault))
    network = network.with_uncertainty(1e-4)
    result = judge(network, quantity, parameter, guarded=guarded, **bounds)
    assert (result.passed, result.frequency) == (False, 10e9)
    assert math.isnan(result.margin)
    assert "Not judged at 10 GHz" in result.detail
    assert judge(network, quantity, parameter, band=(8e9, 9.98e9), guarded=guarded, **bounds).passed


def test_a_real_failure_is_still_given_beside_a_flagged_point():
    result = judge(two_port(spoilt(1, 0, 0.1), flagged=F == 10e9), "db", lower=-3)
    assert (result.margin, result.frequency) == pytest.approx((-17, 8e9))
    assert "flagged" in result.note


def test_nothing_transmitted_has_a_level_but_no_phase():
    network = two_port(0)
    assert judge(network, "db", upper=-60).margin == math.inf
    assert not judge(network, "phase", lower=-10, upper=10).passed
    assert not judge(network, "amplitude-balance", "S11", against="S21", lower=0).passed


@pytest.mark.parametrize(
    ("quantity", "parameter", "bounds", "margin"),
    [
        ("db", "S21", {"upper": -6}, -6 - 20 * math.log10(0.5 + K95 * 0.01)),
        ("db", "S21", {"lower": -7}, 7 + 20 * math.log10(0.5 - K95 * 0.01)),
        ("vswr", "S11", {"upper": 1.25}, 1.25 - (1.1 + K95 * 0.01) / (0.9 - K95 * 0.01)),
        ("phase", "S21", {"lower": -2, "upper": 5}, 2 - math.degrees(K95 * 0.02)),
        (
            "group-delay",
            "S21",
            {"upper": 1e-9, "band": (9e9, 10e9)},
            1e-9 - K95 * 0.02 * math.sqrt(2) / (2 * math.pi * 40e6),
        ),
    ],
)
def test_a_guard_shrinks_the_limit_by_the_interval(quantity, parameter, bounds, margin):
    network = two_port(0.5).with_uncertainty(0.01)
    assert judge(network, quantity, parameter, **bounds).passed
    result = judge(network, quantity, parameter, guarded=True, **bounds)
    assert result.margin == pytest.approx(margin, rel=3e-3, abs=0)
    assert result.passed is (margin > 0)


def test_a_guarded_balance_counts_only_what_the_paths_do_not_share():
    plain = splitter(0.5, 0.5j)
    shared = plain.replace(s=Uncertain(plain.s, {Source("gain"): 0.05 * plain.s[None]}))
    limit = {"against": "S31", "lower": -1, "upper": 1, "guarded": True}
    assert judge(shared, "amplitude-balance", **limit).margin == pytest.approx(1)
    apart = judge(plain.with_uncertainty(0.005), "amplitude-balance", **limit)
    assert apart.margin == pytest.approx(1 + 20 * math.log10(1 - K95 * 0.01 * math.sqrt(2)))


def test_a_signal_in_the_noise_meets_a_guarded_ceiling_but_no_floor_or_phase():
    network = two_port(1e-4).with_uncertainty(1e-4)
    assert judge(network, "db", upper=-60, guarded=True).passed
    assert not judge(network, "db", lower=-120, guarded=True).passed
    assert not judge(network, "phase", lower=-170, upper=170, guarded=True).passed


@pytest.mark.parametrize(("quantity", "parameter", "bounds"), WIDE)
def test_a_guard_needs_an_uncertainty(quantity, parameter, bounds):
    with pytest.raises(InputError, match=r"guarded.*not known"):
        judge(two_port(0.5), quantity, parameter, guarded=True, **bounds)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"band": (7e9, 9e9)}, "reaches outside"),
        ({"band": (9e9, 12.001e9)}, "reaches outside"),
        ({"band": (9.001e9, 9.002e9)}, "holds no point"),
        ({"band": (10e9, 9e9)}, "lower end"),
        ({"band": 9e9}, "two frequencies"),
        ({"band": (9e9, 9e9), "upper": (0, 1)}, "sloped"),
        ({"parameter": "S31"}, "no S31"),
        ({"parameter": "gain"}, "not an S parameter"),
        ({"quantity": "vsrw"}, "did you mean 'vswr'"),
        ({"upper": None}, "give a lower bound"),
        ({"upper": math.nan}, "finite"),
        ({"upper": "high"}, "numbers"),
        ({"upper": (1, 2, 3)}, "one number or two"),
        ({"lower": 3}, "above the upper"),
        ({"lower": (0, 3)}, "above the upper"),
        ({"quantity": "vswr"}, "transmission"),
        ({"quantity": "vswr", "parameter": "S11", "upper": 0.5}, "never below 1"),
        ({"quantity": "phase", "lower": -180, "upper": 180}, "every phase"),
        ({"quantity": "group-delay", "upper": 20e-9}, "up to 16.7 ns"),
        ({"quantity": "phase-balance"}, "against"),
        ({"against": "S11"}, "against"),
        ({"quantity": "phase-balance", "against": "s21"}, "itself"),
    ],
)
def test_a_limit_that_cannot_be_judged_is_refused_by_name(changes, message):
    settings = {"name": "loss", "quantity": "db", "parameter": "S21", "upper": 2, **changes}
    with pytest.raises(InputError, match=f"limit 'loss'.*{message}"):
        validate_limits([Limit(**settings)], F, 2)


def test_group_delay_needs_two_points():
    with pytest.raises(InputError, match="two or more"):
        judge(Network([1e9], [0.5]), "group-delay", "S11", upper=1e-9)


@pytest.mark.parametrize(("s21", "value"), [(0.1, -20), (math.nan, None)])
def test_a_result_is_strict_json(s21, value):
    result = judge(two_port(s21), "db", band=[9e9, 10e9], upper=[-3, -4])
    stored = json.loads(json.dumps(result.to_json(), allow_nan=False))
    assert stored["value"] == pytest.approx(value)
    assert stored["limit"]["upper"] == [-3, -4]


def test_a_result_with_no_signal_is_strict_json():
    assert json.dumps(judge(two_port(0), "db", upper=-3).to_json(), allow_nan=False)


def test_limits_and_reports_import_nothing_heavy():
    code = (
        "import sys; from vnabench.report import Limit, Report, write_report;"
        "sys.exit(', '.join({'plotly', 'jinja2', 'pandas', 'scipy'} & set(sys.modules)) or 0)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
