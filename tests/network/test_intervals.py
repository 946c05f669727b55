import numpy as np
import pytest
from numpy.testing import assert_allclose

from vnabench import InputError, Network
from vnabench.network.entries import entry_name, parse_entry
from vnabench.network.intervals import intervals


def test_unknown_is_none_and_not_zero():
    network = Network([1], [0.5])
    assert intervals(network) is None


def test_an_error_along_the_value_moves_only_the_magnitude():
    along = np.array([[[[[1, 1], [1, 1]]]]]) * 0.5e-4
    found = intervals(Network([1], [0.5 * np.exp(0.25j * np.pi)], covariance=along))
    assert_allclose(
        [found.magnitude_low.item(), found.magnitude_high.item()], [0.4804, 0.5196], 1e-5
    )
    assert_allclose([found.db_low.item(), found.db_high.item()], [-6.36794, -5.68662], 1e-5)
    assert_allclose([found.phase_low.item(), found.phase_high.item()], 45, 1e-6)


@pytest.mark.parametrize("truth", [0.9j, -0.3, 0.1 - 0.2j])
def test_the_intervals_hold_the_truth_95_times_in_100(rng, truth):
    trials, covariance = 20_000, np.array([[4e-5, -2e-5], [-2e-5, 2e-5]])
    s = truth + rng.multivariate_normal([0, 0], covariance, trials) @ [1, 1j]
    stated = np.broadcast_to(covariance, (trials, 1, 1, 2, 2))
    found = intervals(Network(np.arange(trials), s, covariance=stated))
    db = 20 * np.log10(abs(truth))
    past_low = (np.angle(truth, deg=True) - found.phase_low) % 360
    for held in (
        (found.magnitude_low < abs(truth)) & (abs(truth) < found.magnitude_high),
        (found.db_low < db) & (db < found.db_high),
        past_low < found.phase_high - found.phase_low,
    ):
        assert held.mean() == pytest.approx(0.95, abs=0.006)


def test_near_zero_only_the_magnitude_has_an_interval(rng):
    s = rng.normal(size=(20_000, 2)) @ [0.01, 0.01j]
    found = intervals(Network(np.arange(s.size), s).with_uncertainty(0.01))
    assert (found.magnitude_low == 0).mean() == pytest.approx(0.95, abs=0.006)
    for end in (found.db_low, found.db_high, found.phase_low, found.phase_high):
        assert np.isnan(end[np.abs(s) < 0.029]).all()


def test_the_statement_and_columns():
    network = Network([1, 2], [np.full((2, 2), 0.5), np.full((2, 2), np.nan)])
    network = network.with_uncertainty(0.003).with_uncertainty(0.004, "standards")
    assert "include trace noise and standards" in intervals(network).statement
    columns = intervals(network).columns()
    assert len(columns) == 24
    assert_allclose(columns["S21_mag_high"], [0.5098, np.nan], 1e-5)


def test_entry_names_read_back():
    assert [entry_name(1, 0, 9), entry_name(0, 10, 12), entry_name(1, 0, 10)] == [
        "S21",
        "S1,11",
        "S2,1",
    ]
    for ports in (3, 12):
        for i, j in np.ndindex(ports, ports):
            assert parse_entry(entry_name(i, j, ports), ports) == (i, j)
    assert {parse_entry(x, 2) for x in ("s21", " S2,1", "S(2, 1)", "S[2,1]", "S2_1")} == {(1, 0)}


@pytest.mark.parametrize("text", ["S111", "S1", "Z11", "S10", "S1,13", ""])
def test_bad_entries_are_refused(text):
    with pytest.raises(InputError, match=r"not an S parameter|numbered 1 to 12"):
        parse_entry(text, 12)
