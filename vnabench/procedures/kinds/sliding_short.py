"""A reciprocal two-port, from one analyser port and a sliding short."""

from typing import ClassVar, Literal

from pydantic import ConfigDict, Field

from vnabench.errors import joined, warn
from vnabench.procedures.config.common import Delay, Whole
from vnabench.procedures.kinds import sliding
from vnabench.procedures.plan.procedure import Evidence, Reduction, Rig, device_setup
from vnabench.procedures.plan.steps import Reading


class Settings(sliding.SlidingSettings):
    """A reciprocal two-port, from one analyser port and a sliding short."""

    model_config = ConfigDict(title="sliding-short")
    ports: ClassVar[int] = 2
    kind: Literal["sliding-short"]
    delay: Delay | None = Field(None, ge=0, description="Rough, one way; settles the sign of S21")
    exclude: Whole | list[Whole] = Field([], description="Positions to leave out, counted from 1")

    @property
    def excluded(self) -> list[int]:
        return [self.exclude] if isinstance(self.exclude, int) else self.exclude


def plan(settings: Settings, rig: Rig) -> list[Reading]:
    positions = sliding.distances(settings, rig)
    sliding.kept(settings, settings.excluded)
    return sliding.slide_readings("", device_setup(rig, (1,), 2, slider=2), positions)


def reduce(settings: Settings, rig: Rig, evidence: Evidence) -> Reduction:
    numbers = sliding.kept(settings, settings.excluded)
    slide = sliding.fitted(settings, rig, evidence, numbers, delay=settings.delay)
    fit = slide.fit
    if fit.suspect is not None:
        without = ",".join(map(str, sorted([*settings.excluded, numbers[fit.suspect]])))
        warn(f'To leave it out: vnabench reprocess FOLDER --set "procedure.exclude=[{without}]"')
    facts = {"Sign of S21": fit.sign, **sliding.corrections(fit)}
    if settings.excluded:
        facts["Positions left out"] = joined(settings.excluded)
    residuals = {"the fit": fit.residual} if sliding.spare(settings, numbers) else {}
    network = sliding.two_port(slide, evidence)
    return Reduction(network, residuals, [slide], facts, fit.noise, fit.sign_settled)
