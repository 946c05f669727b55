"""One sliding-short configuration, with its rough delay of 100 ps, on many devices."""

import numpy as np
import pytest

import vnabench as vb
from tests.procedures.irises import (
    delayed,
    in_guide,
    lossless,
    resonant,
    thick,
    thin,
    two_port,
)
from tests.procedures.scenarios import TEE, alarms
from tests.procedures.support import SLIDING, wu_device
from tests.procedures.trials import REGION, Trial, job_of

F = np.linspace(8.2e9, 12.4e9, 201)
THRU = lossless(F, 0)
DEVICES = {
    "Wu's": wu_device(F, 0),
    "Wu's, delayed": wu_device(F),
    "Wu's, in guide": in_guide(wu_device(F, 0), 0.03),
    **{f"thin, {size}": thin(F, size) for size in (-6, -1.5, 0.5, 3, 6)},
    "thin, delayed": delayed(thin(F, -1.5), 100e-12),
    "thick": thick(F, 2e-3, 10e-3),
    "thick and open": thick(F, 10e-3, 16e-3),
    "resonant": resonant(F, 10),
    "resonant, delayed": delayed(resonant(F, 5), 100e-12),
    "weak": delayed(two_port(F, 0.3, 0.25, 0.4j), 100e-12),
    **{f"{x} deg": lossless(F, 0.5, np.radians(x)) for x in (-80, -40, 0, 40, 70)},
    **{f"{x} ps": delayed(THRU, x * 1e-12) for x in (70, 85, 100, 115, 130)},
    **{f"{x} mm of guide": in_guide(THRU, x * 1e-3) for x in (23, 30, 39)},
    "thin, in guide": in_guide(thin(F, -1.5), 0.03),
}


@pytest.fixture(scope="module")
def job():
    return job_of(SLIDING, {"sweep.points": F.size})


@pytest.mark.parametrize("name", DEVICES)
def test_it_is_recovered_with_the_right_sign(job, name):
    trial = Trial(job, 1, DEVICES[name])
    assert trial.error < 5e-3
    assert not alarms(trial)


@pytest.mark.parametrize("degrees", range(-170, 180, 40))
def test_an_open_sign_is_that_of_the_root_nearest_to_the_delay(job, degrees):
    trial = Trial(job, 1, lossless(F, 0.5, np.radians(degrees)))
    assert (trial.network.s[:, 1, 0] * np.exp(2j * np.pi * F * 100e-12)).real.mean() > 0


@pytest.mark.parametrize(
    "device", [lossless(F, 0.99), two_port(F, 0.3, 0.05, 0.4j)], ids=["reflecting", "weak"]
)
def test_where_noise_sets_the_limit_the_intervals_say_so(job, device):
    trial = Trial(job, 1, delayed(device, 100e-12))
    assert trial.error > 5e-3
    assert (trial.distances < REGION).mean() == pytest.approx(0.95, abs=0.04)


def test_a_file_on_another_grid(tmp_path):
    vb.write(wu_device(np.linspace(8e9, 13e9, 26)), tmp_path / "iris.s2p")
    trial = Trial(job_of(SLIDING, {"sweep.points": F.size, "simulate.dut": "iris.s2p"}, tmp_path))
    assert np.abs(trial.network.s - wu_device(F).s).max() < 5e-3


def test_exact_delays_settle_the_signs_of_a_tee_with_poor_loads():
    changes = {**TEE, "procedure.terminations": "measure", "simulate.dut.attenuation": "0 dB"}
    trial = Trial(job_of(SLIDING, changes))
    assert trial.reduction.sign_settled
    assert not trial.warnings
    assert trial.error < 5e-3
