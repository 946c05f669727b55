"""Each mistake, made on the simulated bench through a configuration, is named in plain words."""

import shlex

import numpy as np
import pytest

import vnabench as vb
from tests.procedures import irises
from tests.procedures.scenarios import EVERY, TEE, alarms, clean_run, trials
from tests.procedures.support import (
    MAGIC_TEE,
    SLIDING,
    TWO_PORT,
    X_BAND,
    error,
    simulated,
    wu_device,
)
from tests.procedures.trials import Trial, job_of
from vnabench.cli.app import execute

DEVICES = {
    "wu": wu_device(),
    "lossy": irises.delayed(irises.two_port(X_BAND, 0.1, 0.4, 0.1j), 100e-12),
    "lossless": irises.in_guide(irises.thin(X_BAND, -1.5), 0.03),
}
GRAVE = {
    "runs the wrong way": {"reversed_scale": True},
    "wrong unit, as if numbers in inch had been taken as mm": {"scale": 25.4},
    "times as large": {"scale": 2},
    "guide size seems wrong, as the readings suit WR-112": {"line": "WR-112"},
    "guide size seems wrong, as the readings suit WR-75": {"line": "WR-75"},
    "('flush short') and standard 3 ('load') seem to have been exchanged": {
        "exchanged": ["flush short", "load"]
    },
    "('flush short') and standard 2 ('offset short') seem to have been exchanged": {
        "exchanged": ["flush short", "offset short"]
    },
}
BAD_POSITION = {"bad_position": {"number": 3, "by": "0.3 mm"}}
BENCHES = pytest.mark.parametrize(
    ("device", "stated"), [("wu", {}), ("wu", EVERY), ("lossy", {}), ("lossless", EVERY)]
)


def mistaken(mistakes, stated, device):
    changes = {"simulate.mistakes": mistakes, "uncertainty": stated, "simulate.errors": stated}
    return Trial(job_of(SLIDING, changes), 1, DEVICES[device])


@BENCHES
@pytest.mark.parametrize("words", GRAVE)
def test_a_mistake_that_spoils_everything_is_named_and_flagged(words, device, stated):
    trial = mistaken(GRAVE[words], stated, device)
    assert words in trial.warnings[0]
    assert trial.network.flagged.all()


@BENCHES
def test_one_bad_position_is_named(device, stated):
    claim, remedy = alarms(mistaken(BAD_POSITION, stated, device))
    assert "position 3 (5 mm)" in claim
    assert remedy.endswith('--set "procedure.exclude=[3]"')


@pytest.mark.filterwarnings("ignore::vnabench.errors.VnabenchWarning")
def test_the_advice_on_a_bad_position_cures_it(tmp_path):
    result = simulated(tmp_path, SLIDING, wu_device(), simulate={"mistakes": BAD_POSITION})
    assert error(result, wu_device()) > 0.01
    command = result.warnings[-1].partition(": vnabench ")[2]
    assert execute(shlex.split(command.replace("\\", "/"))) == 0
    cured = vb.read(tmp_path / "run" / "result.s2p")
    assert np.abs(cured.s - wu_device().s).max() < 1e-3
    assert not any("Warning" in line for line in cured.comments)


def test_the_advice_on_a_bad_position_in_each_pair_cures_it():
    changes = {**TEE, "procedure.terminations": "measure", "simulate.mistakes": BAD_POSITION}
    trial = Trial(job_of(SLIDING, changes))
    settings = [text.split('"')[1] for text in trial.warnings if text.startswith("To leave")]
    assert settings == [f"procedure.exclude.{pair}=[3]" for pair in ("1,2", "1,3", "2,3")]
    cured = Trial(job_of(SLIDING, changes | {x.split("=")[0]: [3] for x in settings}))
    assert not cured.warnings
    assert cured.error < 2e-3 < trial.error


def test_more_noise_than_stated_is_named():
    job = job_of(SLIDING, {"uncertainty.noise": 1e-4, "simulate.noise": 1e-3})
    (warning,) = Trial(job, 1, wu_device()).warnings
    assert "is larger than the noise" in warning


def test_drift_leaves_a_residual_that_noise_does_not_explain():
    (warning,) = Trial(job_of(SLIDING, {"simulate.drift": "0.3 deg"}), 1, wu_device()).warnings
    assert "is larger than the noise explains" in warning
    assert "drift" in warning


def test_a_fourth_standard_is_judged_by_the_noise_that_the_fit_shows():
    spare = {"name": "spare", "kind": "short", "offset": "5 mm"}
    changes = {
        "calibration.standards": [*SLIDING["calibration"]["standards"], spare],
        "simulate.standards.spare": {**spare, "offset": "5.05 mm"},
    }
    (warning,) = Trial(job_of(SLIDING, changes), 1, wu_device()).warnings
    assert "times what the noise explains" in warning


def test_loads_that_are_not_as_stated_are_named():
    wrong = {"simulate.loads": {2: {"kind": "impedance", "impedance": "100 ohm"}}}
    assert "repeated reflections disagree" in next(trials("known loads", 1, wrong)).warnings[-1]


@pytest.mark.parametrize("base", [SLIDING, TWO_PORT], ids=["sliding short", "two-port"])
def test_gain_is_named_once_unless_the_device_is_active(base):
    dut = {"simulate.dut": {"element": "attenuator", "attenuation": "-2 dB", "delay": "100 ps"}}
    (warning,) = Trial(job_of(base, dut)).warnings
    assert warning.startswith("The result is not passive")
    assert "gains up to 2 dB" in warning
    assert "active: true" in warning
    assert not Trial(job_of(base, {**dut, "active": True})).warnings


@pytest.mark.parametrize(
    ("name", "count"),
    [("sliding short", 40), ("trl", 10), ("known loads", 4), ("tee, solved loads", 4)],
)
def test_clean_runs_raise_no_alarm(name, count):
    assert [text for seed in range(count) for text in alarms(clean_run(name, seed))] == []


def test_a_pair_that_passes_nothing_at_all_is_no_mistake():
    changes = {
        "procedure": {"kind": "multiport-sliding-short", "ports": 4, "positions": "auto"},
        "simulate": {"dut": "magic-tee", "noise": 0},
    }
    network = Trial(job_of(SLIDING, changes)).network
    np.testing.assert_allclose(np.abs(network.s) - np.abs(MAGIC_TEE), 0, atol=1e-6)
