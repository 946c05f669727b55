"""Where to put the short, so that no frequency of the band magnifies the noise."""

import math

import numpy as np
from numpy.typing import ArrayLike

from vnabench.calibration.numerics.least_squares import noise_gain, phasor
from vnabench.calibration.numerics.sampling import thinned
from vnabench.calibration.sliding.inputs import checked_positions
from vnabench.calibration.sliding.model import unit_gain_squared
from vnabench.errors import InputError
from vnabench.findings import Finding, texts
from vnabench.network.arrays import Complex, Indices, Mask, Real, real_number
from vnabench.network.grid import bands, checked_grid, describe_bands
from vnabench.network.lines import Line, checked_line
from vnabench.units import format_quantity

# Noise gains above which positions are called poor, and a result is flagged.
_POOR_GAIN, FLAGGED_GAIN = 4.0, 10.0
_MOST_POSITIONS = 1000
# Pairs of a position and a frequency that a plan may try. A count, not a time, so plans repeat.
_EFFORT = 2e7


def plan_positions(
    f: ArrayLike,
    line: Line,
    count: int = 8,
    travel: float = 0.08,
    *,
    resolution: float | None = None,
    start: float = 0.0,
) -> Real:
    """Return rising positions, from `start` to at most `start + travel`, in metres.

    They minimise the worst noise gain over the band, and are multiples of `resolution`: by default
    the 10 um of a micrometer, or finer where the wavelength calls for it.
    """
    gamma = checked_line(line).gamma(checked_grid(f))
    beta = gamma.imag[gamma.imag > 0]
    if not beta.size:
        raise InputError("positions cannot be planned for 0 Hz alone")
    if not isinstance(count, int | np.integer) or not 3 <= count <= _MOST_POSITIONS:
        raise InputError(
            f"plan for at least three positions and at most {_MOST_POSITIONS}, not {count!r}"
        )
    travel, start = real_number(travel, "the travel", above=0), real_number(start, "the start")
    if resolution is None:
        resolution = min(1e-5, 10.0 ** math.floor(math.log10(0.05 / beta[-1])))
    resolution = real_number(resolution, "the resolution", above=0)
    first = math.ceil(start / resolution - 1e-6)
    available = math.floor((start + travel) / resolution + 1e-6) - first
    if available < count - 1:
        sizes = (format_quantity(x, "length") for x in (travel, resolution))
        raise InputError(
            "a travel of {} in steps of {} has no room for {} positions".format(*sizes, count)
        )
    # More than this adds no phases worth having, only loss and the effect of an inexact gamma.
    useful = min(np.pi / beta[0] * (1 + beta[-1] / beta[0] / 8), 100 / beta[-1])
    useful = min(useful, max(0.1 / max(gamma.real.max(), 1e-9), np.pi / beta[0]))
    last = min(available, max(int(useful / resolution), 4 * count))
    steps = _Planner(2 * beta * resolution, count, last).best()
    positions: Real = np.round((first + steps - steps[0]) * resolution, 12)
    return np.clip(positions, start, start + travel)


