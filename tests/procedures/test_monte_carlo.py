import re

import pytest

from tests.procedures.scenarios import scenario, trials
from tests.procedures.trials import Trial, job_of

DOUBT = "Monte Carlo does not confirm the linear uncertainty"


def ratio(trial):
    return float(re.search(r"give (\S+) times", trial.reduction.facts["Monte Carlo"])[1])


@pytest.mark.parametrize(
    "name",
    [
        "noise from residuals",
        "fitted positions",
        "solt",
        "one-path",
        "unknown thru",
        "trl",
        "known loads",
        "measured loads",
        "solved loads, noise from residuals",
        "switch",
        "tee, solved loads",
    ],
)
def test_it_confirms_the_linear_result(name):
    # The mean of fitted positions is one error that outweighs the rest, and takes more trials.
    count = 60 if name == "fitted positions" else 20
    trial = next(trials(name, 1, {"uncertainty.monte_carlo": count}))
    assert ratio(trial) == pytest.approx(1, abs=0.2)
    assert not any(DOUBT in text for text in trial.warnings)


def test_it_draws_the_errors_of_a_saved_calibration(tmp_path):
    job, device = scenario("solt")
    Trial(job, 1, device).reduced.calibrated.study.calibrations[()].save(tmp_path / "saved.vbcal")
    changes = {"calibration.file": "saved.vbcal", "uncertainty.monte_carlo": 40}
    trial = Trial(job_of(job.document.data, changes, tmp_path), 2, device)
    assert ratio(trial) == pytest.approx(1, abs=0.15)


def test_it_notices_errors_too_large_to_be_linear():
    # A position error of 5 mm turns the short by about a quarter of a circle.
    changes = {"uncertainty": {"position": "5 mm", "noise": 1e-3, "monte_carlo": 20}}
    trial = next(trials("sliding short", 1, changes))
    assert any(DOUBT in text for text in trial.warnings)


def test_a_trial_that_fails_does_not_cost_the_result():
    changes = {"uncertainty": {"guide_width": "10 mm", "monte_carlo": 20}, "simulate.errors": {}}
    trial = next(trials("sliding short", 1, changes))
    assert trial.error < 0.02
    assert trial.warnings[-1].startswith("Monte Carlo could not check")


def test_it_leaves_the_result_as_it_is():
    plain, checked = (next(trials("solt", 1, x)) for x in ({}, {"uncertainty.monte_carlo": 20}))
    assert (plain.network.s == checked.network.s).all()
    assert (plain.network.covariance == checked.network.covariance).all()


def test_it_says_when_there_is_nothing_to_draw():
    trial = next(trials("solt", 1, {"uncertainty": {"monte_carlo": 20}}))
    assert trial.warnings == ["Monte Carlo has no uncertainty to draw."]
