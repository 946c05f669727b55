"""`renormalize`: describe the device at another reference impedance."""

from pydantic import Field

from vnabench.errors import InputError
from vnabench.formats.spec import Impedance
from vnabench.network import Waveguide, renormalize
from vnabench.procedures.process.processed import Step
from vnabench.procedures.process.steps import Context, StepSpec


class Renormalize(StepSpec):
    renormalize: Impedance = Field(gt=0, description="The new reference of every port")

    def prepare(self, context: Context) -> Step:
        context.refuse_mixed_mode("renormalize")
        if isinstance(context.line, Waveguide):
            raise InputError("a waveguide's results refer to its own mode, not to a number of ohms")
        ohms = self.renormalize
        return Step(f"Renormalised to {ohms:g} ohm", lambda network: renormalize(network, ohms))
