"""A reciprocal two-port, from one analyser port and a sliding short."""

from typing import ClassVar, Literal

from pydantic import Field

from vnabench.errors import joined
from vnabench.procedures.config.common import Delay, Whole
from vnabench.procedures.kinds import sliding
from vnabench.procedures.plan.acquisition import Acquisition
from vnabench.procedures.plan.procedure import DeviceData, Reduction
from vnabench.procedures.plan.rig import Rig


class SlidingShort(sliding.Sliding):
    """A reciprocal two-port, from one analyser port and a sliding short."""

    kind: Literal["sliding-short"]
    ports: ClassVar[int] = 2
    delay: Delay | None = Field(None, ge=0, description="Rough, one way; settles the sign of S21")
    exclude: Whole | list[Whole] = Field([], description="Positions to leave out, counted from 1")

    @property
    def excluded(self) -> list[int]:
        return [self.exclude] if isinstance(self.exclude, int) else self.exclude

    def plan(self, rig: Rig) -> list[Acquisition]:
        positions = sliding.distances(self, rig)
        sliding.kept(self, self.excluded)
        return sliding.acquisitions("", rig.device_setup((1,), 2, slider=2), positions)

    def reduce(self, data: DeviceData) -> Reduction:
        numbers = sliding.kept(self, self.excluded)
        slide = sliding.fit_slide(self, data, numbers, delay=self.delay)
        fit = slide.fit
        if fit.suspect is not None:
            sliding.advise_excluding(data, "exclude", [*self.excluded, numbers[fit.suspect]])
        facts = {"Sign of S21": fit.sign, **sliding.corrections(fit)}
        if self.excluded:
            facts["Positions left out"] = joined(self.excluded)
        residuals = {"the fit": fit.residual} if sliding.spare(self, numbers) else {}
        network = sliding.two_port(slide, data)
        return Reduction(network, residuals, [slide], facts, fit.noise, fit.sign_settled)