class _Planner:
    """Moves one position at a time to its best place, from several evenly scattered starts.

    Positions are whole steps up to `last`, and `turn` is the phase of one step at each frequency.
    """

    def __init__(self, turn: Real, count: int, last: int) -> None:
        needed = int(np.clip(5 * np.ptp(turn) * last, 40, 600))
        self.turn = turn if turn.size <= needed else np.linspace(turn[0], turn[-1], needed)
        self.count, self.last = count, last
        places = int(np.clip(4 * turn[-1] * last, 12 * count, max(400, 2 * count)))
        self.places = thinned(np.arange(min(last, 10**6) + 1), places) * max(last // 10**6, 1)
        # Frequencies too low for the travel cannot be helped, and must not spoil the rest.
        even = self._phasors(np.linspace(0, last, count)).mean(1)
        self.allowance = np.where(
            self.turn * last < np.pi, np.fmax(unit_gain_squared(*even) / 9, 1), 1
        )

    def best(self) -> Indices:
        table = self._phasors(self.places)
        starts = int(np.clip(_EFFORT / (4 * self.count * table[0].size), 1, 60))
        ratios = np.sqrt(np.arange(self.count) * 7 + 2.1)
        plans = []
        for start in range(1, starts + 1):
            shares = (np.arange(self.count) + start * ratios % 1) / self.count
            chosen = np.linspace(0, self.places.size - self.count, 1000)[(shares * 999).astype(int)]
            steps = self.places[chosen.astype(int) + np.arange(self.count)]
            plans.append(self._descend(steps, table))
        finalists = sorted(plans, key=lambda plan: round(plan[0], 9))[: 1 + starts // 8]
        polished = [self._descend(steps, None) for _, steps in finalists]
        return np.sort(min(polished, key=lambda plan: round(plan[0], 9))[1])

    def _descend(self, steps: Indices, table: Complex | None) -> tuple[float, Indices]:
        """Try every place in `table`; or, with none, the steps close to each position."""
        gap = max(self.last // self.places.size, 1)
        nudges = np.unique(np.rint(gap * np.linspace(-1, 1, 15) ** 3).astype(np.intp))
        own, cost = self._phasors(steps), np.inf
        for _ in range(8 if table is not None else 25):
            before = cost
            for k in range(self.count):
                places = (
                    self.places if table is not None else np.clip(steps[k] + nudges, 0, self.last)
                )
                trials = self._phasors(places) if table is None else table
                others = own.sum(1) - own[:, k]
                costs = self._cost((others[:, None] + trials) / self.count, sharp=table is None)
                taken = np.abs(places[:, None] - np.delete(steps, k)).min(1) < gap
                costs[taken & (places != steps[k])] = np.inf
                pick = int(np.round(costs, 9).argmin())
                steps[k], own[:, k], cost = places[pick], trials[:, pick], float(costs[pick])
            if cost > before * (1 - 1e-4):
                break
        return cost, steps

    def _phasors(self, steps: Real | Indices) -> Complex:
        g = np.exp(1j * np.outer(steps, self.turn))
        return np.stack([g, g * g])

    def _cost(self, means: Complex, *, sharp: bool) -> Real:
        """A high norm over frequency: the plain maximum has corners, at which a descent sticks."""
        gains = unit_gain_squared(*means) / self.allowance
        worst, squarings = gains.max(1), 6 if sharp else 3
        gains = np.maximum(gains / worst[:, None], 1e-4)
        for _ in range(squarings):
            gains *= gains
        return np.asarray(worst * gains.mean(1) ** 0.5**squarings)


def check_positions(f: ArrayLike, line: Line, positions: ArrayLike) -> tuple[str, ...]:
    """Return warnings about the frequencies at which these positions are poor."""
    return texts(position_findings(f, line, positions))


def position_findings(f: ArrayLike, line: Line, positions: ArrayLike) -> tuple[Finding, ...]:
    """Return what `check_positions` says, with its code and frequencies."""
    grid, x = checked_grid(f), checked_positions(positions)
    gamma = checked_line(line).gamma(grid)
    gain = noise_gain(np.exp(-2 * np.outer(x - x.min(), gamma)))
    if not (poor := gain > _POOR_GAIN).any():
        return ()
    text = f"The positions are poor {poor_gain(grid, gain, poor)}. {advice(gamma, x.size)}"
    return (Finding("poor-positions", text, bands(grid, poor)),)


def poor_gain(f: Real, gain: Real, poor: Mask) -> str:
    """Say where, and how badly, the noise is magnified."""
    worst = gain[poor].max()
    effect = (
        f"noise is magnified up to {worst:.0f} times"
        if worst < 1e4
        else "at the worst, fewer than three terminations differ in phase, which leaves no answer"
    )
    return f"at {describe_bands(f, poor)}: {effect}"


def advice(gamma: Complex, count: int) -> str:
    """Name an equal spacing that would work for as much of the band as any can."""
    beta = gamma.imag[gamma.imag > 0]
    if not beta.size:
        return "No spacing works at 0 Hz."
    band = np.linspace(beta[0], beta[-1], 40)
    # Steps of a quarter wavelength leave only two phases.
    spacings = np.array(
        [float(f"{x:.2g}") for x in np.linspace(0.1, 0.98, 30) * np.pi / 2 / beta[-1]]
    )
    phases = np.multiply.outer(2 * np.arange(count), np.outer(spacings, band))
    worst = noise_gain(phasor(phases)).max(1)
    if worst.min() <= _POOR_GAIN:
        spacing = spacings[np.argmax(worst <= min(1.05 * worst.min(), _POOR_GAIN))]
        return (
            f"An equal spacing of {format_quantity(spacing, 'length')} would work, "
            "or let plan_positions ('positions: auto') choose."
        )
    travel = format_quantity(np.pi / beta[0], "length", 2)
    return (
        f"No equal spacing of {count} positions covers this band; let plan_positions "
        f"('positions: auto') choose more of them, over a travel of about {travel}."
    )
