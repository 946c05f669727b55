"""Networks, and the algebra on them."""

from vnabench.network.core import Network, NoiseParameters
from vnabench.network.lines import WAVEGUIDES, Coax, Line, Waveguide, parse_line

__all__ = ["WAVEGUIDES", "Coax", "Line", "Network", "NoiseParameters", "Waveguide", "parse_line"]
