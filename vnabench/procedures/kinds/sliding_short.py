"""A reciprocal two-port, from one analyser port and a sliding short."""

from dataclasses import replace
from typing import ClassVar, Literal

from pydantic import Field

from vnabench.errors import joined
from vnabench.formats.spec import Frequency, Spec
from vnabench.procedures.config.common import Angle, Delay, Whole
from vnabench.procedures.kinds import sliding
from vnabench.procedures.plan.acquisition import Acquisition
from vnabench.procedures.plan.procedure import DeviceData, Reduction
from vnabench.procedures.plan.rig import Rig


class PhaseSpec(Spec):
    """The rough phase of S21 at one frequency."""

    at: Frequency = Field(description="A frequency within the sweep")
    value: Angle = Field(description="The phase there, right to 60 degrees")


class SlidingShort(sliding.Sliding):
    """A reciprocal two-port, from one analyser port and a sliding short."""

    kind: Literal["sliding-short"]
    ports: ClassVar[int] = 2
    delay: Delay | None = Field(None, ge=0, description="Rough, one way; suggests the sign of S21")
    phase: PhaseSpec | None = Field(None, description="Of S21, roughly; settles its sign")
    exclude: Whole | list[Whole] = Field([], description="Positions to leave out, counted from 1")

    @property
    def excluded(self) -> list[int]:
        return [self.exclude] if isinstance(self.exclude, int) else self.exclude

    @property
    def states_a_phase(self) -> bool:
        return self.phase is not None

    @property
    def _phase(self) -> tuple[float, float] | None:
        return None if self.phase is None else (self.phase.at, self.phase.value)

    def plan(self, rig: Rig) -> list[Acquisition]:
        from vnabench.calibration.sign.choice import checked_phase

        positions = sliding.distances(self, rig)
        sliding.kept(self, self.excluded)
        checked_phase(self._phase, rig.f)
        own = sliding.acquisitions("", rig.device_setup((1,), 2, slider=2), positions)
        return [*sliding.short_acquisitions(self, rig, positions), *own]

    def reduce(self, data: DeviceData) -> Reduction:
        numbers = sliding.kept(self, self.excluded)
        short = sliding.find_short(self, data)
        slide = sliding.fit_slide(self, data, short, numbers, delay=self.delay, phase=self._phase)
        fit = slide.fit
        if fit.suspect is not None:
            sliding.advise_excluding(data, "exclude", [*self.excluded, numbers[fit.suspect]])
        facts = {"Sign of S21": fit.sign, **sliding.corrections(fit)}
        if self.excluded:
            facts["Positions left out"] = joined(self.excluded)
        residuals = {"the fit": fit.residual} if sliding.spare(self, numbers) else {}
        network = sliding.two_port(slide, data)
        found = Reduction(network, residuals, [slide], facts, fit.noise, fit.sign_settled)
        return short.finish(replace(found, sign_assumed=fit.sign_assumed))
