"""What a run must say of a calibration that it reuses, and must record with one that it makes."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from vnabench.calibration.origin import Origin, moment
from vnabench.findings import warn
from vnabench.procedures.plan.experiment import POWER
from vnabench.procedures.plan.method import Method
from vnabench.procedures.plan.plan import Plan
from vnabench.procedures.reduce.study import Study
from vnabench.units import format_quantity

_SPANS = (("day", 86400), ("hour", 3600), ("minute", 60))


def origin_of(study: Study, journal: Sequence[Mapping[str, Any]]) -> Origin:
    """Describe the calibration that a run has made. When sweeps from files were taken is open."""
    plan, names = study.plan, {x.name for x in study.plan.standards}
    origin = Origin.from_json(dict(study.settings))
    times = (x.get("time") for x in journal if x["event"] == "sweep" and x["name"] in names)
    with suppress(TypeError, ValueError):
        origin = replace(origin, time=None if plan.files else max(moment(str(x)) for x in times))
    own = plan.calibration.error_sources(plan.rig) if isinstance(plan.calibration, Method) else []
    return replace(origin, standards=study.definitions, error_sources=(*own,))


def warn_of_changed_settings(study: Study) -> None:
    now = Origin.from_json(dict(study.settings))
    if study.plan.experiment.control(POWER):  # each result then states the calibration's power
        now = replace(now, power=None)
    for then in (x.origin for x in study.plan.saved.values() if x.origin):
        changes = []
        if then.power is not None and now.power is not None and abs(then.power - now.power) > 0.05:
            changes.append(f"the power was {then.power:g} dBm and is now {now.power:g} dBm")
        old, new = then.if_bandwidth, now.if_bandwidth
        if old and new and abs(new / old - 1) > 0.01:
            was, found = (format_quantity(x, "frequency") for x in (old, new))
            changes.append(f"the IF bandwidth was {was} and is now {found}")
        if changes:
            warn(
                "calibration-settings-changed",
                f"The saved calibration was made with other settings: {', and '.join(changes)}. "
                "Its error terms may not hold; sweep as it was made, or calibrate again.",
            )


def age(plan: Plan, started: object) -> dict[str, str]:
    """State how old a reused calibration was when the run `started`."""
    if not plan.saved:
        return {}
    text = "not known"
    if times := [x.origin.time for x in plan.saved.values() if x.origin and x.origin.time]:
        text = f"made {min(times):%Y-%m-%d %H:%M} UTC"
        with suppress(ValueError):
            seconds = (moment(str(started)) - min(times)).total_seconds()
            # The start of a run says nothing of when its files were swept.
            text = text if plan.files else f"{_span(seconds)}; {text}"
    return {"Age of the calibration": text}


def _span(seconds: float) -> str:
    if seconds < 0:
        return "newer than this run"
    for unit, length in _SPANS:
        if (count := int(seconds // length)) > 1 or (count and length == 60):
            return f"{count} {unit}{'s' * (count > 1)}"
    return "under a minute"
