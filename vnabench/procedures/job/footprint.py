"""The memory that a run is likely to need at its peak, fitted to simulated runs."""

import math

from vnabench.findings import Finding
from vnabench.formats.memory import free_memory
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.plan.plan import Unit

_PROGRAM = 180e6
# In bytes for each point: of any result, of each of its entries, and of each entry that is swept.
_RESULT, _ENTRY, _SWEPT = 5000, 250, 100
# The sensitivities of error terms to stated errors, which a calibration keeps whole.
_STATED, _STATED_TRL = 7000, 18000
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
    stated = plan.rig.uncertainty
    is_trl = plan.calibration is not None and plan.calibration.method == "trl"
    has_errors = stated.standards is not None or stated.repeatability is not None
    each_point = _RESULT + _ENTRY * entries + _SWEPT * (own + shared)
    each_point += (_STATED_TRL if is_trl else _STATED) * has_errors
    others = max(len(job.units), 1) * max(plan.experiment.count, 1) - 1
    each_point += _KEPT * (own + entries) * others
    pairs = len({sweep.setup if not sweep.route else sweep.route for sweep in one})
    return _PROGRAM + points * each_point + _PAIR * min(points, _SLICE) * pairs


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
