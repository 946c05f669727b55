"""The errors of a curve, kept apart by how they are correlated from point to point."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vnabench.analysis.bands import Samples
from vnabench.network.arrays import Complex, Real
from vnabench.network.uncertainty import STATED, TRACE_NOISE


@dataclass(frozen=True, eq=False)
class Errors:
    """Changes of a curve for one standard deviation of each error, to first order."""

    #: (1,F): noise that is new at each point. (3,F): that of the point below, its own and above.
    noise: Real
    #: (M,F): errors that each hold over the whole sweep.
    shared: Real
    #: (F,): a stated covariance, which may be either noise or shared.
    stated: Real

    @cached_property
    def scatter(self) -> Real:
        """The standard deviation (F,) that may be new at each point."""
        return np.asarray(np.sqrt((self.noise**2).sum(axis=0) + self.stated**2))

    @cached_property
    def sigma(self) -> Real:
        shared = np.einsum("mf,mf->f", self.shared, self.shared)
        return np.asarray(np.sqrt(self.scatter**2 + shared))

    def of_sum(self, weights: Real) -> float:
        """Return the standard deviation of a weighted sum of the points."""
        used = weights != 0
        rows = np.where(used, self.noise, 0) * weights
        noise = np.sum([np.roll(row, k - len(rows) // 2) for k, row in enumerate(rows)], axis=0)
        shared = self.shared[:, used] @ weights[used]
        stated = np.abs(weights[used]) @ self.stated[used]
        return float(np.sqrt(noise @ noise + shared @ shared + stated**2))

    def sampled(self, samples: Samples) -> "Errors":
        """Return the errors at some samples, whose noise then counts as independent."""
        own, share = np.sqrt((self.noise**2).sum(axis=0)), samples.share
        noise = np.hypot((1 - share) * own[samples.below], share * own[samples.above])
        return Errors(noise[None], samples.of(self.shared), samples.of(self.stated))

    def less(self, common: Real) -> "Errors":
        """Return the errors without a part (M,) that is common to all points."""
        return replace(self, shared=self.shared - common[:, None])

    def differenced(self, gains: Real) -> "Errors":
        """Return the errors of a curve that mixes each point and its neighbours by `gains`."""

        def parts(values: Real) -> Real:
            rolled = (np.roll(values, 1 - k, axis=-1) for k in range(3))
            return np.array(
                [np.where(g == 0, 0, g * x) for g, x in zip(gains, rolled, strict=True)]
            )

        stated = np.linalg.norm(parts(self.stated), axis=0)
        return Errors(parts(self.noise[0]), parts(self.shared).sum(axis=0), stated)


@np.errstate(all="ignore")
def errors_of(terms: Iterable[tuple[str, Complex]], slope: Complex) -> Errors:
    """Sort the terms (M,F) of a complex number by kind, for a curve that moves by Re(slope dz)."""
    variances = {TRACE_NOISE: np.zeros(slope.shape), STATED: np.zeros(slope.shape)}
    shared = [np.zeros((0, slope.size))]
    for kind, term in terms:
        moves = (term * slope).real
        if kind in variances:
            variances[kind] += (moves**2).sum(axis=0)
        else:
            shared.append(moves)
    noise, stated = map(np.sqrt, variances.values())
    return Errors(noise[None], np.concatenate(shared), stated)
