import warnings

import numpy as np
import pytest

from tests.calibration.methods.bench import METHODS, calibrated


@pytest.mark.parametrize("method", METHODS)
def test_fewer_than_one_clean_calibration_in_a_hundred_raises_an_alarm(method):
    rng, alarms = np.random.default_rng(0), []
    for seed in range(101):
        noise, points = 10 ** rng.uniform(-5, -2.5), int(rng.integers(5, 60))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            alarms += calibrated(method, seed, points, noise, noise=noise)[1].warnings
    assert alarms == []
