"""From terms to covariance."""

import numpy as np

from vnabench.network.arrays import Real
from vnabench.network.slices import Array, Term


class Moments:
    """The sums of products of the real and imaginary parts of some terms."""

    def __init__(self) -> None:
        self.xx: Real | float = 0.0
        self.xy: Real | float = 0.0
        self.yy: Real | float = 0.0
        #: What circular terms add to each of xx and yy.
        self.both: Real | float = 0.0

    def add(self, term: Term) -> None:
        def summed(a: Array, b: Array) -> Real:
            return np.asarray(np.einsum("m...,m...->...", a, b))

        x, y = term.changes.real, term.changes.imag
        if term.circular and np.iscomplexobj(term.changes) and x.strides[-1] == 16:
            # One pass over both parts, which lie side by side.
            parts = term.changes.view(np.float64)
            squares = summed(parts, parts)
            self.both += squares[..., ::2] + squares[..., 1::2]
        elif term.circular:
            self.both += summed(x, x)
            self.both += summed(y, y)
        else:
            self.xx += summed(x, x)
            self.xy += summed(x, y)
            self.yy += summed(y, y)

    def put(self, covariance: Real) -> None:
        covariance[..., 0, 0], covariance[..., 1, 1] = self.xx + self.both, self.yy + self.both
        covariance[..., 0, 1] = covariance[..., 1, 0] = self.xy + np.where(
            self.both < np.inf, 0, np.nan
        )
