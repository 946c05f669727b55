"""Where the methods that need switch terms get them: measured, from a SOLT run, or nowhere."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from vnabench import calibration as cal
from vnabench.calibration.input_checks import checked_definition
from vnabench.calibration.methods.switch_terms import LABEL, switch_terms_from
from vnabench.findings import announce
from vnabench.formats.spec import Text
from vnabench.network import Network
from vnabench.network.arrays import Real
from vnabench.procedures.plan.acquisition import Acquisition, Route
from vnabench.procedures.plan.method import Method, Placing, Recipe, StandardData
from vnabench.procedures.plan.rig import Rig
from vnabench.procedures.plan.saved import only_strays, saved_file


class WithSwitchTerms(Method):
    switch_terms: bool = Field(True, description="false if the sweeps are free of switch terms")
    switch_terms_from: Text | None = Field(
        None, description="A SOLT run's folder or .vbcal file, in place of measuring them"
    )

    def error_sources(self, rig: Rig) -> list[str]:
        absent = not self.switch_terms and self.switch_terms_from is None
        return [*super().error_sources(rig), *["switch terms"] * absent]

    def plan_switch_terms(self, placing: Placing, thru: Acquisition) -> Recipe:
        if self.switch_terms_from is not None:
            _on_grid(self._source(placing.rig, placing.route), placing.rig.f)
            return {}
        terms = replace(thru, name=placing.named("switch-terms"), switch_terms=True)
        return {"switch terms": [terms]} if self.switch_terms else {}

    def switch_term_sweeps(
        self, data: StandardData, thru: Acquisition
    ) -> tuple[Network, Network] | None:
        """Measured ones are kept as a two-port: S21 is the forward term, and S12 the reverse."""
        if self.switch_terms_from is not None:
            return _on_grid(self._source(data.rig, thru.route), data.raw(thru).f)
        if not self.switch_terms:
            return None
        both = data.raw(data.recipe["switch terms"][0])
        forward = both.uncertain.mapped(lambda s: s[:, 1, 0])
        reverse = both.uncertain.mapped(lambda s: s[:, 0, 1])
        return Network(both.f, forward), Network(both.f, reverse)

    def credit_switch_terms(
        self, calibration: cal.Calibration, rig: Rig, route: Route
    ) -> cal.Calibration:
        """Return a calibration that names where its switch terms came from, and doubts as that."""
        if self.switch_terms_from is None:
            return calibration
        source = self._source(rig, route)
        doubts = [
            x.within("In the calibration that gave the switch terms") for x in source.findings
        ]
        announce(doubts)
        facts = {**calibration.facts, LABEL: f"from {' '.join(self.switch_terms_from.split())}"}
        return replace(calibration.with_findings(*doubts), facts=facts)

    def _source(self, rig: Rig, route: Route) -> cal.Calibration:
        refusal = (
            "each path of a switch has its own switch terms; name the run's folder in "
            "'switch_terms_from'"
        )
        return rig.standards.calibration(saved_file(str(self.switch_terms_from), route, refusal))


def _on_grid(source: cal.Calibration, f: Real) -> tuple[Network, Network]:
    like = Network(source.f if only_strays(source.f, f) else f, np.zeros(f.size))
    forward, reverse = (
        checked_definition(term, "the calibration in 'switch_terms_from'", like)
        for term in switch_terms_from(source)
    )
    return (
        Network(f, forward.uncertain, flagged=forward.flagged),
        Network(f, reverse.uncertain, flagged=reverse.flagged),
    )
