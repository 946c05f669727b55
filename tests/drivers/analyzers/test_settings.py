import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vnabench.drivers import SweepSettings
from vnabench.drivers.analyzers.segments import split
from vnabench.errors import InputError

COUNTS = [range(2, 8), range(2, 102), (3, 11, 26, 51, 101, 201), (11, 101)]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"start": 3e9}, "below its start"),
        ({"start": 0}, "above 0 Hz"),
        ({"stop": float("nan")}, "stop must be a number"),
        ({"stop": "2 GHz"}, "stop must be a number in Hz"),
        ({"stop": 1e9}, "one point"),
        ({"points": 1}, "one point"),
        ({"points": 10.5}, "points must be a whole number"),
        ({"points": 10**400}, "points must be a whole number"),
        ({"averages": 0}, "averages"),
        ({"averages": True}, "averages"),
        ({"if_bandwidth": -1}, "if_bandwidth"),
        ({"power": float("inf")}, "power"),
    ],
)
def test_impossible_settings_are_named(change, words):
    with pytest.raises(InputError, match=words):
        SweepSettings(**{"start": 1e9, "stop": 2e9, "points": 11, **change})


def test_numpy_numbers_become_plain_ones():
    settings = SweepSettings(np.float64(1e9), 2 * 10**9, np.int64(11), power=np.float32(-10))
    assert repr(settings) == repr(SweepSettings(1e9, 2e9, 11, power=-10.0))


def test_the_duration_counts_ports_and_averages():
    settings = SweepSettings(1e9, 2e9, 1601, if_bandwidth=10, averages=4)
    assert settings.duration() == pytest.approx(640.4, rel=0.01)
    assert settings.duration((1, 2)) == settings.duration(2) == 2 * settings.duration()


@given(st.integers(11, 700), st.sampled_from(COUNTS), st.integers(1, 50), st.integers(1, 20))
def test_segments_of_allowed_sizes_hold_each_point_once(points, counts, averages, most):
    settings = SweepSettings(1e9, 2e9, points, averages=averages)
    segments = split(settings, counts, most)
    joined = np.concatenate([np.linspace(s.start, s.stop, s.points)[s.keep] for s in segments])
    np.testing.assert_allclose(joined, np.linspace(1e9, 2e9, points), rtol=1e-14)
    assert all(s.points in counts and s.averages <= most for s in segments)
    assert averages % segments[0].averages == 0


def test_too_few_points_are_picked_from_a_finer_sweep_or_refused():
    (segment,) = split(SweepSettings(1e9, 2e9, 3), (11, 101), 1)
    assert np.linspace(1, 2, segment.points)[segment.keep].tolist() == [1, 1.5, 2]
    with pytest.raises(InputError, match="11 or more"):
        split(SweepSettings(1e9, 2e9, 4), (11, 101), 1)
