"""The memory that a run is likely to need at its peak, fitted to simulated runs."""

import math

from vnabench.findings import Finding
from vnabench.formats.memory import free_memory
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.plan.plan import Plan, Unit

_PROGRAM = 180e6
# In bytes for each point: of any result, of each of its entries, and of each entry that is swept.
_RESULT, _ENTRY, _SWEPT = 5000, 250, 100
# The sensitivities of error terms to stated errors, which a calibration keeps whole.
_STATED, _STATED_TRL = 7000, 18000
# Those of TRL to anything at all, and what two slices take to work them out.
_TRL, _TRL_SLICES = 12000, 18000
# The same for each entry of a calibration with more than two ports, whose slices are shorter.
_N_PORT_SLICES = 7000
# Those of an N-port to each of its pairs, for one slice of frequency.
_PAIR, _SLICE = 1600, 4096
# A run holds the sweeps and the result of every device and state, as complex numbers and copies.
_KEPT = 40


def peak_memory(job: Job) -> float:
    """Return the bytes. Of a scanned batch or of time until stopped, only the start is known."""
    plan = job.plan
    points, entries = plan.rig.f.size, plan.procedure.ports**2
    one = plan.repeated(plan.own(Unit(), 1))
    own = sum(len(sweep.ports) ** 2 for sweep in one)
    shared = sum(len(sweep.ports) ** 2 for sweep in plan.repeated(plan.common))
    each_point = _RESULT + _ENTRY * entries + _SWEPT * (own + shared)
    others = max(len(job.units), 1) * max(plan.experiment.count, 1) - 1
    each_point += _KEPT * (own + entries) * others
    pairs = len({sweep.setup if not sweep.route else sweep.route for sweep in one})
    slices = _PAIR * min(points, _SLICE) * pairs
    return _PROGRAM + points * each_point + slices + _of_the_calibration(plan)


def _of_the_calibration(plan: Plan) -> float:
    points, stated, ports = plan.rig.f.size, plan.rig.uncertainty, len(plan.measuring[-1].ports)
    has_errors = stated.standards is not None or stated.repeatability is not None
    has_noise = stated.noise is not None or plan.repeats > 1
    if plan.calibration is not None and plan.calibration.method == "trl":
        is_uncertain = has_errors or has_noise or plan.procedure.residuals_show_noise
        each = _TRL * points + _TRL_SLICES * min(points, 2 * _SLICE)
        return each * is_uncertain + _STATED_TRL * points * has_errors
    n_port = _N_PORT_SLICES * ports**2 * min(points, _SLICE // 2) * (ports > 2)
    return n_port * (has_errors or has_noise) + _STATED * points * has_errors


def doubt_memory(job: Job) -> list[Finding]:
    needed, free = peak_memory(job), free_memory()
    if needed - _PROGRAM / 2 <= free:  # about half of the program is loaded by now
        return []
    text = (
        f"The run may need about {describe_bytes(needed)} of memory, and {describe_bytes(free)} "
        "are free. Its sweeps would be safe, but might not be reduced on this computer; close "
        "other programs, or sweep fewer points."
    )
    return [Finding("memory-short", text)]


def describe_bytes(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{math.ceil(max(size, 0) / 1e7) * 10} MB"
