"""Stepping the short and fitting its readings, for the procedures that have one."""

from collections.abc import Sequence, Sized
from typing import TYPE_CHECKING, ClassVar, Literal, Self

from pydantic import Field, model_validator

from vnabench import calibration as cal
from vnabench.errors import InputError
from vnabench.findings import warn
from vnabench.formats.spec import key_error
from vnabench.network import Network, Waveguide
from vnabench.network.uncertainty import GUIDE_WIDTH, POSITIONS, SHORT, ZERO
from vnabench.procedures.config.common import StandardEntry
from vnabench.procedures.plan.acquisition import STAGE, Acquisition
from vnabench.procedures.plan.connectors import connector, mated
from vnabench.procedures.plan.positions import (
    Positions,
    SpacingSpec,
    choose_positions,
    kept_numbers,
    line_of,
    pin_positions,
    slide_on_port,
    spacing_of,
)
from vnabench.procedures.plan.procedure import DeviceData, Procedure, Slide
from vnabench.procedures.plan.rig import Rig, SlidePlan
from vnabench.procedures.plan.setup import Setup
from vnabench.units import format_quantity

if TYPE_CHECKING:
    from vnabench.calibration.sign.choice import Phase
    from vnabench.procedures.kinds.real_short import KnownShort


class Sliding(Procedure):
    """The keys of a sliding short."""

    chooses_signs: ClassVar[bool] = True
    positions: Positions = Field(
        description="Distances from the device's port to the short: auto, a spacing or a list"
    )
    short: StandardEntry | None = Field(None, description="The short itself, if it is not ideal")
    measure_short: bool = Field(False, description="Slide it on the calibrated port first")
    method: Literal["likelihood", "circle"] = Field(
        "likelihood", description="circle is Wu's route"
    )
    fit_propagation: bool = Field(False, description="Fit the line's propagation constant too")
    fit_positions: bool = Field(False, description="Fit a correction to each position too")

    @model_validator(mode="after")
    def _compatible(self) -> Self:
        if self.method == "circle" and self.fit_propagation:
            raise key_error("method", "the circle route cannot fit the propagation constant")
        return self

    @property
    def spacing(self) -> SpacingSpec | list[float]:
        return spacing_of(self.positions)

    @property
    def excluded(self) -> list[int]:
        """The positions that are left out of every slide."""
        return []

    @property
    def short_definition(self) -> StandardEntry | None:
        return self.short

    def slide_plan(self, rig: Rig, positions: Sequence[float]) -> SlidePlan:
        fits = self.fit_propagation, self.fit_positions
        return SlidePlan(line_of(rig), positions, self.excluded, *fits, self.measure_short)

    def error_sources(self, rig: Rig) -> list[str]:
        width = isinstance(rig.line, Waveguide) and not self.fit_propagation
        defined = self.short and rig.standards.get(self.short).network(rig.f).uncertain.known
        known = self.measure_short or rig.knows_short or defined
        own = [*[POSITIONS] * (not self.fit_positions), *[GUIDE_WIDTH] * width]
        return [*super().error_sources(rig), *own, *([] if known else [SHORT, ZERO])]

    def pinned(self, positions: Sequence[float]) -> dict[str, object]:
        return pin_positions(self.positions, positions)


def distances(settings: Sliding, rig: Rig) -> list[float]:
    """Return the positions, and warn where they are poor."""
    chosen = choose_positions(settings.positions, rig)
    if settings.short is not None:
        short = rig.standards.get(settings.short).network(rig.f)
        if short.ports != 1 or not short.s.all():
            raise InputError("the 'short' must be a one-port that reflects")
    return chosen


def short_acquisitions(
    settings: Sliding, rig: Rig, positions: Sequence[float]
) -> list[Acquisition]:
    return slide_on_port(rig, positions) if settings.measure_short else []


def acquisitions(prefix: str, setup: Setup, positions: Sequence[float]) -> list[Acquisition]:
    return [
        Acquisition(_name(prefix, number), setup, (1,), {STAGE: position})
        for number, position in enumerate(positions, start=1)
    ]


def kept(settings: Sliding, exclude: Sequence[int]) -> list[int]:
    """Return the numbers of the positions that are not left out, if they are enough."""
    needed = 3 + settings.fit_propagation + settings.fit_positions
    return kept_numbers(settings.spacing, exclude, needed)


def spare(settings: Sliding, readings: Sized) -> bool:
    """Tell whether there are more readings than unknowns. Only then is there a residual."""
    return len(readings) > 3 + settings.fit_propagation


def find_short(settings: Sliding, data: DeviceData) -> "KnownShort":
    from vnabench.procedures.kinds import real_short

    return real_short.find_short(data, settings.short)


def fit_slide(
    settings: Sliding,
    data: DeviceData,
    short: "KnownShort",
    numbers: Sequence[int],
    *,
    label: str = "",
    prefix: str = "",
    delay: float | None = None,
    phase: "Phase | None" = None,
) -> Slide:
    """Fit the readings at the positions with these numbers."""
    names = [_name(prefix, number) for number in numbers]
    positions = [data.position(name) for name in names]
    fit = cal.sliding_short(
        [data.corrected(name) for name in names],
        positions,
        short.line,
        reflection=short.reflection,
        delay=delay,
        phase=phase,
        method=settings.method,
        fit_propagation=settings.fit_propagation,
        fit_positions=settings.fit_positions,
        position_uncertainty=data.rig.uncertainty.position,
        width_uncertainty=data.rig.uncertainty.guide_width,
        numbers=numbers,
        # Gain is judged for the run's whole result, unless its device is active.
        passive=False,
    )
    return Slide(label, tuple(format_quantity(x, "length") for x in positions), fit)


def advise_excluding(data: DeviceData, key: str, numbers: Sequence[int]) -> None:
    change = f"procedure.{key}=[{','.join(map(str, sorted(numbers)))}]"
    warn("exclude-position", f'To leave it out: vnabench reprocess {data.folder} --set "{change}"')


def two_port(slide: Slide, data: DeviceData) -> Network:
    """Return a fit's network, with the repeatability of the short's own connector."""
    if (sigma := data.rig.uncertainty.repeatability) is None:
        return slide.fit.network
    return mated(slide.fit.network, {2: data.definition(connector(sigma))})


def corrections(fit: "cal.SlidingShortResult") -> dict[str, str]:
    """State each position's fitted correction, if they were fitted."""
    if fit.corrections is None:
        return {}
    return {"Position corrections": ", ".join(f"{x * 1e6:+z.1f}" for x in fit.corrections) + " um"}


def _name(prefix: str, number: int) -> str:
    return f"{prefix}position-{number:02}"
