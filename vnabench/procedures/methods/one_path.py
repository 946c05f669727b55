"""One-path: the forward half of SOLT, for an analyser that drives only port 1."""

from typing import Literal

from vnabench import calibration as cal
from vnabench.procedures.methods.standards import WithIsolation, WithReflects
from vnabench.procedures.plan.method import Placing, Recipe, StandardData


class OnePath(WithReflects, WithIsolation):
    method: Literal["one-path"]
    corrects = (2,)
    one_path = True

    def plan(self, placing: Placing) -> Recipe:
        port = self.plan_ports(placing, [1])
        return {**port, **self.plan_isolation(placing), **self.plan_thrus(placing)}

    def solve(self, data: StandardData) -> cal.Calibration:
        (thru,), isolation = data.recipe["thrus"], self.isolation_sweep(data)
        port = self.solve_port(data, 1)
        return cal.one_path(port, data.raw(thru), thru_ideal=data.ideal(thru), isolation=isolation)
