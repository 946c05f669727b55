"""SOLT: three known reflections on each port, and a known thru from port 1 to each other."""

from typing import Literal

from vnabench import calibration as cal
from vnabench.procedures.config.common import MAX_PORTS
from vnabench.procedures.methods.standards import WithIsolation, WithReflects
from vnabench.procedures.plan.method import Placing, Recipe, StandardData


class Solt(WithReflects, WithIsolation):
    method: Literal["solt"]
    corrects = range(2, MAX_PORTS + 1)

    def plan(self, placing: Placing) -> Recipe:
        ports = self.plan_ports(placing, placing.ports)
        return {**ports, **self.plan_isolation(placing), **self.plan_thrus(placing)}

    def solve(self, data: StandardData) -> cal.Calibration:
        isolation, thrus = self.isolation_sweep(data), data.recipe["thrus"]
        ports = {port: self.solve_port(data, port) for port in range(1, len(thrus) + 2)}
        raws = {(1, thru.ports[1]): data.raw(thru) for thru in thrus}
        ideals = {(1, thru.ports[1]): data.ideal(thru) for thru in thrus}
        if len(ports) > 2:
            return cal.multiport_solt(ports, raws, thru_ideal=ideals, isolation=isolation)
        raw, ideal = raws[1, 2], ideals[1, 2]
        return cal.solt(ports[1], ports[2], raw, thru_ideal=ideal, isolation=isolation)
