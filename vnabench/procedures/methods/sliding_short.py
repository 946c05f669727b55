"""One port with no kit, from the sliding short itself and a flush plate."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from pydantic import Field

from vnabench import calibration as cal
from vnabench.errors import InputError
from vnabench.network import Standard, Waveguide
from vnabench.network.uncertainty import GUIDE_WIDTH, POSITIONS
from vnabench.procedures.config.common import StandardEntry, Whole
from vnabench.procedures.plan.method import Method, Placing, Recipe, StandardData
from vnabench.procedures.plan.positions import (
    Positions,
    choose_positions,
    kept_numbers,
    line_of,
    pin_positions,
    slide_on_port,
)
from vnabench.procedures.plan.rig import Rig, SlidePlan


class SlidingShort(Method):
    method: Literal["sliding-short"]
    corrects = (1,)
    measures_short = True

    positions: Positions | None = Field(
        None, description="Of the short, if the procedure has none; planned by default"
    )
    plate: StandardEntry | None = Field(None, description="The flush plate, if it is not ideal")
    fit_line: bool = Field(False, description="Fit the line's width and wall loss for the band")
    exclude: list[Whole] = Field([], description="Positions to leave out, counted from 1")

    def plan(self, placing: Placing) -> Recipe:
        rig, shared = placing.rig, placing.rig.slide
        if shared and self.positions is not None:
            raise InputError(
                "the short is slid at the procedure's 'positions'; give them only there"
            )
        if shared and shared.measures_short:
            raise InputError("this method measures the short already; leave out 'measure_short'")
        given = "auto" if self.positions is None else self.positions
        positions = shared.positions if shared else choose_positions(given, rig)
        self._numbers(self._slide(rig, positions))
        plate = placing.standard(self.plate or Standard("plate", "short"), ports=1)
        if not plate.network(rig.f).s.all():
            raise InputError("the 'plate' must reflect")
        sweep = replace(placing.on(plate, 1), name="plate")
        return {"plate": [sweep], "slide": slide_on_port(rig, positions)}

    def solve(self, data: StandardData) -> cal.Calibration:
        (plate,), sweeps, stated = data.recipe["plate"], data.recipe["slide"], data.rig.uncertainty
        slide = self._slide(data.rig, [data.position(x) for x in sweeps])
        numbers = self._numbers(slide)
        return cal.sliding_short_calibration(
            [data.raw(sweeps[number - 1]) for number in numbers],
            [slide.positions[number - 1] for number in numbers],
            slide.line,
            data.raw(plate),
            plate_reflection=data.ideal(plate),
            fit_line=slide.fit_line,
            fit_positions=slide.fit_positions,
            noise=0 if data.noise_drawn else None,
            position_uncertainty=stated.position,
            width_uncertainty=stated.guide_width,
            repeatability=stated.repeatability,
            numbers=numbers,
        )

    def error_sources(self, rig: Rig) -> list[str]:
        fitted = rig.slide is not None and rig.slide.fit_positions
        return [*[POSITIONS] * (not fitted), *[GUIDE_WIDTH] * isinstance(rig.line, Waveguide)]

    def pinned(self, rig: Rig, positions: Sequence[float]) -> dict[str, object]:
        return {} if rig.slide else pin_positions(self.positions or "auto", positions)

    def _slide(self, rig: Rig, positions: Sequence[float]) -> SlidePlan:
        """What the procedure doubts of the stage and the line holds for this slide too."""
        shared = rig.slide or SlidePlan(line_of(rig), positions)
        exclude, fit_line = [*shared.exclude, *self.exclude], shared.fit_line or self.fit_line
        return replace(shared, positions=positions, exclude=exclude, fit_line=fit_line)

    @staticmethod
    def _numbers(slide: SlidePlan) -> list[int]:
        needed = 3 + slide.fit_line + slide.fit_positions
        return kept_numbers(slide.positions, slide.exclude, needed)
