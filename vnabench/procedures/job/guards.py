"""Refusing a guard for which a plan will give no interval."""

from collections.abc import Sequence

from vnabench.analysis.limits import Limit
from vnabench.analysis.metrics import Metric
from vnabench.errors import InputError
from vnabench.procedures.plan.plan import Plan


def refuse_unguardable(limits: Sequence[Limit | Metric], plan: Plan) -> None:
    if any(limit.guarded for limit in limits) and not _will_have_uncertainty(plan):
        raise InputError(
            "a guarded limit needs an uncertainty; state 'uncertainty.noise', or set "
            "'sweep.repeats'"
        )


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
