"""The least-squares fit of one resonance behind a delay.

S = exp(-j turn x) (detuned + diameter / (1 + j detuning)), where x runs from -1 to 1 over the band.
"""

from dataclasses import dataclass, replace

import numpy as np

from vnabench.network.arrays import Complex, Real

UNKNOWNS = 7
# The resonance's own phase, up to a whole turn, hides in the apparent delay.
_TURNS_TRIED = np.pi * np.arange(-12, 7) / 8
_STARTS = 3
_CLEARLY_BETTER = 9  # variances of the noise
_WIDEST_LOG = 30.0


@dataclass(frozen=True, eq=False)
class Circle:
    """A fitted resonance. `unknowns` are its place in x, the log of its half-width, and `turn`."""

    middle: float
    half_span: float
    #: Whether the detuning is Q (f/f0 - f0/f), as in a lumped circuit, or 2 Q (f/f0 - 1).
    lumped: bool
    unknowns: Real
    detuned: complex = 0j
    diameter: complex = 0j
    #: Whether `detuned`, and whether `turn`, is fitted.
    leaks: bool = True
    turns: bool = True

    @property
    def free(self) -> list[int]:
        """The columns of the Jacobian that are fitted."""
        return [0, 1, *[2] * self.turns, *[3, 4] * self.leaks, 5, 6]

    @property
    def frequency(self) -> float:
        return float(self.middle + self.half_span * self.unknowns[0])

    @property
    def width(self) -> float:
        """Between the half-power points, in Hz."""
        log = np.clip(self.unknowns[1], -_WIDEST_LOG, _WIDEST_LOG)
        return float(2 * self.half_span * np.exp(log))

    @property
    def delay(self) -> float:
        return float(self.unknowns[2] / (2 * np.pi * self.half_span))

    def at(self, f: Real) -> Complex:
        return np.asarray(self.basis(f) @ np.array([self.detuned, self.diameter]))

    def misfit(self, f: Real, s: Complex) -> float:
        return float(np.sum(np.abs(s - self.at(f)) ** 2))

    def rotation(self, f: Real) -> Complex:
        return np.asarray(np.exp(-2j * np.pi * (f - self.middle) * self.delay))

    def basis(self, f: Real) -> Complex:
        rotation = self.rotation(f)
        return np.column_stack([rotation, rotation / (1 + 1j * self._detuning(f))])

    def jacobian(self, f: Real) -> Complex:
        """By the `unknowns`, then by the two parts of `detuned` and of `diameter`."""
        (rotation, peak), detuning = self.basis(f).T, self._detuning(f)
        slope = -1j * self.diameter * peak / (1 + 1j * detuning)
        shift = -2 * self.half_span / self.width * (self.frequency / f if self.lumped else 1)
        turned = -1j * (f - self.middle) / self.half_span * self.at(f)
        linear = rotation, 1j * rotation, peak, 1j * peak
        return np.column_stack([slope * shift, -slope * detuning, turned, *linear])

    def _detuning(self, f: Real) -> Real:
        offset = (f - self.frequency) / self.width
        return offset * (1 + self.frequency / f) if self.lumped else 2 * offset


def fit_circle(f: Real, s: Complex) -> Circle:
    """Return the resonance that leaves the least residual."""
    middle, half_span = float(f[0] + f[-1]) / 2, float(f[-1] - f[0]) / 2

    def misfit(circle: Circle) -> float:
        return circle.misfit(f, s)

    starts = _first_guesses((f - middle) / half_span, s)
    best = min((refine(Circle(middle, half_span, True, x), f, s) for x in starts), key=misfit)
    return choose_shape(best, f, s)


def choose_shape(start: Circle, f: Real, s: Complex) -> Circle:
    """Take the lumped circuit unless a single pole is clearly better. Only a low Q tells."""
    lumped, pole = (refine(replace(start, lumped=x), f, s) for x in (True, False))
    noise = pole.misfit(f, s) / (2 * f.size - UNKNOWNS)
    return pole if lumped.misfit(f, s) > pole.misfit(f, s) + _CLEARLY_BETTER * noise else lumped


def misfit_without_resonance(f: Real, s: Complex) -> float:
    """Return the squared residual of a delay and a gentle slope alone."""
    x = (2 * f - f[0] - f[-1]) / (f[-1] - f[0])
    straightened = s * np.exp(1j * _apparent_turn(x, s) * x)
    return float(np.sum(np.abs(_without_background(x, straightened[:, None], 2)) ** 2))


def stacked(values: Complex) -> Real:
    return np.concatenate([values.real, values.imag])


