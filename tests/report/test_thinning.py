import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from vnabench.report.thinning import stretches, thinned


@given(st.integers(1, 5000), st.integers(2, 400), st.integers(0, 2**16))
def test_every_point_lies_within_what_is_kept_near_it(size, points, seed):
    curve = np.random.default_rng(seed).normal(size=size)
    kept = thinned(points, curve)
    near = np.abs(np.arange(size)[:, None] - kept) <= size / (points // 2)
    assert len(kept) <= points + 2
    assert (np.where(near, curve[kept], np.inf).min(axis=1) <= curve).all()
    assert (np.where(near, curve[kept], -np.inf).max(axis=1) >= curve).all()


def test_stretches_bridge_only_short_gaps():
    marked = np.array([1, 1, 0, 1, 0, 0, 1], bool)
    assert stretches(marked).tolist() == [[0, 2], [3, 4], [6, 7]]
    assert stretches(marked, join=1).tolist() == [[0, 4], [6, 7]]
    assert stretches(np.zeros(3, bool)).tolist() == []
