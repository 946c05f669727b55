import numpy as np
import pytest

import vnabench as vb
from tests.calibration.sliding.bench import C
from vnabench.calibration import (
    fit_terminations,
    one_port,
    sliding_short,
    sliding_short_calibration,
)

pytestmark = pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")

MILLIMETRES = np.array([0, 21, 66, 81, 84, 93, 117, 123, 171, 192])
# S11 = (a + bG)/(1 - cG) at 10 GHz: a, b, c, eps_eff, radius, and the worst residual in 3-18 GHz.
AIRLINE = {
    "ZNA": (0.0206 + 0.0402j, -0.1064 + 0.3186j, 0.0018 - 0.0209j, 1.00733, 0.3341, 0.0044),
    "VectorStar": (-0.0115 + 0.01j, 0.0987 + 0.3645j, 0.0088 + 0.0097j, 1.00738, 0.3754, 0.0088),
}


def airline(data, analyser, band=(3e9, 18e9), **options):
    folder = data / "airline-sliding-obstacle" / analyser
    sweeps = [vb.read(folder / f"line_{x:03}mm.s2p") for x in MILLIMETRES]
    kept = (sweeps[0].f >= band[0]) & (sweeps[0].f <= band[1])
    readings = [vb.Network(x.f[kept], x.s[kept, 0, 0]) for x in sweeps]
    return sliding_short(readings, MILLIMETRES * 1e-3, vb.Coax(), reflection=1, **options)


@pytest.mark.parametrize("band", [(3e9, 18e9), (0, 30e9)])
@pytest.mark.parametrize("analyser", AIRLINE)
def test_the_sliding_obstacle(data, analyser, band):
    result = airline(data, analyser, band, fit_propagation=True)
    f, (*terms, eps_eff, radius, worst) = result.network.f, AIRLINE[analyser]
    at, eps = np.abs(f - 10e9).argmin(), -((result.gamma * C / (2 * np.pi * f)) ** 2).real
    (a, s12), (s21, c) = result.network.s[at]
    assert [a, s12 * s21 - a * c, c] == pytest.approx(terms, abs=1e-4)
    assert eps[at] == pytest.approx(eps_eff, abs=1e-5)
    assert (result.radius[at], result.residual[at]) == pytest.approx((radius, 0.0018), abs=1e-4)
    assert result.residual[(f >= 3e9) & (f <= 18e9)].max() == pytest.approx(worst, abs=1e-4)
    assert np.abs(eps - 1.007).max() < 0.04


def test_two_analysers_find_the_same_position_errors(data):
    one, other = (airline(data, x, fit_propagation=True, fit_positions=True) for x in AIRLINE)
    assert np.sqrt(np.mean((one.corrections - other.corrections) ** 2)) < 7e-6
    assert one.corrections.std() > 12e-6
    assert np.sqrt(np.mean(one.residual**2)) == pytest.approx(0.0012, abs=1e-4)


def test_the_airlines_permittivity_is_diagnosed(data):
    assert "eps_r = 1.007" in airline(data, "ZNA").warnings[0]


def test_the_probes_delay_shorts_calibrate_as_a_slide(data):
    folder = data / "wr1p5-probe-delay-shorts" / "tier2"
    raw = [vb.read(folder / f"measured/ds{k},0.s1p") for k in range(1, 6)]
    ideals = [vb.read(folder / f"ideals/ds{k}.s1p") for k in range(1, 6)]
    positions, line = np.arange(5) * 0.157e-12 * C, vb.Coax(loss_tangent=0.034)
    slid = sliding_short_calibration(
        raw, positions, line, raw[0], plate_reflection=ideals[0], fit_line=True
    )
    defined = one_port(raw, ideals)

    def rms(values):
        return np.sqrt(np.mean(np.abs(values) ** 2))

    differences = [rms(slid.terms[name] - term) for name, term in defined.terms.items()]
    assert differences == pytest.approx([0.0013, 0.010, 0.0064], rel=0.05)
    assert (rms(slid.residual), rms(defined.residual)) == pytest.approx((0.0049, 0.0093), abs=1e-4)
    assert not slid.warnings


def test_a_probe_from_five_delay_shorts(data):
    folder = data / "wr1p5-probe-delay-shorts"

    def read(pattern, names):
        return [vb.read(folder / pattern.format(name)) for name in names]

    names, shorts = ["short", "ds", "load", "ro"], range(1, 6)
    flange = one_port(read("tier1/measured/{}.s1p", names), read("tier1/ideals/{}.s1p", names))
    raw, ideals = read("tier2/measured/ds{},0.s1p", shorts), read("tier2/ideals/ds{}.s1p", shorts)
    whole = fit_terminations(raw, ideals)
    result = fit_terminations([flange.correct(x) for x in raw], ideals)
    s, peer = result.network.s, vb.read(folder / "probe.s2p").s
    # The published figures come from linear least squares, which weights the readings otherwise.
    assert 20 * np.log10(np.abs(s[200, 0])) == pytest.approx([-19.506, -3.389], abs=0.04)
    assert 20 * np.log10(np.abs(s[200, 1, 1])) == pytest.approx(-24.907, abs=0.05)
    assert s[200, 0, 1] * s[200, 1, 0] == pytest.approx(0.44869 + 0.09280j, abs=3e-4)
    assert np.abs(s * s.swapaxes(1, 2) - peer * peer.swapaxes(1, 2)).max() < 1e-3
    assert (result.suspect, result.sign_settled, result.flagged.any()) == (None, False, False)

    # The published residual is that of the corrected shorts against their definitions.
    (a, s12), (s21, c) = np.moveaxis(whole.network.s, 0, -1)
    beyond = whole.readings - a
    left = np.abs(beyond / (s12 * s21 + c * beyond) - whole.terminations)
    assert (np.sqrt(np.mean(left**2)), left.max()) == pytest.approx((0.0093, 0.0240), abs=1e-4)
