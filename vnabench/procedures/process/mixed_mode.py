"""`mixed_mode`: pair ports into differential and common modes."""

from pydantic import Field

from vnabench.analysis.mixed_mode import to_mixed_mode
from vnabench.errors import joined
from vnabench.procedures.config.common import Port
from vnabench.procedures.process.steps import Context, Step, StepSpec


class MixedMode(StepSpec):
    mixed_mode: list[tuple[Port, Port]] = Field(description="Pairs of ports, the positive first")

    def prepare(self, context: Context) -> Step:
        pairs = self.mixed_mode
        paired = {port for pair in pairs for port in pair}
        ports = [f"{plus} (+) with {minus} (-)" for plus, minus in pairs]
        ports += [f"{x} alone" for x in range(1, context.blank.ports + 1) if x not in paired]
        listed = joined(f"port {number} is {text}" for number, text in enumerate(ports, 1))
        return Step(f"Mixed mode: {listed}", lambda network: to_mixed_mode(network, pairs))
