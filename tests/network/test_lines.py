import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose

from vnabench import Coax, InputError, Waveguide
from vnabench.network import WAVEGUIDES, parse_line

C = 299_792_458


def test_the_worked_values_of_wr90():
    guide = Waveguide("WR-90")
    assert guide.cutoff == pytest.approx(6.557140e9, abs=500)
    assert guide.wavelength(10e9) == pytest.approx(39.70712e-3, abs=5e-9)
    assert guide.wave_impedance(10e9) == pytest.approx(498.974, abs=5e-4)
    assert guide.impedance(10e9) == pytest.approx(221.766, abs=5e-4)
    assert guide.gamma([10e9]) == Waveguide(a=22.86e-3, b=10.16e-3).gamma([10e9])


def test_coax_is_free_of_dispersion():
    f = np.array([0, 1e9, 7e9])
    assert_allclose(Coax(2.25).gamma(f), 2j * np.pi * f * 1.5 / C)
    assert (Coax().cutoff, Coax().wavelength(0)) == (0, np.inf)


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        *[(x, "WR-90") for x in ("WR90", " wr 90 ", "WR_90", "WR–90", "BJ100", "bj-100", "R100")],
        *[(x, "WR-6.5") for x in ("WR-6", "WR07", "WR6,5", "wr6p5")],
        ("WR-1", "WR-1.0"),
        ("WR-03", "WR-3.4"),
        ("BJ320", "WR-28"),
    ],
)
def test_names_however_typed(typed, name):
    assert str(parse_line(typed)) == name
    assert Waveguide(typed) == Waveguide(name)


@pytest.mark.parametrize("name", WAVEGUIDES)
def test_each_size_fits_its_name_and_band(name):
    a, b, (low, high) = WAVEGUIDES[name]
    assert a / 0.254e-3 == pytest.approx(float(name[3:]), rel=0.02)
    assert 0.4 < b / a < 0.501
    assert 1.15 < low * 2 * a / C < 1.35
    assert 1.75 < high * 2 * a / C < 2


def test_wall_loss_of_copper_wr90_agrees_with_scikit_rf():
    f = np.linspace(8.2e9, 12.4e9, 5)
    grid = skrf.Frequency.from_f(f, unit="Hz")
    peer = skrf.media.RectangularWaveguide(grid, a=22.86e-3, b=10.16e-3, rho=1 / 58e6)
    gamma = Waveguide("WR-90", conductivity=58e6).gamma(f)
    assert_allclose(gamma.real, peer.gamma.real, rtol=2e-3)
    assert_allclose(gamma.imag, peer.gamma.imag, rtol=2e-4)


def test_dielectric_loss_of_a_guide():
    k = 2 * np.pi * 10e9 * 2**0.5 / C
    beta = np.sqrt(k**2 - (np.pi / 22.86e-3) ** 2)
    gamma = Waveguide("WR-90", eps_r=2, loss_tangent=1e-4).gamma(10e9)
    assert (gamma.real, gamma.imag) == pytest.approx((k**2 * 1e-4 / (2 * beta), beta), rel=1e-6)


def test_lossy_coax_follows_from_its_constants_per_metre():
    f, inner, outer, mu = np.array([1e9, 18e9]), 0.92e-3, 2.98e-3, 4e-7 * np.pi
    shape, omega = np.log(outer / inner) / (2 * np.pi), 2 * np.pi * f
    skin = np.sqrt(omega * mu / (2 * 58e6)) * (1 / inner + 1 / outer) / np.pi
    along = (1 + 1j) * skin + 1j * omega * mu * shape
    across = 1j * omega * 2.1 * (1 - 2e-4j) / (mu * C**2 * shape)
    line = Coax(
        2.1, loss_tangent=2e-4, conductivity=58e6, inner_diameter=inner, outer_diameter=outer
    )
    assert_allclose(line.gamma(f).real, np.sqrt(along * across).real, rtol=3e-3)
    assert_allclose(line.impedance(f), np.sqrt(along / across), rtol=1e-5)


def test_another_width_keeps_the_rest():
    guide = Waveguide("WR-90", conductivity=58e6).with_width(22.8e-3)
    assert guide == Waveguide(a=22.8e-3, b=10.16e-3, conductivity=58e6)
    assert str(guide) == "waveguide (22.8 x 10.16 mm, walls of 58 MS/m)"
    assert str(Waveguide("WR-12", a=3.048e-3)) == "WR-12 (3.048 x 1.5494 mm)"


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Waveguide("WR-90").gamma([6e9, 9e9]), "6 GHz .* cutoff of WR-90.* 6.55714 GHz"),
        (lambda: Waveguide("WR-90").gamma(Waveguide("WR-90").cutoff), "cutoff"),
        (lambda: Waveguide("WR-91"), "did you mean 'WR-90'"),
        (lambda: parse_line("coaz"), "did you mean 'coax'"),
        (lambda: parse_line("microstrip"), "coax, a name such as WR-90"),
        (Waveguide, "needs a name"),
        (lambda: Waveguide(a=22.86, b=10.16), "check its unit"),
        (lambda: Waveguide("WR-90", a=0.01), "22.86 mm and not 10 mm"),
        (lambda: Waveguide(a=0.01, b=0.02), "broad wall"),
        (lambda: Waveguide(a="22 mm", b=0.01), "one finite real number"),
        (lambda: Coax(0.66), "at least 1"),
        (lambda: Coax(np.nan), "finite"),
        (lambda: Coax(loss_tangent=-1), "at least 0"),
        (lambda: Coax(conductivity=58e6), "inner_diameter and outer_diameter"),
        (lambda: Coax(inner_diameter=2e-3, outer_diameter=1e-3), "less than"),
        (lambda: Coax().gamma(-1), "negative"),
    ],
)
def test_bad_lines_are_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
