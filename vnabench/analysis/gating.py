"""A gate in time, which keeps the echoes between two delays. It needs evenly spaced frequencies."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vnabench.analysis.readings import Parameter, entry_of, usable_points, usable_stretch
from vnabench.analysis.time_domain import check_grid, grid_step
from vnabench.errors import InputError
from vnabench.findings import warn
from vnabench.network.arrays import Complex, Mask, Real, real_number
from vnabench.network.core import Network
from vnabench.network.grid import bands, describe_bands
from vnabench.network.uncertainty import STATED, TRACE_NOISE, Array, Source, Uncertain
from vnabench.units import format_quantity

_GATED_NOISE = f"gated {TRACE_NOISE}"

_WINDOW = 7.0
# Half the main lobe of that Kaiser window, in units of 1/span.
_LOBE = float(np.hypot(1, _WINDOW / np.pi))
# A point is spoiled where an echo is changed, or let through, by more than this share.
_TOLERANCE = 0.01
_MOST_VARIABLES = 256


@dataclass(frozen=True, eq=False)
class _Gate:
    f: Real
    used: Mask
    start: float
    stop: float

    @property
    def skirt(self) -> float:
        return skirt(self.f[usable_stretch(self.used)])

    @cached_property
    def window(self) -> Real:
        window, kept = np.zeros(self.f.size), usable_stretch(self.used)
        window[kept] = np.kaiser(kept.stop - kept.start, _WINDOW)
        return window * self.used

    def convolve(self, values: Array) -> Complex:
        """Cut in time, with edges that are half a skirt outside the gate and on no grid."""
        from scipy.signal import fftconvolve

        step, count = grid_step(self.f), self.f.size
        lags, width = step * np.arange(1 - count, count), self.stop - self.start + self.skirt
        kernel = np.sinc(lags * width) * np.exp(-1j * np.pi * lags * (self.start + self.stop))
        return np.asarray(fftconvolve(step * width * kernel[None], values, "valid", axes=1))

    def apply(self, values: Complex) -> Complex:
        """Gate each row of (M,F). Points that are not used are left as they are."""
        window = self.window
        gated = self.convolve(np.where(self.used, values, 0) * window)
        return np.where(self.used, gated / np.where(self.used, window, 1), values)

    def spoiled(self) -> Mask:
        """Try echoes just inside both edges, and just beyond both skirts."""
        offsets = self.skirt * np.linspace(0, 0.5, 9)
        depths = np.minimum(offsets, self.stop - self.start)
        inside = np.concatenate([self.start + depths, self.stop - depths])
        outside = np.concatenate(
            [self.start - self.skirt - offsets, self.stop + self.skirt + offsets]
        )
        kept, cut = (np.exp(-2j * np.pi * np.outer(x, self.f)) for x in (inside, outside))
        errors = np.abs(np.vstack([self.apply(kept) - kept, self.apply(cut)]))
        return np.asarray(errors.max(axis=0) > _TOLERANCE)


def skirt(f: Real) -> float:
    """Return the time in which a gate closes, outside each of its edges."""
    return float(2 * _LOBE / (f[-1] - f[0]))


def gate(network: Network, parameter: Parameter, start: float, stop: float) -> Network:
    """Keep an entry's echoes from `start` to `stop` in seconds, whole, and flag what that spoils.

    A reflection's times are there and back. Flagged points are not used.
    """
    entry, f = entry_of(network, parameter), network.f
    start, stop = real_number(start, "the gate's start"), real_number(stop, "the gate's stop")
    _check_gate(f, start, stop)
    used = usable_points(network, entry)
    cut = _Gate(f, used, start, stop)
    if used.sum() < 2 or stop - start + 2 * cut.skirt >= 1 / grid_step(f):
        warn("no-answer", "Too few points can be trusted for the gate, so all are flagged.")
        return network.replace(flagged=np.ones(f.size, bool))
    spoiled = cut.spoiled()
    if (new := spoiled & used).any():
        text = f"The gate spoils {describe_bands(f, new)}, so those points are flagged."
        warn("gate-ends", text, bands(f, new))
    s = _gated(network.uncertain, entry, cut)
    return network.replace(s=s, flagged=network.flagged | spoiled, noise=None)


def _check_gate(f: Real, start: float, stop: float) -> None:
    check_grid(f, what="a gate")
    reach = 1 / grid_step(f)
    if stop <= start:
        raise InputError("a gate must stop later than it starts")
    if max(-start, stop, stop - start + 2 * skirt(f)) >= reach:
        raise InputError(
            f"this sweep repeats itself in time every {format_quantity(reach, 'time', 4)}, and the "
            f"gate with its skirts of {format_quantity(skirt(f), 'time', 3)} does not fit into "
            "that; sweep more points"
        )


def _gated(s: Uncertain, entry: tuple[int, int], cut: _Gate) -> Uncertain:
    def changed(matrices: Array, change: Callable[[Complex], Complex]) -> Array:
        result = np.array(matrices, dtype=np.complex128)
        result[..., *entry] = change(result[..., *entry])
        return result

    def stream() -> Iterator[tuple[Source, Array]]:
        noise = []
        for source, term in s.stream():
            if source.kind == STATED:  # it may hold over the sweep, and then no gate lessens it
                yield source, term
            elif source.kind == TRACE_NOISE:
                noise.append(np.nan_to_num(term[..., *entry]) * cut.used)
                yield source, changed(term, lambda x: x * ~cut.used)
            else:
                yield source, changed(term, cut.apply)
        if noise:
            shared = _shared_noise(np.vstack(noise), cut)
            term = np.zeros((len(shared), *s.value.shape), np.complex128)
            term[..., *entry] = shared
            yield Source(_GATED_NOISE, key), term

    key = Source(_GATED_NOISE).key
    return Uncertain(changed(s.value[None], cut.apply)[0], stream if s.known else None)


def _shared_noise(noise: Complex, cut: _Gate) -> Complex:
    """Return what is left of noise that was new at each point, as errors that the points share.

    Few combinations of the points pass a gate, so a few variables hold it all. A very wide gate
    has too many, and is given random ones, which get its size right to about 5 %.
    """
    parts = np.stack([noise.real, noise.imag], axis=-1)
    sizes, axes = np.linalg.eigh(np.einsum("mfi,mfj->fij", parts, parts))
    own = ((axes[:, 0] + 1j * axes[:, 1]) * np.sqrt(np.maximum(sizes, 0))).T
    rng, points = np.random.default_rng(0), cut.f.size
    count = 2 * int((cut.stop - cut.start + cut.skirt) * (cut.f[-1] - cut.f[0])) + 24
    if count > _MOST_VARIABLES:
        draws = rng.choice([-1, 1], (_MOST_VARIABLES, 2, points)) / np.sqrt(_MOST_VARIABLES)
    else:
        passed = cut.convolve(rng.normal(size=(count, points, 2)) @ np.array([1, 1j])) * cut.window
        rows = (passed.conj()[:, None, :] * own).real.reshape(count, -1)
        draws = np.linalg.qr(rows.T)[0].T.reshape(-1, 2, points)
    return cut.apply((draws * own).sum(axis=1))
