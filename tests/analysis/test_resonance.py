import numpy as np
import pytest

from tests.analysis.resonators import (
    NAMES,
    by_scikit_rf,
    holds,
    noisy,
    response,
    sweep,
    trial,
    truth,
)
from vnabench import InputError, Network, formats
from vnabench.analysis.resonance import KINDS, fit_resonance
from vnabench.network import crop


def fitted(f, s, kind="notch"):
    return fit_resonance(Network(f, s), "S11", kind)


def codes(found):
    return [x.code for x in found.findings]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("q", "coupling"), [(10, 0.01), (10, 30), (3e3, 1), (1e6, 0.01), (1e6, 30)]
)
def test_a_closed_form_comes_back_through_a_cable(kind, q, coupling):
    f = sweep(q, offset=0.4)
    found = fitted(f, response(f, kind, q, coupling, delay=8e-9, tilt=0.6), kind)
    assert {name: getattr(found, name) for name in NAMES} == pytest.approx(truth(q, coupling))
    assert not found.findings


def test_a_single_pole_of_low_q_and_a_leaky_transmission():
    f = sweep(10)
    found = fitted(
        f, response(f, "transmission", 10, 1, 1e-9, leakage=0.1j, lumped=False), "transmission"
    )
    assert {name: getattr(found, name) for name in NAMES} == pytest.approx(truth(10, 1), rel=1e-4)


def test_intervals_hold_the_truth():
    trials = [trial(seed, kind, stated=seed % 2) for seed in range(15) for kind in KINDS]
    assert np.mean([holds(found, true) for _, true, found in trials]) > 0.9


def test_noise_averages_down_and_a_standards_error_does_not():
    def width(points, source):
        f = sweep(1e3, points=points)
        network = Network(f, response(f, "reflection", 1e3, 1)).with_uncertainty(1e-3, source)
        return np.ptp(fit_resonance(network, "S11", "reflection").intervals["unloaded_q"])

    assert width(101, "trace noise") / width(401, "trace noise") == pytest.approx(2, rel=0.05)
    assert width(101, "standards") / width(401, "standards") == pytest.approx(1, rel=0.05)


def test_poor_sweeps_are_named():
    narrow, coarse, f = sweep(1e3, 0.8), sweep(1e3, 60, 101), sweep(1e3)
    assert codes(fitted(narrow, response(narrow, "notch", 1e3, 1))) == ["resonance-span"]
    assert codes(fitted(coarse, response(coarse, "notch", 1e3, 1))) == ["resonance-points"]
    two_modes = response(f, "notch", 1e3, 1) * response(f * 1.001, "notch", 2e3, 0.2)
    assert "resonance-misfit" in codes(fitted(f, two_modes))


@pytest.mark.parametrize("sigma", [0, 1e-3])
@pytest.mark.parametrize("level", [0, 0.8])
def test_a_plain_cable_has_no_resonance(sigma, level):
    f = sweep(100)
    found = fitted(f, noisy(level * np.exp(-2e-8j * f), sigma, np.random.default_rng(1)))
    assert np.isnan(found.loaded_q)
    assert codes(found) == ["no-resonance"]


def test_what_cannot_be_fitted_is_refused():
    network = Network(sweep(100), np.ones((201, 2, 2)))
    for arguments, cause in [
        (("S21", "noch"), "notch"),
        (("S21", "reflection"), "such as S11"),
        (("S21", "notch", (1e9, 2e9)), "0 of them"),
    ]:
        with pytest.raises(InputError, match=cause):
            fit_resonance(network, *arguments)


@pytest.mark.parametrize("band", [(1.75e9, 2.25e9), (3.75e9, 4.25e9)])
def test_a_measured_resonator_agrees_with_scikit_rf(data, band):
    network = formats.read(data / "file-formats/scikit-rf/resonator_36mm.s2p")
    part = crop(network, *band)
    peer = by_scikit_rf(Network(part.f, part.s[:, 1, 0]), "transmission", "NLQFIT6")
    found = fit_resonance(network, "S21", "transmission", band)
    assert found.frequency == pytest.approx(float(peer.f_L), rel=1e-4)
    assert found.loaded_q == pytest.approx(float(peer.Q_L), rel=0.02)


@pytest.mark.parametrize(
    ("kind", "detuned", "diameter"), [("transmission", 1, -0.7), ("notch", -0.01, 0.7)]
)
def test_the_wrong_kind_gives_only_the_loaded_q(kind, detuned, diameter):
    f = np.linspace(0.99e9, 1.01e9, 101)
    fit = fit_resonance(
        Network(f, detuned + diameter / (1 + 500j * (f / 1e9 - 1e9 / f))), "S11", kind
    )
    assert fit.loaded_q == pytest.approx(500)
    assert np.isnan([fit.unloaded_q, fit.coupling_q]).all()
    assert [x.code for x in fit.findings] == ["resonance-coupling"]
