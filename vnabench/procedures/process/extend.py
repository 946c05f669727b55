"""`extend`: move ports' planes towards the device, by a delay or a length of the line."""

from contextlib import suppress

import numpy as np
from pydantic import Field

from vnabench.errors import InputError, joined
from vnabench.formats.spec import Text
from vnabench.network import Network, move_planes
from vnabench.network.selection import port_indices
from vnabench.procedures.config.common import Port
from vnabench.procedures.process.processed import Step
from vnabench.procedures.process.steps import Context, StepSpec
from vnabench.units import parse_quantity

_LONGEST = {"time": 1e-3, "length": 1e5}


class Extend(StepSpec):
    extend: dict[Port, Text] = Field(
        min_length=1, description="By port, the one-way delay or length of `line` to take away"
    )

    def prepare(self, context: Context) -> Step:
        context.refuse_mixed_mode("extend")
        moves = {kind: np.zeros(context.blank.ports) for kind in _LONGEST}
        indices = port_indices(context.blank, self.extend)
        for index, text in zip(indices, self.extend.values(), strict=True):
            kind, amount = _delay_or_length(text)
            moves[kind][index] = -amount
        if moves["length"].any() and context.line is None:
            raise InputError("a length needs the 'line' that it is of, such as 'line: coax'")

        def apply(network: Network) -> Network:
            if moves["length"].any():
                network = move_planes(network, moves["length"], context.line)
            return move_planes(network, delays=moves["time"])

        listed = joined(f"port {port} by {text}" for port, text in self.extend.items())
        return Step(f"Extended {listed}", apply, spread=np.asarray)


def _delay_or_length(text: str) -> tuple[str, float]:
    if text in ("0", "0.0"):
        return "time", 0.0
    for kind, longest in _LONGEST.items():
        with suppress(InputError):
            if abs(amount := parse_quantity(text, kind)) <= longest:
                return kind, amount
    raise InputError(f"'{text}' is not a cable's delay or length, such as '120 ps' or '15 mm'")
