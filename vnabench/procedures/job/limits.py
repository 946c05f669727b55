"""A configuration's limits, checked against its plan before anything is measured."""

from collections.abc import Sequence

import numpy as np

from vnabench.analysis.limits import Limit, validate_limits
from vnabench.errors import InputError
from vnabench.findings import Finding
from vnabench.network import Waveguide
from vnabench.network.grid import bands
from vnabench.procedures.config.document import Document
from vnabench.procedures.config.limits import LimitSpec
from vnabench.procedures.plan.plan import Plan
from vnabench.units import format_quantity


def build_limits(document: Document, specs: Sequence[LimitSpec], plan: Plan) -> list[Limit]:
    """Return the limits, having made sure that each can be judged."""
    found = []
    for index, spec in enumerate(specs):
        with document.blaming("limits", index):
            found.append(Limit(**spec.arguments()))
            validate_limits(found[-1:], plan.rig.f, plan.procedure.ports)
    return found


def refuse_unguardable(limits: Sequence[Limit], plan: Plan) -> None:
    if any(limit.guarded for limit in limits) and not _will_have_uncertainty(plan):
        raise InputError(
            "a guarded limit needs an uncertainty; state 'uncertainty.noise', or set "
            "'sweep.repeats'"
        )


def cautions(limits: Sequence[Limit], plan: Plan) -> list[Finding]:
    """Return doubts about the settings, which both `check` and the result state."""
    found = [
        Finding(
            "limit-always-passes",
            f"Every passive device passes the limit '{limit.name}', {limit.requirement}. A loss is "
            "negative here: 'upper: -20 dB' for a return loss, 'lower: -1 dB' for an insertion "
            "loss.",
        )
        for limit in limits
        if _passes_all_passive(limit) and not plan.active
    ]
    line, f = plan.rig.line, plan.rig.f
    if isinstance(line, Waveguide) and (above := f > 2 * line.cutoff).any():
        second = format_quantity(2 * line.cutoff, "frequency", 4)
        text = f"Above {second}, {line} carries a second mode, which no model here includes."
        found.append(Finding("second-mode", text, bands(f, above)))
    return found


def _passes_all_passive(limit: Limit) -> bool:
    only_upper = limit.quantity == "db" and limit.lower is None
    return only_upper and limit.upper is not None and bool(np.min(limit.upper) > 0)


def _will_have_uncertainty(plan: Plan) -> bool:
    applies = {
        "noise": True,
        "repeatability": True,
        "position": plan.positions,
        "guide_width": plan.positions,
        "short": plan.positions,
        "zero": plan.positions,
        "standards": plan.recipes or plan.positions,
        "residual": not plan.recipes,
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
