"""`gate`: keep one entry's echoes between two times."""

import numpy as np
from pydantic import Field

from vnabench.analysis.gating import gate, skirt
from vnabench.analysis.mixed_mode import refuse_single_ended
from vnabench.analysis.readings import entry_of
from vnabench.analysis.time_domain import check_grid
from vnabench.formats.spec import Spec, Text, Time
from vnabench.network.entries import ports_of
from vnabench.procedures.process.processed import Step
from vnabench.procedures.process.steps import Context, StepSpec
from vnabench.units import format_quantity


class GateSpec(Spec):
    """A gate in time. A reflection's times are there and back."""

    parameter: Text = Field(description="The entry to gate, such as S21")
    start: Time = Field(description="Of the flat part")
    stop: Time = Field(description="Of the flat part")


class Gate(StepSpec):
    gate: GateSpec = Field(description="Keeps the echoes between two times; needs an even grid")

    def prepare(self, context: Context) -> Step:
        name, start, stop = self.gate.parameter, self.gate.start, self.gate.stop
        refuse_single_ended(name, ports_of(context.blank))
        check_grid(context.blank.f, what="a gate")
        first, last, skirts = (
            format_quantity(x, "time", 4) for x in (start, stop, skirt(context.blank.f))
        )
        return Step(
            f"Gated {name}: flat from {first} to {last}, and closed {skirts} further out",
            lambda network: gate(network, name, start, stop),
            spread=np.asarray,
            gated=entry_of(context.blank, name),
        )
