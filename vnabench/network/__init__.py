"""Networks, and the algebra on them."""

from vnabench.network.core import Network, NoiseParameters

__all__ = ["Network", "NoiseParameters"]
