"""A stated phase settles the sign; a delay only suggests it."""

import numpy as np
import pytest

from tests.calibration.sliding.bench import BAND, WR90, C, guide_gamma
from vnabench import InputError
from vnabench.calibration.sign.choice import checked_phase, settle_sign


def slab(length, eps_r, f=BAND):
    """S21 of a length of WR-90 that is filled with a dielectric."""
    k, cutoff = 2 * np.pi * f / C, np.pi / 22.86e-3
    empty, filled = np.sqrt(k**2 - cutoff**2), np.sqrt(eps_r * k**2 - cutoff**2)
    step, passage = (empty - filled) / (empty + filled), np.exp(-1j * filled * length)
    return (1 - step**2) * passage / (1 - (step * passage) ** 2)


SHIFTER = np.exp(-guide_gamma(BAND) * 0.03 - 1j * np.radians(160))
MISLEADING = {
    "glass fibre": (slab(12e-3, 4.3), 12e-3 / C),
    "PTFE": (slab(25e-3, 2.1), 25e-3 * 2.1**0.5 / C),
    "phase shifter": (SHIFTER, 0.03 / C),
}


@pytest.mark.parametrize("name", ["glass fibre", "PTFE"])
def test_a_filled_guide_fits_its_delay_badly(name):
    s21, delay = MISLEADING[name]
    choice = settle_sign(BAND, s21**2, delay, WR90)
    assert not choice.settled
    assert [x.code for x in choice.findings] == ["sign-open"]


@pytest.mark.parametrize("delay", [None, 0.03 / C])
def test_no_data_show_a_phase_shifter_so_its_sign_is_only_assumed(delay):
    choice = settle_sign(BAND, SHIFTER**2, delay, WR90)
    assert (choice.settled, choice.assumed, choice.how.split()[0]) == (True, True, "assumed")


def test_the_phase_at_zero_frequency_settles_it():
    f = np.linspace(0.1e9, 18e9, 401)
    choice = settle_sign(f, np.exp(-4j * np.pi * f * 1e-10))
    assert (choice.assumed, choice.how.split()[0]) == (False, "settled")


@pytest.mark.parametrize("off", [-60, 0, 60, 420])
@pytest.mark.parametrize("name", MISLEADING)
def test_a_rough_phase_goes_before_the_delay(name, off):
    s21, delay = MISLEADING[name]
    phase = BAND[77] + 1e6, np.angle(s21[77], deg=True) + off
    choice = settle_sign(BAND, s21**2, delay, WR90, phase=phase)
    assert (choice.settled, choice.assumed) == (True, False)
    assert choice.transmission == pytest.approx(s21)


def test_a_phase_between_the_two_signs_leaves_it_open():
    phase = BAND[0], np.angle(SHIFTER[0], deg=True) + 88
    assert not settle_sign(BAND, SHIFTER**2, None, WR90, phase=phase).settled


def test_a_phase_where_nothing_is_known_leaves_it_open():
    choice = settle_sign(BAND, SHIFTER**2, None, WR90, flagged=BAND < 9e9, phase=(8.3e9, 0))
    assert not choice.settled


def test_a_phase_at_the_only_frequency():
    choice = settle_sign(np.array([1e10]), np.array([0.25 + 0j]), phase=(1e10, 170))
    assert (choice.settled, choice.transmission[0]) == (True, pytest.approx(-0.5))


@pytest.mark.parametrize("phase", [(10, -120), (13e9, 0), 10e9, (1e10, np.nan), "10 GHz"])
def test_a_phase_that_is_no_frequency_of_the_sweep_and_angle_is_refused(phase):
    with pytest.raises(InputError, match="phase"):
        checked_phase(phase, BAND)


@pytest.mark.parametrize(("takes_phase", "asked"), [(True, "'phase'"), (False, "phase delay")])
@pytest.mark.parametrize("f", [np.linspace(10e9, 11e9, 201), np.linspace(1e9, 18e9, 18)])
def test_an_open_sign_asks_for_one_thing_that_the_caller_takes(f, takes_phase, asked):
    (finding,) = settle_sign(f, np.exp(-4j * np.pi * f * 5e-11), takes_phase=takes_phase).findings
    assert [x for x in ("'phase'", "phase delay") if x in finding.text] == [asked]
