"""A run's bench, settings and uncertainty in words."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from vnabench._version import __version__
from vnabench.drivers import Identity
from vnabench.errors import joined
from vnabench.network import Line, Network, Waveguide
from vnabench.network.arrays import Real
from vnabench.network.grid import describe_grid
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.plan.acquisition import SIMULATED
from vnabench.procedures.plan.experiment import POWER
from vnabench.procedures.plan.plan import Plan
from vnabench.procedures.plan.results import OMITTED
from vnabench.procedures.reduce.omissions import key_for
from vnabench.units import format_quantity


def sections(job: Job, record: Mapping[str, Any], f: Real) -> dict[str, dict[str, str]]:
    """Return the headed tables of a report."""
    run = {
        "Description": job.config.description,
        "Procedure": job.config.procedure.kind,
        "Started": record.get("started"),
        "Measured with": f"vnabench {record.get('software')}",
        "Computed with": f"vnabench {__version__}",
        "Changed since": ", ".join(record.get("reprocessed", {}).get("changed", ())),
    }
    bench, settings = _bench(job.plan, record), _settings(job.plan, record, f)
    tables: dict[str, Mapping[str, object]] = {
        "Notes": job.config.notes,
        "Run": run,
        "Bench": bench,
        "Settings": settings,
    }
    return {
        heading: {label: str(text) for label, text in rows.items() if text}
        for heading, rows in tables.items()
    }


def reference(line: Line | None) -> str:
    """Name what the data are normalised to, where that is not their impedance."""
    return str(line) if isinstance(line, Waveguide) else ""


def omissions(names: Sequence[str]) -> dict[str, str]:
    """State what the intervals leave out, and which keys would bring some of it in."""
    keys = dict.fromkeys(f"'{key}'" for key in map(key_for, names) if key)
    advice = f"; under 'uncertainty', state {joined(keys)}" if keys else ""
    return {OMITTED: joined(names) + advice} if names else {}


def result_comments(
    title: str, simulated: bool, line: Line | None, warnings: Iterable[str]
) -> list[str]:
    """Return what a result file says of itself, since it will travel without its report."""
    guide = f"Normalised to the guide ({line}); the reference impedance is only a label."
    return [
        *[SIMULATED] * simulated,
        # The name comes last, since readers act on the first words of a comment.
        f"From vnabench {__version__}: {' '.join(title.split())}",
        *[guide] * isinstance(line, Waveguide),
        *(f"Warning: {text}" for text in warnings),
    ]


def correction(record: Mapping[str, Any]) -> str | None:
    """Return the state of the analyser's own correction, if a run kept that on."""
    state = record["instruments"].get("analyzer", {}).get("correction")
    return str(state.get("text")) if isinstance(state, dict) else None


def calibration_power(plan: Plan, record: Mapping[str, Any]) -> dict[str, str]:
    """Under `vary`, state the power at which the error terms were found."""
    sweep = record["instruments"].get("analyzer", {}).get("sweep") or {}
    parts = [x.get("power") for x in sweep.get("segments") or [sweep]]
    saved = [x.origin and x.origin.power for x in plan.saved.values()]
    powers = saved or parts
    known = [f"{power:g} dBm" for power in dict.fromkeys(powers) if power is not None]
    if not (plan.experiment.varied and (saved or any(plan.recipes.values()) or correction(record))):
        return {}
    if correction(record):
        return {"Calibrated at": "a power that the analyser does not tell"}
    return {"Calibrated at": joined(known) if known else "a power that is not known"}


def rms_residuals(residuals: Mapping[str, Real], network: Network) -> dict[str, float]:
    """Return each residual's rms over the trusted frequencies, or over all if there are none."""
    found = {}
    for label, values in residuals.items():
        known = np.isfinite(values)
        if known.any():
            trusted = known & ~network.flagged
            found[label] = float(np.sqrt(np.mean(values[trusted if trusted.any() else known] ** 2)))
    return found


def _bench(plan: Plan, record: Mapping[str, Any]) -> dict[str, object]:
    names = {"analyzer": "Analyser", "stage": "Stage", "switch": "Switch"}
    rows: dict[str, object] = {
        names[kind]: f"{Identity(**instrument['identity'])} (driver {instrument['driver']})"
        for kind, instrument in record["instruments"].items()
    }
    if plan.files:
        rows["Sweeps"] = ", ".join(plan.files.values())
    return {**rows, "Line": plan.rig.line}


def _settings(plan: Plan, record: Mapping[str, Any], f: Real) -> dict[str, object]:
    sweep = record["instruments"].get("analyzer", {}).get("sweep") or {}
    bandwidth, power = sweep.get("if_bandwidth"), sweep.get("power")
    spec = plan.calibration
    return {
        "Sweep": describe_grid(f),
        "IF bandwidth": bandwidth and format_quantity(bandwidth, "frequency"),
        "Power": None if power is None or plan.experiment.control(POWER) else f"{power:g} dBm",
        "Averages": sweep.get("averages"),
        "Calibration": "none"
        if spec is None
        else f"from {spec.file}"
        if spec.file
        else spec.method,
        "Analyser's correction": correction(record),
        "Kit": spec and spec.kit,
        "Standards": ", ".join(dict.fromkeys(x.standard.name for x in plan.standards)),
        "Positions": ", ".join(format_quantity(x, "length") for x in plan.positions),
    }
