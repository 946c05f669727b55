"""`mixed_mode`: pair ports into differential and common modes."""

import numpy as np
from pydantic import Field

from vnabench.analysis.mixed_mode import to_mixed_mode
from vnabench.errors import joined
from vnabench.formats.touchstone.modes import mode_terminals
from vnabench.network.entries import modes, ports_of
from vnabench.procedures.config.common import Port
from vnabench.procedures.process.processed import Step
from vnabench.procedures.process.steps import Context, StepSpec


class MixedMode(StepSpec):
    mixed_mode: list[tuple[Port, Port]] = Field(description="Pairs of ports, the positive first")

    def prepare(self, context: Context) -> Step:
        pairs = self.mixed_mode
        mixed = to_mixed_mode(context.blank, pairs)
        numbered = zip(modes(ports_of(mixed)) or (), mixed.port_labels or (), strict=True)
        ends = {number: label[1:].split(",") for (_, number), label in numbered}
        listed = joined(
            f"port {number} is " + (f"{x[0]} (+) with {x[1]} (-)" if x[1:] else f"{x[0]} alone")
            for number, x in sorted(ends.items())
        )
        terminals = mode_terminals(mixed.port_labels or ()) or []
        made_of = np.array([[k + 1 in each for k in range(mixed.ports)] for each in terminals])
        return Step(
            f"Mixed mode: {listed}",
            lambda network: to_mixed_mode(network, pairs),
            spread=lambda marked: made_of @ marked @ made_of.T,
        )
