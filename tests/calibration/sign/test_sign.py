import numpy as np
import pytest

from tests.calibration.sliding.bench import BAND, WR90, C, gaussian, guide_gamma
from vnabench import InputError
from vnabench.calibration.sign.choice import settle_sign

WIDE = np.linspace(0.1e9, 18e9, 401)


def delayed(f, delay):
    return np.exp(-2j * np.pi * f * delay)


def settled_right(f, s21, delay=None, line=None):
    choice = settle_sign(f, s21**2, delay, line)
    return choice.settled and np.allclose(choice.transmission, s21, equal_nan=True)


@pytest.mark.parametrize("delay", [None, 0.8e-9, 1e-9, 1.2e-9])
def test_a_long_line_never_flips(delay):
    f = np.linspace(1e9, 20e9, 10_001)
    assert settled_right(f, 0.501 * delayed(f, 1e-9), delay)


@pytest.mark.parametrize("f", [BAND, BAND[::50]])
@pytest.mark.parametrize("turn", [-30, 0, 30])
def test_a_phase_delay_settles_a_short_device_in_waveguide(f, turn):
    assert settled_right(f, delayed(f, 100e-12) * np.exp(1j * np.radians(turn)), 100e-12, WR90)


def test_one_frequency_in_waveguide_takes_the_delay_as_a_phase_delay():
    f, s21 = np.array([1e10]), np.array([0.64 * np.exp(0.5j)])
    assert settle_sign(f, s21**2, 100e-12, WR90).transmission == pytest.approx(s21)


def test_half_a_period_more_gives_the_other_sign():
    f, s21 = np.array([1e10]), np.array([0.64 * np.exp(-0.5j)])
    assert settled_right(f, s21, 8e-12)
    assert settled_right(f, -s21, 58e-12)


@pytest.mark.parametrize("power", [1, 0, -1], ids=["phase", "length over c", "group"])
@pytest.mark.parametrize("length", [0.04, 0.1, 0.3])
def test_each_meaning_of_a_guides_delay_is_recognised(length, power):
    slowing = np.sqrt(1 - (6.557 / 10.3) ** 2)
    s21 = np.exp(-guide_gamma(BAND) * length)
    choice = settle_sign(BAND, s21**2, length / C * slowing**power, WR90)
    assert np.allclose(choice.transmission, s21)


def test_a_delay_with_two_meanings_is_reported():
    s21 = np.exp(-guide_gamma(BAND) * 0.026)
    choice = settle_sign(BAND, s21**2, 112e-12, WR90)
    assert not choice.settled
    assert "group delay" in choice.how


def test_a_coarse_grid_needs_the_delay():
    f = np.linspace(0.1e9, 18e9, 21)
    assert settled_right(f, delayed(f, 2e-9), 2e-9)
    assert not settle_sign(f, delayed(f, 4e-9)).settled


@pytest.mark.parametrize("zero", [9.05e9, 12.31e9, WIDE[300]])
def test_the_sign_changes_at_a_transmission_zero(zero):
    assert settled_right(WIDE, (zero - WIDE) / zero * delayed(WIDE, 2e-10), 2e-10)


@pytest.mark.parametrize("quality", [5, 50, 5000])
def test_the_sign_comes_back_after_a_resonant_notch(quality):
    detuning = 1j * quality * (WIDE / 7.03e9 - 7.03e9 / WIDE)
    s21 = detuning / (1 + detuning) * delayed(WIDE, 2e-10)
    assert np.allclose(settle_sign(WIDE, s21**2, 2e-10).transmission, s21)


@pytest.mark.parametrize("left", [0, 0.3, -0.5, -1], ids=["notch", "dip", "loop", "all-pass"])
@pytest.mark.parametrize("width", [1.3, 2.4, 3.6])
def test_points_inside_a_sharp_resonance_are_right_or_open(width, left):
    step = WIDE[1] - WIDE[0]
    for middle in WIDE[200] + step * np.linspace(0.05, 0.95, 7):
        detuning = 2j * (WIDE - middle) / (width * step)
        s21 = (left + detuning) / (1 + detuning) * delayed(WIDE, 2e-10)
        choice = settle_sign(WIDE, s21**2, 2e-10)
        assert (choice.open | np.isclose(choice.transmission, s21)).all()
        assert not choice.open[:190].any()


def test_gaps_and_a_corrupt_point_spoil_nothing_else():
    s21 = delayed(WIDE, 1e-9)
    s21[[0, 5]] = s21[100:160] = np.nan
    assert settled_right(WIDE, s21)
    product = s21**2
    product[300] *= -0.01
    found = settle_sign(WIDE, product).transmission
    assert np.allclose(np.delete(found, 300), np.delete(s21, 300), equal_nan=True)


def test_a_band_beyond_a_stop_band_is_open():
    s21 = delayed(WIDE, 1e-10) * (np.exp(-((WIDE / 3e9) ** 4)) + np.exp(-((WIDE / 2e9 - 8) ** 4)))
    product = s21**2 + gaussian(np.random.default_rng(0), 401, 1e-4)
    choice = settle_sign(WIDE, product, 1e-10, flagged=np.abs(product) < 1e-3)
    assert choice.open[np.abs(WIDE - 16e9) < 1e9].all()
    assert not choice.open[WIDE < 3e9].any()
    assert "elsewhere assumed" in choice.how


@pytest.mark.parametrize(
    ("f", "s21", "delay"),
    [
        (BAND, delayed(BAND, 1e-10), None),
        (WIDE, 1j * delayed(WIDE, 1e-10), None),
        (WIDE, (1j * WIDE / (5e9 + 1j * WIDE)) ** 2, None),
        (BAND[:10], delayed(BAND[:10], 2e-9), 2e-9),
    ],
    ids=["no octave", "quadrature", "high pass", "long and narrow"],
)
def test_what_cannot_be_decided_is_open(f, s21, delay):
    choice = settle_sign(f, s21**2, delay)
    assert choice.open.all()
    assert choice.findings[0].text.startswith("The sign of S21 is open")


def test_rough_delays_are_never_confidently_wrong():
    rng, settled = np.random.default_rng(3), 0
    for trial in range(300):
        f = np.linspace(*[(0.1e9, 18e9), (8.2e9, 12.4e9)][trial % 2], rng.choice([11, 51, 401]))
        delay = 10 ** rng.uniform(-11, -8.7)
        s21 = delayed(f, delay) * np.exp(1j * rng.uniform(-0.7, 0.7))
        product = s21**2 + gaussian(rng, f.size, 1e-3)
        choice = settle_sign(f, product, delay * rng.uniform(0.85, 1.15))
        assert (choice.open | (np.abs(choice.transmission - s21) < 0.1)).all()
        settled += choice.settled
    assert settled > 230


@pytest.mark.parametrize("delay", [100, "100 ps", np.nan, [1e-9, 2e-9]])
def test_a_delay_that_is_not_one_time_in_seconds_is_refused(delay):
    with pytest.raises(InputError, match="delay"):
        settle_sign(BAND, delayed(BAND, 0), delay)
