"""Unknown thru (SOLR): three known reflections on each port, and any reciprocal two-port."""

from typing import Literal

import numpy as np
from pydantic import Field

from vnabench import calibration as cal
from vnabench.network import Standard
from vnabench.procedures.config.common import Delay
from vnabench.procedures.methods.standards import WithReflects
from vnabench.procedures.methods.switch_terms import WithSwitchTerms
from vnabench.procedures.plan.method import Placing, Recipe, StandardData
from vnabench.procedures.plan.rig import Rig


class UnknownThru(WithReflects, WithSwitchTerms):
    method: Literal["unknown-thru"]
    corrects = (2,)
    thru_delay: Delay | None = Field(None, description="The unknown thru's rough one-way delay")

    def plan(self, placing: Placing) -> Recipe:
        ports, thrus = self.plan_ports(placing, placing.ports), self.plan_thrus(placing)
        return {**ports, **thrus, **self.plan_switch_terms(placing, thrus["thrus"][0])}

    def solve(self, data: StandardData) -> cal.Calibration:
        first, second = (self.solve_port(data, port) for port in (1, 2))
        (thru,) = data.recipe["thrus"]
        raw, terms = data.raw(thru), self.switch_term_sweeps(data, thru)
        delay, line = self._rough_delay(thru.standard), data.rig.line
        solved = cal.unknown_thru(first, second, raw, switch_terms=terms, delay=delay, line=line)
        return self.credit_switch_terms(solved, data.rig, thru.route)

    def error_sources(self, rig: Rig) -> list[str]:
        from vnabench.calibration.methods.unknown_thru import LONGEST_THRU

        thrus = [x for x in rig.standards.built if x.ports == 2]
        stated = self.thru_delay is not None or any(map(self._rough_delay, thrus))
        coarse = 2 * LONGEST_THRU * np.diff(rig.f).min(initial=rig.f[-1]) > 1
        hidden = "a thru too long for the frequency steps (give 'thru_delay')"
        return [*super().error_sources(rig), *[hidden] * bool(coarse and not stated)]

    def thru(self, placing: Placing) -> Standard:
        if self.listed(placing, 2, ["thru"]) and self.thru_delay is None:
            return super().thru(placing)
        return Standard("thru", "thru", line=placing.rig.line, delay=self.thru_delay or 0.0)

    def _rough_delay(self, thru: Standard) -> float | None:
        if self.thru_delay is not None:
            return self.thru_delay
        if thru.data is not None:
            return None
        return thru.delay + (thru.length / thru.line.speed if thru.line else 0) or None
