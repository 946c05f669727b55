"""A configuration's limits, checked against its plan before anything is measured."""

from collections.abc import Sequence

from vnabench.analysis.limits import Limit
from vnabench.analysis.metrics import Metric
from vnabench.errors import InputError
from vnabench.findings import Finding
from vnabench.network import Waveguide
from vnabench.network.grid import bands
from vnabench.procedures.job.metrics import sign_cautions
from vnabench.procedures.plan.plan import Plan
from vnabench.units import format_quantity


def refuse_unguardable(limits: Sequence[Limit | Metric], plan: Plan) -> None:
    if any(limit.guarded for limit in limits) and not _will_have_uncertainty(plan):
        raise InputError(
            "a guarded limit needs an uncertainty; state 'uncertainty.noise', or set "
            "'sweep.repeats'"
        )


def cautions(limits: Sequence[Limit], metrics: Sequence[Metric], plan: Plan) -> list[Finding]:
    """Return doubts about the settings, which both `check` and the result state."""
    found = [] if plan.active else sign_cautions(limits, metrics)
    line, f = plan.rig.line, plan.rig.f
    if isinstance(line, Waveguide) and (above := f > 2 * line.cutoff).any():
        second = format_quantity(2 * line.cutoff, "frequency", 4)
        text = f"Above {second}, {line} carries a second mode, which no model here includes."
        found.append(Finding("second-mode", text, bands(f, above)))
    return found


def _will_have_uncertainty(plan: Plan) -> bool:
    applies = {
        "noise": True,
        "repeatability": True,
        "position": plan.positions,
        "guide_width": plan.positions,
        "standards": plan.recipes or plan.positions,
        "loads": plan.procedure.ports > 2,
    }
    return bool(
        any(applies.get(key) for key in plan.rig.uncertainty.model_fields_set)
        or plan.repeats > 1
        or len(plan.positions) > 3
        or plan.procedure.residuals_show_noise
        or plan.saved
        or any(x.standard.network(plan.rig.f).uncertain.known for x in plan.calibrating)
    )
