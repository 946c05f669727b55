import numpy as np
import pytest

from vnabench.calibration.packing import pack, unpack


@pytest.mark.parametrize("shape", [(0, 5), (1, 1), (3, 2), (300, 7), (6, 500)])
def test_any_numbers_come_back_exactly(shape):
    rng = np.random.default_rng(1)
    wild = rng.integers(-(2**63), 2**63, shape)
    smooth = np.cumsum(np.cumsum(rng.integers(-9, 9, shape), axis=1), axis=1)
    for rows in (wild, smooth, smooth + wild[:1], 0 * wild):
        assert np.array_equal(unpack(pack(rows), *shape), rows)


def test_rows_that_are_alike_take_the_room_of_one():
    row = np.random.default_rng(2).integers(2**30, size=2000)
    assert len(pack(row + np.arange(10)[:, None] * np.arange(2000))) < 1.3 * len(pack(row[None]))


@pytest.mark.parametrize(("cut", "length"), [(-3, 50), (None, 5), (None, 49)])
def test_what_does_not_fit_is_refused(cut, length):
    packed = pack(np.random.default_rng(3).integers(2**40, size=(2, 50)))
    with pytest.raises(ValueError, match=r"whole|reshape"):
        unpack(packed[:cut], 2, length)
