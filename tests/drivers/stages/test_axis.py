import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.drivers.stages.rig import MM, TRAVEL
from vnabench.drivers import Axis
from vnabench.errors import InputError


def test_a_reversed_scale():
    axis = Axis(TRAVEL, zero=40 * MM, direction=-1)
    assert axis.to_scale(15 * MM) == pytest.approx(25 * MM)
    assert axis.reach == pytest.approx((-10 * MM, 40 * MM))
    assert axis.reach_with_run_up == pytest.approx((-9.8 * MM, 40 * MM))
    with pytest.raises(InputError, match=r"40\.001 mm is beyond .* from -10 mm to 40 mm"):
        axis.check([0, 40.001 * MM])


def test_a_sum_that_rounds_past_the_end_is_still_inside():
    assert 0.1 + 0.2 > 0.3
    assert Axis((0, 0.3)).for_positions([0.1 + 0.2]).approach == "outward"


def test_lengths_may_be_written_with_units():
    assert Axis(["0 mm", "2 in"], zero="1 mm", settle="50 ms") == Axis((0, 0.0508), MM, settle=0.05)


@pytest.mark.parametrize(
    ("named", "positions", "chosen"),
    [
        (None, [5, 10], "outward"),
        (None, [0, 10], "inward"),
        (None, [5, 50], "outward"),
        (None, [0, 0.1, 50], "inward"),
        ("outward", [0, 10], "outward"),
    ],
)
def test_the_side_of_approach_is_the_one_with_room(named, positions, chosen):
    axis = Axis(TRAVEL, approach=named).for_positions(p * MM for p in positions)
    assert axis.approach == chosen


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"travel": (0.05, 0)}, "direction: -1"),
        ({"travel": (0, 0)}, "low end"),
        ({"travel": 0.05}, "two lengths"),
        ({"travel": "05"}, "two lengths"),
        ({"travel": (0, float("inf"))}, "finite"),
        ({"travel": ("0", "50")}, "needs a unit"),
        ({"direction": 0}, "1 or -1"),
        ({"direction": True}, "1 or -1"),
        ({"approach": "outwards"}, "did you mean 'outward'"),
        ({"backlash": -1e-3}, "negative"),
        ({"settle": float("nan")}, "finite"),
        ({"tolerance": 0}, "greater than zero"),
    ],
)
def test_bad_geometry_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        Axis(**{"travel": TRAVEL, **options})


@given(
    start=st.none() | st.floats(-0.01, 0.06),
    target=st.floats(*TRAVEL),
    backlash=st.floats(0, 0.1),
    direction=st.sampled_from([1, -1]),
    step=st.floats(1e-9, 1e-3),
)
def test_no_stop_on_the_way_lies_outside_the_travel(start, target, backlash, direction, step):
    axis = Axis(TRAVEL, direction=direction, backlash=backlash)
    before = axis.run_up(start, target)
    for stop in (target, target if before is None else before):
        assert -1e-12 <= axis.nearest_step(stop, step) * step <= TRAVEL[1] + 1e-12
        assert abs(axis.nearest_step(stop, step) * step - stop) <= step * 1.000001
    assert before is None or direction * (target - before) > 0
