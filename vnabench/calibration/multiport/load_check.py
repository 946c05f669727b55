"""A solved load against its direct reading: the one witness of loads that changed ports."""

import numpy as np

from vnabench.calibration.diagnosis import typical
from vnabench.calibration.input_checks import variance
from vnabench.calibration.multiport.assembly import Assembly
from vnabench.findings import Finding
from vnabench.network.core import Network
from vnabench.network.grid import bands, describe_bands
from vnabench.network.uncertainty import REPEATABILITY, STANDARDS, TRACE_NOISE, propagate

# The standard deviation of each part of a reading that each source stands for, if it is unstated.
_USUAL = {TRACE_NOISE: 0.001, REPEATABILITY: 0.0015, STANDARDS: 0.003}
_SIGMAS, _SHARE = 4, 0.15


def compare_load(assembly: Assembly, port: int, read: Network) -> list[Finding]:
    """Return a finding if the load solved for a port is not the one read, or cannot be compared."""
    solved = assembly.terminations[port]
    difference = propagate(np.subtract, [solved.uncertain, read.uncertain])
    size = np.abs(difference.value[:, 0, 0])
    usable = np.isfinite(size) & ~read.flagged & ~assembly.flagged
    if not usable.any():
        text = f"The load of port {port} is not determined, so its direct reading checks nothing."
        return [Finding("loads-undetermined", text)]
    unstated = sum(sigma**2 for kind, sigma in _USUAL.items() if kind not in difference.budget)
    # The conditioning is infinite where another load is undetermined.
    growth = np.where(np.isfinite(assembly.conditioning), assembly.conditioning, 1)
    spread = np.sqrt(variance(difference)[:, 0, 0] / 2 + unstated * growth**2)
    beyond = usable & (size > _SIGMAS * spread)
    if beyond.sum() < max(_SHARE * usable.sum(), min(usable.sum(), 2)):
        return []
    text = (
        f"The load of port {port} is solved to be {typical(size[beyond]):.2g} from its direct "
        f"reading at {describe_bands(read.f, beyond)}. Each port must keep its own load; if they "
        "were moved, the result is wrong. Otherwise check the calibration, and any adapter."
    )
    return [Finding("load-disagrees", text, bands(read.f, beyond))]
