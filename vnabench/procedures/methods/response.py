"""Response: dividing by the sweep of one known reflection, or of a thru."""

from typing import Literal

from vnabench import calibration as cal
from vnabench.calibration.methods.response import join_responses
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
            thru = placing.between(self.thru(placing), (1, 2))
            return {**self._plan_reflect(placing), **isolation, "standard": [thru]}
        reflects = self.listed(placing, 1, ["short"])
        if (count := len(reflects)) != 1:
            raise InputError(f"a response takes one standard, a short or an open, not {count}")
        return {"standard": [placing.on(reflects[0], 1)], **isolation}

    def solve(self, data: StandardData) -> cal.Calibration:
        (only,), isolation = data.recipe["standard"], self.isolation_sweep(data)
        solved = cal.response(data.raw(only), data.ideal(only), isolation=isolation)
        for reflect in data.recipe.get("reflect", ()):
            solved = join_responses(cal.response(data.raw(reflect), data.ideal(reflect)), solved)
        return solved

    def error_sources(self, rig: Rig) -> list[str]:
        leakage = [] if self.isolation and not rig.forward_only else ["directivity or leakage"]
        return [*super().error_sources(rig), MISMATCH, *leakage]

    def _plan_reflect(self, placing: Placing) -> Recipe:
        """With only port 1 driving, a short or an open among the standards gives S11 too."""
        listed = self.listed(placing, 1, ["short"]) if placing.rig.forward_only else []
        reflects = [x for kind in ("short", "open", "data") for x in listed if x.kind == kind]
        return {"reflect": [placing.on(reflects[0], 1)]} if reflects else {}
