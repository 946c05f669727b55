"""One port, from three or more known reflections."""

from typing import Literal

from vnabench import calibration as cal
from vnabench.procedures.methods.standards import WithReflects
from vnabench.procedures.plan.method import Placing, Recipe, StandardData


class OnePort(WithReflects):
    method: Literal["one-port"]
    corrects = (1,)

    def plan(self, placing: Placing) -> Recipe:
        return self.plan_ports(placing, [1])

    def solve(self, data: StandardData) -> cal.Calibration:
        return self.solve_port(data, 1)