def refine(start: Circle, f: Real, s: Complex) -> Circle:
    """Vary the three unknowns that are not linear, and solve for the others at each step."""
    from scipy.optimize import leastsq

    last: dict[bytes, Circle] = {}
    count, first = 2 + start.turns, int(not start.leaks)

    def solved(varied: Real) -> Circle:
        if (key := varied.tobytes()) not in last:
            shape = replace(start, unknowns=np.concatenate([varied, start.unknowns[count:]]))
            *detuned, diameter = np.linalg.lstsq(shape.basis(f)[:, first:], s)[0]
            last.clear()
            last[key] = replace(shape, detuned=sum(detuned, 0j), diameter=diameter)
        return last[key]

    def residual(shift: Real, /, *_: object, **__: object) -> Real:
        return stacked(solved(origin + shift).at(f) - s)

    def jacobian(shift: Real, /, *_: object, **__: object) -> Real:
        columns = solved(origin + shift).jacobian(f)
        own, linear = columns[:, :count], columns[:, 3 + 2 * first :: 2]
        return stacked(own - linear @ np.linalg.lstsq(linear, own)[0])

    # The first step is bounded by the size of the start, which may be zero but for rounding.
    origin = start.unknowns[:count] - 1
    found = leastsq(
        residual, np.ones(count), Dfun=jacobian, full_output=True, maxfev=60, xtol=1e-12
    )
    return solved(origin + np.asarray(found[0]))


def _first_guesses(x: Real, s: Complex) -> list[Real]:
    """Try a grid of places, widths and delays; return the best few."""
    apparent = _apparent_turn(x, s)
    turns = np.array([apparent, 0.0, *(apparent + _TURNS_TRIED[_TURNS_TRIED != 0])])
    readings = _without_background(x, s[:, None] * np.exp(1j * x[:, None] * turns), 1)
    places, widths = _trial_poles(x, readings[:, 0])
    explained = np.empty((len(places), len(turns)))
    for part in np.array_split(np.arange(len(places)), 1 + len(places) * len(x) // 2**20):
        peaks = 1 / (1 + 1j * (x[:, None] - places[part]) / widths[part])
        peaks = _without_background(x, peaks, 1)
        explained[part] = np.abs((peaks / np.linalg.norm(peaks, axis=0)).conj().T @ readings) ** 2
    left = np.sum(np.abs(readings) ** 2, axis=0) - explained.max(axis=0)
    poles = explained.argmax(axis=0)
    chosen = dict.fromkeys([0, *np.argsort(left)[:_STARTS]])
    return [np.array([places[poles[k]], np.log(widths[poles[k]]), turns[k]]) for k in chosen]


def _trial_poles(x: Real, readings: Complex) -> tuple[Real, Real]:
    """Wide ones lie all over the band, and narrow ones where the readings stand out."""
    poles = [
        (at, 2.0**-k) for k in range(-1, 5) for at in np.linspace(-1, 1, int(2 ** (k + 1)) + 1)
    ]
    steps, sums = np.diff(x), np.cumsum(readings)
    for count in 2 ** np.arange(int(np.log2(len(x) / 4)) + 1):
        means = sums[count:] - sums[:-count]
        bends = np.abs(2 * means[count:-count] - means[: -2 * count] - means[2 * count :])
        if bends.size:
            index = int(bends.argmax()) + count + (count + 1) // 2
            poles += [(x[index], count * steps[index - 1] * share) for share in (0.3, 1)]
    places, widths = np.array(poles).T
    return places, widths


def _apparent_turn(x: Real, s: Complex) -> float:
    """Return the delay of the strongest echo, as radians for each unit of x."""
    count = int(np.clip(np.round(2 / np.diff(x).min()) + 1, len(x), 8 * len(x)))
    even = np.interp(np.linspace(-1, 1, count), x, s)
    size = 2 ** int(np.log2(32 * count))
    turn = np.pi * (count - 1) * np.fft.fftfreq(size)[np.abs(np.fft.ifft(even, size)).argmax()]
    for _ in range(2):
        turned = s * np.exp(1j * turn * x)
        slope, level = np.polyfit(x, turned, 1)
        turn -= np.clip((slope * np.conj(level)).imag / max(abs(level) ** 2, 1e-300), -0.1, 0.1)
    return float(turn)


def _without_background(x: Real, columns: Complex, degree: int) -> Complex:
    smooth = np.linalg.qr(np.vander(x, degree + 1))[0]
    return np.asarray(columns - smooth @ (smooth.T @ columns))
