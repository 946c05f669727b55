"""Whether a result gives out more power than it takes in, beyond its uncertainty."""

from collections.abc import Callable

import numpy as np

from vnabench.calibration.numerics.least_squares import all_finite, power
from vnabench.calibration.numerics.stacks import product
from vnabench.findings import Finding
from vnabench.network.arrays import Complex, Indices, Real
from vnabench.network.core import Network
from vnabench.network.grid import bands, describe_bands
from vnabench.network.properties import passivity
from vnabench.network.uncertainty import STANDARDS

# Gain that an imperfect calibration may lend a lossless device, if its standards are unknown.
_GAIN_UNKNOWN, _GAIN_KNOWN = 0.05, 0.01
# The standard uncertainty of a whole S matrix that states none.
_USUAL_DOUBT = 0.01


def not_passive(
    network: Network,
    readings: Complex | None = None,
    variance: Callable[[Indices], Real] | None = None,
) -> Finding | None:
    """Return a finding if the network has gain. `readings` (K,F) are those of a sliding short.

    Where trace noise is the only source, `variance` may give the sum of the entries' variances at
    some frequencies, which spares the work of the whole covariance.
    """
    largest = np.where(network.flagged, 0, _largest_singular_value(network))
    allowed = np.full(largest.shape, _GAIN_UNKNOWN if variance else _GAIN_KNOWN)
    if not (at := np.flatnonzero(largest > 1 + allowed)).size:
        return None
    if variance:
        allowed[at] += 2.5 * np.sqrt(np.nan_to_num(variance(at)))
    else:
        doubt: Real | float = _USUAL_DOUBT
        if (covariance := network.covariance) is not None:
            doubt = np.sqrt(np.einsum("fijkk->f", np.nan_to_num(covariance)))
        allowed[:] = 2.5 * doubt + (_GAIN_KNOWN if STANDARDS in network.budget else _GAIN_UNKNOWN)
    if not (active := largest > 1 + allowed).any():
        return None
    cause = "Check that no calibration standards were exchanged, or wrongly defined."
    if readings is not None and np.abs(readings[:, active]).max() > 1 + _GAIN_UNKNOWN:
        cause = (
            "The readings themselves exceed 1, so unless the device amplifies, the calibration is "
            "wrong: were two standards exchanged, or one wrongly defined?"
        )
    elif readings is not None:
        cause = (
            "Check the short's stated reflection and the line's loss, and that no calibration "
            "standards were exchanged."
        )
    return Finding(
        "not-passive",
        f"The result is not passive at {describe_bands(network.f, active)}: it gains up to "
        f"{20 * np.log10(largest[active].max()):.2g} dB. {cause}",
        bands(network.f, active),
    )


def _by_gram_matrix(network: Network) -> Real:
    """The row sums of S^H S bound its eigenvalues, and mostly show that there is no gain."""
    if not network.z0.imag.any() and network.z0.real.all():
        s = np.asfortranarray(network.s)
        bound = np.sqrt(np.abs(product(s.conj().mT, s)).sum(axis=-1).max(axis=-1))
        if (bound < 1 + _GAIN_KNOWN).all():
            return np.asarray(bound)
    return passivity(network)


def _largest_singular_value(network: Network) -> Real:
    """Entries with no value count as zero. A two-port's closed form keeps a plain fit fast."""
    s = network.s if all_finite(network.s) else np.nan_to_num(network.s)
    if network.ports != 2:
        return _by_gram_matrix(network.replace(s=s))
    parts = np.ascontiguousarray(s).reshape(-1, 4).view(np.float64)
    mean = np.einsum("fk,fk->f", parts, parts) / 2
    determinant = s[:, 0, 0] * s[:, 1, 1] - s[:, 0, 1] * s[:, 1, 0]
    return np.asarray(np.sqrt(mean + np.sqrt(np.abs(mean**2 - power(determinant)))))
