import numpy as np
import pytest

from tests.calibration.sliding.bench import BAND, STEPS, WR90, device, guide_gamma, measure, seen
from vnabench import Network
from vnabench import calibration as cal

pytestmark = [
    pytest.mark.filterwarnings("error", "ignore:The sign of S21"),
    pytest.mark.parametrize("given", [tuple, iter, lambda x: dict.fromkeys(x).keys()]),
]


def test_positions(given):
    result = cal.sliding_short(given(measure()), given(STEPS), WR90)
    assert result.network.s[:, 1, 1] == pytest.approx(device(BAND)[:, 1, 1])


def test_points_of_a_circle(given):
    assert cal.fit_circle(given([3, 1 + 2j, -1])).center == pytest.approx(1)


def test_lengths_of_lines(given):
    def network(matrix, factor=1):
        return Network(BAND, np.multiply.outer(factor * np.ones(BAND.size), matrix))

    lengths, gamma = [0, 9e-3], guide_gamma(BAND)
    lines = [network([[0, 1], [1, 0]], np.exp(-gamma * length)) for length in lengths]
    assert cal.trl(given(lines), given(lengths), network(-np.eye(2))).gamma == pytest.approx(gamma)


def test_positions_on_a_bare_port(given):
    s = device(BAND)
    plate = Network(BAND, seen(s, -1))
    calibration = cal.sliding_short_calibration(given(measure()), given(STEPS), WR90, plate)
    assert calibration.terms["source match"] == pytest.approx(s[:, 1, 1])
