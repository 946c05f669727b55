"""The procedures. Each module has its `Settings`, a `plan` and a `reduce`."""

from vnabench.procedures.kinds import (
    multiport,
    multiport_sliding_short,
    one_port,
    sliding_short,
    two_port,
)
from vnabench.procedures.plan.procedure import Procedure

PROCEDURES: dict[str, Procedure] = {
    "sliding-short": sliding_short,
    "one-port": one_port,
    "two-port": two_port,
    "multiport": multiport,
    "multiport-sliding-short": multiport_sliding_short,
}

AnySettings = (
    sliding_short.Settings
    | one_port.Settings
    | two_port.Settings
    | multiport.Settings
    | multiport_sliding_short.Settings
)
