"""Pairs that were read with only one port driving, as a NanoVNA saves them."""

from collections.abc import Mapping

from vnabench.calibration.multiport.inputs import Pair
from vnabench.errors import InputError
from vnabench.network.core import Network
from vnabench.network.forward import has_zeros_for_reverse, join_directions, lacks_reverse


def join_forward_pairs(pairs: Mapping[Pair, Network]) -> dict[Pair, Network]:
    """Make one reading of each two that lack S12 and S22, so that no zero is taken for one."""
    joined: dict[Pair, Network] = {}
    for (i, j), there in pairs.items():
        back = pairs.get((j, i))
        if back is None or not (_is_forward(there) or _is_forward(back)):
            joined[i, j] = there  # the diagnosis tells of one that has no partner
        elif (j, i) not in joined:
            if (there.s[:, :, 0] == back.s[:, :, 0]).all() and there.name == back.name != "":
                raise InputError(f"'{there.name}' is given for the pairs {(i, j)} and {(j, i)}")
            joined[i, j] = join_directions(there, back)
    return joined


def _is_forward(network: Network) -> bool:
    return lacks_reverse(network) or has_zeros_for_reverse(network)
