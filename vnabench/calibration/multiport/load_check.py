"""Whether the loads that an assembly rests on are those that were on the device."""

from collections.abc import Mapping

import numpy as np

from vnabench.calibration.diagnosis import bands_unless_widespread, typical
from vnabench.calibration.input_checks import variance
from vnabench.calibration.multiport.assembly import Assembly
from vnabench.findings import Finding
from vnabench.network.arrays import Complex
from vnabench.network.core import Network
from vnabench.network.grid import describe_bands
from vnabench.network.pointwise import pointwise
from vnabench.network.uncertainty import REPEATABILITY, STANDARDS, TRACE_NOISE

# The standard deviation of each part of a reading that each source stands for, if it is unstated.
_USUAL = {TRACE_NOISE: 0.001, REPEATABILITY: 0.0015, STANDARDS: 0.003}
_SIGMAS, _SHARE = 4, 0.15
# The largest of a dozen misfits passes this many times its rms size once in some thousand runs.
_RARELY = 3.3
# Misfits below this are not worth the work of their sensitivities.
_SLIGHT = 0.001


def compare_load(assembly: Assembly, port: int, read: Network) -> list[Finding]:
    """Return a finding if the load solved for a port is not the one read, or cannot be compared."""
    solved = assembly.terminations[port]
    difference = pointwise(np.subtract, [solved.uncertain, read.uncertain])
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
    return [Finding("load-disagrees", text, bands_unless_widespread(read.f, beyond))]


def reflection_misfits(
    pairs: Mapping[tuple[int, int], Complex], loads: Mapping[int, Complex]
) -> Complex:
    """Return (F,K): referred to the loads, a port's reflection is the same in every pair."""
    read: dict[int, list[Complex]] = {port: [] for port in loads}
    for (i, j), pair in pairs.items():
        (m11, m12), (m21, m22) = pair.transpose(1, 2, 0)
        first, second = (np.nan_to_num(loads[port][:, 0, 0]) for port in (i, j))
        det = m11 * m22 - m12 * m21
        with np.errstate(all="ignore"):
            scale = 1 / (1 - first * m11 - second * m22 + first * second * det)
            read[i].append((m11 - second * det) * scale)
            read[j].append((m22 - first * det) * scale)
    return np.vstack([x - x.mean(axis=0) for x in map(np.array, read.values())]).T


def compare_reflections(
    assembly: Assembly, pairs: Mapping[tuple[int, int], Network]
) -> list[Finding]:
    """Return a finding if loads that were given leave misfits beyond their own uncertainty.

    The assembly allows each reading its whole uncertainty. But the errors of one calibration are
    common to all pairs and mostly cancel here, which makes this the sharper test.
    """
    loads, f = assembly.terminations, assembly.network.f

    def misfits(*s: Complex) -> Complex:
        readings, ends = s[: len(pairs)], s[len(pairs) :]
        return reflection_misfits(
            dict(zip(pairs, readings, strict=True)), dict(zip(loads, ends, strict=True))
        )

    found = pointwise(misfits, [x.uncertain for x in (*pairs.values(), *loads.values())])
    size = np.abs(found.value)
    usable = np.isfinite(size).all(axis=1) & ~assembly.flagged
    enough = max(_SHARE * usable.sum(), 3)
    if (usable & (size > _SLIGHT).any(axis=1)).sum() < enough or not set(_USUAL) <= {*found.budget}:
        return []
    limit = np.fmax(_RARELY * np.sqrt(variance(found)), _SLIGHT)
    if (beyond := usable & (size > limit).any(axis=1)).sum() < enough:
        return []
    text = (
        f"The repeated reflections disagree by up to {size[beyond].max():.2g} at "
        f"{describe_bands(f, beyond)}. Check that each port kept its own load, and that the loads "
        "are as they were defined or read; an adapter needs 'termination_adapter'."
    )
    return [Finding("reflections-disagree", text)]
