"""What a result's intervals leave out, and which stated uncertainties did not reach them."""

from collections.abc import Mapping

import numpy as np

from vnabench.errors import joined
from vnabench.findings import warn
from vnabench.network import Network
from vnabench.network import uncertainty as sources
from vnabench.procedures.plan.method import Method
from vnabench.procedures.plan.plan import Plan
from vnabench.procedures.reduce import residual_errors, sweep_noise
from vnabench.procedures.reduce.drift import WEAK

#: The line in the budget of each key under `uncertainty`.
_LINES = {
    "noise": sources.TRACE_NOISE,
    "standards": sources.STANDARDS,
    "loads": sources.LOADS,
    "repeatability": sources.REPEATABILITY,
    "position": sources.POSITIONS,
    "guide_width": sources.GUIDE_WIDTH,
    "short": sources.SHORT,
    "zero": sources.ZERO,
    **{f"residual.{key}": line for key, line in residual_errors.LINES.items()},
}

_UNCORRECTED = "the analyser's errors (directivity, mismatch, tracking)"
_ELSEWHERE = "the errors that the other calibration leaves (directivity, mismatch, tracking)"
_SAVED_STANDARDS = "the standards of the saved calibration"
_SAVED_NOISE = "the trace noise of the saved calibration"
_SINCE = "drift since the calibration"
_ZERO_SINCE = "a change of the stage's zero since the calibration"
_BETWEEN = "the interpolation of the calibration"
_TRACKING_DRIFT = "drift of the tracking"
#: A data sheet's terms stand for these.
_RESIDUAL = (_UNCORRECTED, _ELSEWHERE, _SAVED_STANDARDS, _SAVED_NOISE)
# A variance below this is rounding.
_NOTHING = 1e-24


def omitted(plan: Plan, network: Network) -> list[str]:
    """Name the sources of error that apply to a result, and that its budget lacks."""
    applying = [
        *_of_the_calibration(plan),
        sources.REPEATABILITY,
        *plan.procedure.error_sources(plan.rig),
        *_of_the_drift(plan, network),
    ]
    missing = [name for name in dict.fromkeys(applying) if name not in network.budget]
    return missing if _has_own_noise(plan, network) else [sources.TRACE_NOISE, *missing]


def key_for(name: str) -> str | None:
    """Return the key under `uncertainty` that would bring an omitted source in, if any would."""
    keys = {line: key for key, line in _LINES.items()}
    return "residual" if name in _RESIDUAL else keys.get(name)


def warn_of_idle_keys(plan: Plan, network: Network) -> None:
    stated = plan.rig.uncertainty.model_dump(exclude_none=True)
    # Zero says that there is no such error, and is meant to add nothing.
    keys = [key for key, value in stated.items() if value and key in _LINES]
    keys += [f"residual.{key}" for key, value in stated.get("residual", {}).items() if value]
    if not (idle := [key for key in keys if not _counts(network.budget, _LINES[key])]):
        return
    if not np.isfinite(network.s).any():
        return
    names = joined(f"'uncertainty.{key}'" for key in idle)
    text = f"{names} {'has' if len(idle) == 1 else 'have'} no effect on this result's intervals."
    if not residual_errors.applies(plan) and "residual" in stated:
        text += " 'residual' is for a calibration made elsewhere; for this one, state 'standards'."
    warn("uncertainty-unused", text)


def _counts(budget: Mapping[str, sources.Array], line: str) -> bool:
    return line in budget and bool((budget[line] > _NOTHING).any())


def _of_the_calibration(plan: Plan) -> list[str]:
    spec, residual = plan.calibration, plan.rig.uncertainty.residual
    if isinstance(spec, Method):
        return [sources.STANDARDS, *spec.error_sources(plan.rig)]
    terms = dict(residual_errors.LINES)
    if len(plan.measuring[-1].ports) == 1:
        del terms["load_match"]
    if not plan.saved:
        raw = spec is None or (spec.method == "none" and not plan.files)
        return [*terms.values()] if residual else [_UNCORRECTED if raw else _ELSEWHERE]
    found: list[str] = []
    for saved in plan.saved.values():
        kinds = {source.kind for source in saved.sources}
        own = {sources.STANDARDS: _SAVED_STANDARDS, sources.TRACE_NOISE: _SAVED_NOISE}
        if _roughness_shows_all_noise(plan):
            del own[sources.TRACE_NOISE]
        if lacking := [name for kind, name in own.items() if kind not in kinds]:
            found += terms.values() if residual else lacking
        found += [sources.MISMATCH] * (saved.method == "response")
        found += saved.origin.error_sources if saved.origin else ()
    if plan.rig.knows_short and plan.rig.slide and not plan.rig.slide.measures_short:
        found.append(_ZERO_SINCE)
    return [*found, _SINCE, *[_BETWEEN] * sweep_noise.is_interpolated(plan)]


def _roughness_shows_all_noise(plan: Plan) -> bool:
    unknown = plan.rig.uncertainty.noise is None and plan.repeats == 1
    return unknown and sweep_noise.is_wanted(plan) and not sweep_noise.is_interpolated(plan)


def _of_the_drift(plan: Plan, network: Network) -> list[str]:
    if plan.drift is None or sources.DRIFT not in network.budget:
        return [sources.DRIFT] * (plan.drift is not None)
    first = plan.common[0].setup.parts[0] if plan.common else None
    if first is None:
        seen = np.nan_to_num(network.s)
    elif first.standard is None or first.standard.kind == "sliding-load":
        return [_TRACKING_DRIFT] * (first.role == "termination" or first.standard is not None)
    else:
        seen = first.standard.network(network.f).s
    return [_TRACKING_DRIFT] * bool(np.abs(seen).max() < WEAK)


def _has_own_noise(plan: Plan, network: Network) -> bool:
    """The noise that a saved calibration brings is that of its standards, not of the new sweeps."""
    if sources.TRACE_NOISE not in network.budget or not plan.saved:
        return sources.TRACE_NOISE in network.budget
    brought = {source for saved in plan.saved.values() for source in saved.sources}
    return any(
        x.kind == sources.TRACE_NOISE and x not in brought for x in network.uncertain.sources
    )
