"""Two-ports that were measured with only port 1 driving, and so lack S12 and S22."""

import numpy as np

from vnabench.network.core import Network
from vnabench.network.pointwise import pointwise
from vnabench.network.uncertainty import Uncertain

_DRIVEN = np.array([True, False])


def lacks_reverse(network: Network) -> bool:
    """Tell whether S12 and S22 are NaN throughout, and S11 and S21 are there."""
    s = network.s
    if network.ports != 2 or not np.isnan(s[:, :, 1]).all():
        return False
    return bool(np.isfinite(s[:, :, 0]).all(axis=1).any())


def has_zeros_for_reverse(network: Network) -> bool:
    """Tell whether S12 and S22 are the zeros of a one-path analyser's file.

    An ideal isolator has them too, but no measured S11 is exactly zero.
    """
    return network.ports == 2 and not network.s[:, :, 1].any() and bool(network.s[:, 0, 0].any())


def without_reverse(network: Network) -> Network:
    return _filled(network, complex(np.nan, np.nan))


def with_zeros_for_reverse(network: Network) -> Network:
    return _filled(network, 0j)


def join_directions(there: Network, back: Network) -> Network:
    """Return the two-port from its forward sweep and that of it turned round."""
    turned = _driven(back).mapped(lambda s: s[:, ::-1, ::-1])
    whole = pointwise(np.add, [_driven(there), turned])
    return there.replace(s=whole, flagged=there.flagged | back.flagged, comments=())


def _driven(network: Network) -> Uncertain:
    return network.uncertain.mapped(lambda s: np.where(_DRIVEN, s, 0))


def _filled(network: Network, value: complex) -> Network:
    kept = _driven(network)
    s = np.where(_DRIVEN, network.s, value)
    return network.replace(s=kept.derived(s, kept.within) if kept.known else s)
