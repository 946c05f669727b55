"""What a run knows of its sliding short: measured, calibrated with, or only stated."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from vnabench.calibration.methods.sliding_short import SlidingShortCalibration
from vnabench.calibration.sliding.bare_port import fit_bare_slide
from vnabench.calibration.sliding.calibrated_port import PortCheck
from vnabench.calibration.sliding.line_fit import describe_line
from vnabench.calibration.sliding.short import MeasuredShort
from vnabench.findings import announce
from vnabench.network import Line, Network, Standard
from vnabench.network.arrays import Real
from vnabench.network.uncertainty import SHORT, ZERO, Source, Uncertain
from vnabench.procedures.config.common import StandardEntry
from vnabench.procedures.plan.positions import kept_numbers, line_of, slide_name
from vnabench.procedures.plan.procedure import DeviceData, Reduction
from vnabench.procedures.plan.rig import SlidePlan
from vnabench.units import format_quantity


@dataclass(frozen=True)
class KnownShort:
    reflection: MeasuredShort | Network | int
    line: Line
    facts: Mapping[str, str] = field(default_factory=dict)
    check: PortCheck | None = None

    def finish(self, reduction: Reduction) -> Reduction:
        """Add to a device's result what the short's own slide has shown."""
        reduction = replace(reduction, facts={**reduction.facts, **self.facts})
        if self.check is None:
            return reduction
        refined = self.check.refine(reduction.network)
        return replace(reduction, network=refined, unrefined=reduction.network)


def find_short(data: DeviceData, definition: StandardEntry | None) -> KnownShort:
    """A short that was measured goes before its `definition`."""
    plan, line = data.rig.slide, line_of(data.rig)
    assert plan is not None
    if plan.measures_short:
        check = _slide_on_port(data, plan)
        announce(check.findings)
        facts = {**_describe(check.short, line), "Left by the calibration": check.summary}
        return KnownShort(check.short, line, facts, check)
    if isinstance(data.calibration, SlidingShortCalibration):
        short = data.calibration.short_at(data.f)
        return KnownShort(_drawn(short, data), plan.line, _describe(short, plan.line))
    return KnownShort(_stated(data, definition, line, data.f), line)


def calibration_facts(data: DeviceData) -> dict[str, str]:
    """Describe the short that the port was calibrated with, if it was."""
    calibration, line = data.calibration, data.rig.line
    if isinstance(calibration, SlidingShortCalibration) and line is not None:
        return _describe(calibration.short, line) if calibration.made_in(line) else {}
    return {}


def _slide_on_port(data: DeviceData, plan: SlidePlan) -> PortCheck:
    numbers, stated = kept_numbers(plan.positions, plan.exclude, 3), data.rig.uncertainty
    slide = fit_bare_slide(
        [data.corrected(slide_name(number)) for number in numbers],
        [data.position(slide_name(number)) for number in numbers],
        line_of(data.rig),
        fit_line=plan.fit_line,
        fit_positions=plan.fit_positions,
        position_uncertainty=stated.position,
        width_uncertainty=stated.guide_width,
        numbers=numbers,
    )
    return PortCheck(slide)


def _drawn(short: MeasuredShort, data: DeviceData) -> MeasuredShort:
    """A Monte Carlo trial must meet the same errors in the short as in the calibration."""
    departure = Network(short.network.f, short.departure.rearranged(lambda x: x[:, None, None]))
    settled = data.settled(departure).uncertain.rearranged(lambda x: x[:, 0, 0])
    return MeasuredShort(data.settled(short.network), settled)


def _stated(data: DeviceData, entry: StandardEntry | None, line: Line, f: Real) -> Network | int:
    stated = data.rig.uncertainty
    if entry is None and stated.short is None and stated.zero is None:
        return -1
    ideal = Standard("short", "short", z0=data.rig.z0)
    short = (data.rig.standards.get(entry) if entry else ideal).network(f)
    terms = dict(short.uncertain.terms)
    # One key for the whole run, since every pair and every device meets the same short.
    if stated.short is not None:
        terms[Source(SHORT, SHORT)] = (stated.short * short.s / np.abs(short.s))[None]
    if stated.zero is not None:
        terms[Source(ZERO, ZERO)] = (2 * stated.zero * line.gamma(f)[:, None, None] * short.s)[None]
    return data.settled(short.replace(s=Uncertain(short.s, terms)))


def _describe(short: MeasuredShort, line: Line) -> dict[str, str]:
    if not np.isfinite(size := short.magnitude):
        return {}
    offset = format_quantity(round(short.offset(line), 7) + 0.0, "length")
    facts = {
        "Loss of the short": f"{-20 * np.log10(size):z.3f} dB (it reflects {size:.4f})",
        "Zero of the short": f"{offset} further out than the scale reads",
    }
    if short.departure.value.any():
        facts["Fitted line"] = describe_line(line, short.network.f, short.departure.value)
    return facts
