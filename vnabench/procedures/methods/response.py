"""Response: dividing by the sweep of one known reflection, or of a thru."""

from typing import Literal

from vnabench import calibration as cal
from vnabench.errors import InputError
from vnabench.network.uncertainty import MISMATCH
from vnabench.procedures.methods.standards import WithIsolation, WithStandards
from vnabench.procedures.plan.method import Placing, Recipe, StandardData
from vnabench.procedures.plan.rig import Rig


class Response(WithStandards, WithIsolation):
    method: Literal["response"]
    corrects = (1, 2)
    partial = True

    def plan(self, placing: Placing) -> Recipe:
        isolation = self.plan_isolation(placing)
        if len(placing.ports) == 2:
            return {**isolation, "standard": [placing.between(self.thru(placing), (1, 2))]}
        reflects = self.listed(placing, 1, ["short"])
        if (count := len(reflects)) != 1:
            raise InputError(f"a response takes one standard, a short or an open, not {count}")
        return {"standard": [placing.on(reflects[0], 1)], **isolation}

    def solve(self, data: StandardData) -> cal.Calibration:
        (only,), isolation = data.recipe["standard"], self.isolation_sweep(data)
        return cal.response(data.raw(only), data.ideal(only), isolation=isolation)

    def error_sources(self, rig: Rig) -> list[str]:
        leakage = [] if self.isolation else ["directivity or leakage"]
        return [*super().error_sources(rig), MISMATCH, *leakage]
