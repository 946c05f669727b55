"""Linear propagation of uncertainty, source by source.

A quantity carries its sensitivity to each independent cause of error. Two quantities that name the
same source are correlated through it, so an error in a calibration is shared by every sweep that
it corrects. The work is deferred until a covariance is asked for.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import urandom
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vnabench.errors import InputError
from vnabench.network.arrays import Real, frozen, real_array

TRACE_NOISE = "trace noise"
REPEATABILITY = "connection repeatability"
STANDARDS = "standards"
LOADS = "loads"
POSITIONS = "positions"
GUIDE_WIDTH = "guide width"
DRIFT = "drift"
MISMATCH = "mismatch"
DIRECTIVITY = "residual directivity"
SOURCE_MATCH = "residual source match"
LOAD_MATCH = "residual load match"
TRACKING = "residual tracking"
SHORT = "loss of the short"
ZERO = "zero of the scale"
STATED = "stated covariance"

Array = NDArray[Any]


@dataclass(frozen=True)
class Source:
    """One cause of error. `kind` is its line in a budget, and `key` tells it from all others."""

    kind: str
    key: str = field(default_factory=lambda: urandom(12).hex())


# A term has shape (M, *value.shape): the change of the value for one standard deviation of each
# of the source's M independent real variables.
Terms = Mapping[Source, Array]
TermStream = Callable[[], Iterator[tuple[Source, Array]]]
Tangent = Callable[[Sequence[Array | None]], Array]

# Beyond this, terms are computed again when needed instead of kept: a 16-port has a thousand.
_KEPT_BYTES = 256 * 2**20
# Central differences step by this share of a standard deviation.
_STEP = 1e-3


class Uncertain:
    """An array, with its sensitivity to each source of error. No terms means "not known"."""

    def __init__(self, value: ArrayLike, terms: Terms | TermStream | None = None) -> None:
        self.value: Array = np.asarray(value)
        self._terms: Terms | TermStream = terms or {}

    @property
    def known(self) -> bool:
        """Whether any uncertainty is attached. Asking computes nothing."""
        return bool(self._terms)

    @property
    def terms(self) -> Terms:
        if callable(self._terms):
            self._terms = dict(self._terms())
        return self._terms

    def stream(self) -> Iterator[tuple[Source, Array]]:
        """Yield the terms one at a time, keeping them only if they are small."""
        if not callable(self._terms):
            yield from self._terms.items()
            return
        kept, size = {}, 0
        for source, term in self._terms():
            size += term.nbytes
            if size <= _KEPT_BYTES:
                kept[source] = term
            yield source, term
        if size <= _KEPT_BYTES:
            self._terms = kept

    @cached_property
    def budget(self) -> Mapping[str, Real]:
        """Covariance (..., 2, 2) of real and imaginary parts, for each kind of source."""
        sums: dict[str, list[Real]] = {}
        for source, term in self.stream():
            parts = ((term.real, term.real), (term.real, term.imag), (term.imag, term.imag))
            moments = [np.einsum("m...,m...->...", a, b) for a, b in parts]
            earlier = sums.get(source.kind)
            sums[source.kind] = moments if earlier is None else [*map(np.add, earlier, moments)]
        shape = (*self.value.shape, 2, 2)
        return {
            kind: frozen(np.stack([xx, xy, xy, yy], axis=-1).reshape(shape))
            for kind, (xx, xy, yy) in sums.items()
        }

    @cached_property
    def covariance(self) -> Real | None:
        parts = list(self.budget.values())
        return frozen(sum(parts[1:], parts[0])) if parts else None

    def rearranged(self, linear: Callable[[Array], Array]) -> "Uncertain":
        """Apply a linear function (an index, a reshape, a scale) to the value and every term."""

        def stream() -> Iterator[tuple[Source, Array]]:
            for source, term in self.stream():
                yield source, np.stack([linear(direction) for direction in term])

        return Uncertain(linear(self.value), stream if self.known else None)

    def with_error(self, kind: str | Source, sigma: ArrayLike) -> "Uncertain":
        """Add a new source, with standard deviation `sigma` in each real part of each entry.

        The first axis is frequency. Entries are independent of one another. Quantities that are
        given the same `Source` share the error.
        """
        source = kind if isinstance(kind, Source) else Source(kind)
        shape, spread = self.value.shape, checked_sigma(sigma, source.kind)
        if spread.ndim == 1:
            spread = spread.reshape(-1, *[1] * (len(shape) - 1))
        try:
            spread = np.broadcast_to(spread, shape)
        except ValueError as error:
            raise InputError(
                f"{source.kind}: give one uncertainty, or one for each frequency"
            ) from error

        def stream() -> Iterator[tuple[Source, Array]]:
            yield from self.stream()
            yield source, _entrywise_term(spread, 1j * spread)

        return Uncertain(self.value, stream)

    def __reduce__(self) -> tuple[type["Uncertain"], tuple[Array, Terms]]:
        # Deferred work is a closure, which cannot be sent to another process.
        return Uncertain, (self.value, dict(self.terms))


def checked_sigma(sigma: ArrayLike, what: str) -> Real:
    """Return standard deviations, or say why they cannot be."""
    if sigma is None:
        raise InputError(f"the uncertainty of {what} is missing")
    spread = real_array(sigma, f"the uncertainty of {what}")
    if (spread < 0).any():
        raise InputError(f"the uncertainty of {what} is negative ({spread.min():g})")
    return spread


def from_covariance(value: Array, covariance: Real, kind: str = STATED) -> Uncertain:
    """Attach a (..., 2, 2) covariance for each entry, taking the entries as independent."""
    source = Source(kind)

    def stream() -> Iterator[tuple[Source, Array]]:
        xx, xy, yy = covariance[..., 0, 0], covariance[..., 0, 1], covariance[..., 1, 1]
        real = np.sqrt(xx)
        shared = np.divide(xy, real, out=np.zeros_like(xy), where=real > 0)
        own = np.sqrt(np.maximum(yy - shared**2, 0))
        yield source, _entrywise_term(real + 1j * shared, 1j * own)

    result = Uncertain(value, stream)
    result.budget = {kind: frozen(covariance)}
    return result


def propagate(
    solve: Callable[..., Array],
    inputs: Sequence[Uncertain],
    *,
    value: Array | None = None,
    tangent: Tangent | None = None,
) -> Uncertain:
    """Return `solve(*values)` with the sensitivities that follow from those of its inputs.

    `solve` is differentiated numerically, so it must be smooth near the inputs: settle any choice
    of root or sign beforehand. Pass `value` if the result is already at hand. A solver that holds
    its Jacobian passes `tangent`, which maps one source's term in each input (None where an input
    is free of it) to that source's term in the result.
    """
    values = [quantity.value for quantity in inputs]
    linear = tangent or _differences(solve, values)

    def stream() -> Iterator[tuple[Source, Array]]:
        terms = [quantity.terms for quantity in inputs]
        for source in dict.fromkeys(source for each in terms for source in each):
            # Frequencies with no answer hold NaN, and stay so.
            with np.errstate(all="ignore"):
                term = linear([each.get(source) for each in terms])
            yield source, term

    known = any(quantity.known for quantity in inputs)
    return Uncertain(solve(*values) if value is None else value, stream if known else None)


def _differences(solve: Callable[..., Array], values: Sequence[Array]) -> Tangent:
    def tangent(terms: Sequence[Array | None]) -> Array:
        def shifted(index: int, step: float) -> Array:
            pairs = zip(values, terms, strict=True)
            return solve(*(x if term is None else x + step * term[index] for x, term in pairs))

        count = next(len(term) for term in terms if term is not None)
        changes = [shifted(index, _STEP) - shifted(index, -_STEP) for index in range(count)]
        return np.asarray(np.stack(changes) / (2 * _STEP))

    return tangent


def _entrywise_term(first: Array, second: Array) -> Array:
    """Build a term in which each entry has two variables of its own, moving it as given."""
    points, entries = len(first), first[0].size
    term = np.zeros((2, entries, points, entries), dtype=np.complex128)
    each = np.arange(entries)
    for part, change in zip(term, (first, second), strict=True):
        part[each, :, each] = change.reshape(points, entries).T
    return term.reshape(2 * entries, *first.shape)
