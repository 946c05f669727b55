"""An N-port from two-port readings of its pairs of ports, with loads that are not perfect."""

from vnabench.calibration.multiport.assembly import Assembly, assemble
from vnabench.calibration.multiport.order import connection_order
from vnabench.calibration.multiport.reciprocal import ReciprocalAssembly, assemble_reciprocal

__all__ = ["Assembly", "ReciprocalAssembly", "assemble", "assemble_reciprocal", "connection_order"]
