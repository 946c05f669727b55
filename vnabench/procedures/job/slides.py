"""What a procedure and its calibration must know of each other's use of the sliding short."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, cast

from vnabench.calibration import Calibration
from vnabench.errors import InputError
from vnabench.procedures.config.calibration import CalibrationSpec
from vnabench.procedures.plan.acquisition import Acquisition, first_slide
from vnabench.procedures.plan.method import Method
from vnabench.procedures.plan.procedure import Procedure
from vnabench.procedures.plan.rig import Rig

if TYPE_CHECKING:
    from vnabench.calibration.methods.sliding_short import SlidingShortCalibration


def with_slide(
    rig: Rig,
    procedure: Procedure,
    measuring: Sequence[Acquisition],
    spec: CalibrationSpec | None,
    saved: Iterable[Calibration],
) -> Rig:
    slide = procedure.slide_plan(rig, first_slide(measuring))
    reused = [cast("SlidingShortCalibration", x) for x in saved if x.method == "sliding-short"]
    if slide and not slide.measures_short and not all(x.made_in(slide.line) for x in reused):
        raise InputError(
            f"its short was measured in another line than {slide.line}; state that line, or "
            "measure the short again with 'measure_short'"
        )
    measured = isinstance(spec, Method) and spec.measures_short
    return replace(rig, slide=slide, knows_short=measured or bool(reused))
