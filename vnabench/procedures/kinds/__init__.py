"""The kinds of procedure. `sliding` and `terminations` hold what several of them share.

Every run loads the keys of all kinds, so each imports its solvers only where it uses them.
"""

from vnabench.procedures.plan.procedure import Procedure
from vnabench.procedures.plan.tables import load_table

_CLASSES = [
    "sliding_short.SlidingShort",
    "one_port.OnePort",
    "two_port.TwoPort",
    "forward.Forward",
    "multiport.Multiport",
    "multiport_sliding_short.MultiportSlidingShort",
]
KINDS = load_table(__name__, Procedure, "kind", _CLASSES)  # type: ignore[type-abstract]
