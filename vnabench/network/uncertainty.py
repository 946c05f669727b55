"""Linear propagation of uncertainty, source by source.

A quantity carries its sensitivity to each independent cause of error. Two quantities that name the
same source are correlated through it, so an error in a calibration is shared by every sweep that
it corrects. The work is deferred until a covariance is asked for, and is then
done in slices of frequency wherever the functions on the way allow it: see `pointwise`.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import urandom
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from vnabench.errors import InputError
from vnabench.network.arrays import Indices, Real, frozen, real_array
from vnabench.network.moments import Moments
from vnabench.network.slices import Array as Array
from vnabench.network.slices import Rows, Slices, Term, cut, joined, points_per_slice
from vnabench.network.threads import in_threads

_Result = TypeVar("_Result")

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


@dataclass(frozen=True)
class Source:
    """One cause of error. `kind` is its line in a budget, and `key` tells it from all others."""

    kind: str
    key: str = field(default_factory=lambda: urandom(12).hex())


# A term has shape (M, *value.shape): the change of the value for one standard deviation of each
# of the source's M independent real variables.
Terms = Mapping[Source, Array]
TermStream = Callable[[], Iterator[tuple[Source, Array]]]
_Entries = tuple[tuple[int, int], ...]
TermsWithin = Callable[[Rows], Iterator[tuple[Source, Term]]]
Tangent = Callable[[Sequence[Array | None]], Array]
Cost = Literal["slight", "usual", "dear"]
"""Of computing terms. Slight ones are never kept, and dear ones if they are not very large."""

# Beyond this, terms are computed again when needed instead of kept: a 16-port has a thousand.
_KEPT_BYTES = 256 * 2**20
_CHOICES = 4
# Central differences step by this share of a standard deviation.
_STEP = 1e-3


class Uncertain:
    """An array, with its sensitivity to each source of error. No terms means "not known"."""

    def __init__(self, value: ArrayLike, terms: Terms | TermStream | None = None) -> None:
        self.value: Array = np.asarray(value)
        self._terms: Terms | TermStream = terms or {}
        self._slices: Slices[Source] | None = None
        self._entries: dict[_Entries, Slices[Source]] = {}

    @staticmethod
    def sliced(
        value: Array,
        within: TermsWithin,
        inputs: Sequence["Uncertain"] = (),
        *,
        cost: Cost = "usual",
    ) -> "Uncertain":
        """Return a quantity whose terms `within` computes for any rows of its first axis."""
        result = Uncertain(value)
        before = [x._slices for x in inputs if x._slices is not None]
        length = min([points_per_slice(value[0].size), *(x.length for x in before)])
        room = {"slight": 0, "usual": None, "dear": _KEPT_BYTES // 4}[cost]
        result._slices = Slices(within, len(value), length, room, before)
        return result

    def derived(self, value: Array, within: TermsWithin) -> "Uncertain":
        """Like `sliced`, for terms that come from these. It is sliced only if they can be."""
        if not callable(self._terms):
            return Uncertain.sliced(value, within, [self], cost="slight")
        whole = slice(0, len(value))
        return Uncertain(value, lambda: ((x, term.real_changes) for x, term in within(whole)))

    @property
    def known(self) -> bool:
        """Whether any uncertainty is attached. Asking computes nothing."""
        return bool(self._terms or self._slices)

    @property
    def terms(self) -> Terms:
        if self._slices is not None:
            return dict(self.stream())
        if callable(self._terms):
            self._terms = dict(self._terms())
        return self._terms

    @cached_property
    def sources(self) -> tuple[Source, ...]:
        return tuple(source for source, _ in self.within(self.slices[0])) if self.known else ()

    @property
    def slices(self) -> list[slice]:
        """The frequencies, in the parts for which it is best to ask `within`."""
        points = len(self.value) if self.value.ndim else 1
        return cut(points, self._slices.length) if self._slices else [slice(0, points)]

    def within(self, rows: Rows) -> Iterator[tuple[Source, Term]]:
        """Yield the terms at some frequencies. All slices have the same sources, in one order."""
        if self._slices is not None:
            return self._slices.within(rows)
        if isinstance(rows, slice) and [rows] == self.slices:
            return ((source, Term(term)) for source, term in self.stream())
        return ((source, Term(term[:, rows])) for source, term in self.terms.items())

    def stream(self) -> Iterator[tuple[Source, Array]]:
        """Yield the whole terms one at a time, keeping them only if they are small."""
        if self._slices is not None:
            whole = self._slices.within(slice(0, len(self.value)))
            yield from ((source, term.real_changes) for source, term in whole)
            return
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

    def by_slice(self, work: Callable[[slice], _Result]) -> Iterator[_Result]:
        """Yield what `work` makes of each slice."""
        if len(slices := self.slices) > 1:
            # Whatever is worked out once for the whole sweep must be there before threads want it.
            deque(self.within(np.zeros(1, np.intp)), maxlen=0)
        yield from in_threads(work, slices)
        if self._slices is not None:
            self._slices.release()

    def gathered(self) -> Iterator[tuple[Source, Array]]:
        """Like `stream`, by way of the slices: for a small part of a quantity that is large."""
        for parts in zip(*self.by_slice(lambda rows: [*self.within(rows)]), strict=True):
            source, term = joined(parts)
            yield source, term.real_changes

    @cached_property
    def budget(self) -> Mapping[str, Real]:
        """Covariance (..., 2, 2) of real and imaginary parts, for each kind of source."""
        budget: dict[str, Real] = {}

        def fill(rows: slice) -> list[str]:
            sums: dict[str, Moments] = defaultdict(Moments)
            picks: dict[_Entries, list[tuple[Source, Term]]] = {x: [] for x in self._entries}
            for source, term in self.within(rows):
                sums[source.kind].add(term)
                for chosen, picked in picks.items():
                    picked.append((source, _of_entries(term, chosen)))
            for chosen, picked in picks.items():
                self._entries[chosen].keep(rows, picked)
            for kind, moments in sums.items():
                part = budget.setdefault(kind, np.empty((*self.value.shape, 2, 2)))
                moments.put(part[rows if self.value.ndim else ...])
            return [*sums]

        *_, kinds = self.by_slice(fill)
        return {kind: frozen(budget[kind]) for kind in kinds}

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

    def mapped(self, linear: Callable[..., Array], *given: Array) -> "Uncertain":
        """Like `rearranged`, for a complex-linear function that treats each frequency on its own.

        After the values it gets the arrays `given`, at the same frequencies.
        """

        def within(rows: Rows) -> Iterator[tuple[Source, Term]]:
            here = [x[rows] for x in given]
            for source, (changes, circular) in self.within(rows):
                yield source, Term(np.stack([linear(x, *here) for x in changes]), circular)

        value = linear(self.value, *given)
        return self.derived(value, within) if self.known else Uncertain(value)

    def at(self, indices: Indices) -> "Uncertain":
        """Return the quantity at some frequencies, with its budget if that is worked out."""
        value = self.value[indices]
        if not self.known:
            return Uncertain(value)
        if self._slices is None:
            part = self.rearranged(lambda values: values[indices])
        else:
            part = self.derived(value, lambda rows: self.within(indices[rows]))
        if "budget" in vars(self):
            part.budget = {kind: frozen(x[indices]) for kind, x in self.budget.items()}
        return part

    def entries(self, *chosen: tuple[int, int]) -> "Uncertain":
        """Return some entries of a matrix as (F,K).

        The last few choices keep their terms. Those made before `budget` get them in its pass.
        """
        if (whole := self._slices) is None:
            return self.mapped(lambda s: s[:, *np.transpose(chosen)])
        ports = range(self.value.shape[-1])
        every = tuple((i, j) for i in ports for j in ports) if len(ports) <= 2 else chosen
        if chosen != every:  # one pass then serves all the entries of a two-port
            places = [every.index(entry) for entry in chosen]
            return self.entries(*every).mapped(lambda values: values[:, places])

        def within(rows: Rows) -> Iterator[tuple[Source, Term]]:
            return ((source, _of_entries(term, chosen)) for source, term in whole.within(rows))

        part = Uncertain(self.value[:, *np.transpose(chosen)])
        fresh = Slices(within, len(self.value), whole.length, _KEPT_BYTES // 2, [whole])
        part._slices = self._entries.pop(chosen, fresh)
        self._entries = dict([*self._entries.items(), (chosen, part._slices)][-_CHOICES:])
        return part

    def relabelled(self, label: Callable[[Source], Source]) -> "Uncertain":
        """Return the same errors under other sources."""
        if not self.known:
            return self
        return self.derived(self.value, lambda rows: ((label(x), y) for x, y in self.within(rows)))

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

        def within(rows: Rows) -> Iterator[tuple[Source, Term]]:
            yield from self.within(rows)
            yield source, Term(_entrywise_term(spread[rows]), circular=True)

        return self.derived(self.value, within)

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
        yield source, np.concatenate([_entrywise_term(x) for x in (real + 1j * shared, 1j * own)])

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
    linear = tangent or differences(solve, values)

    def stream() -> Iterator[tuple[Source, Array]]:
        terms = [quantity.terms for quantity in inputs]
        for source in dict.fromkeys(source for each in terms for source in each):
            # Frequencies with no answer hold NaN, and stay so.
            with np.errstate(all="ignore"):
                term = linear([each.get(source) for each in terms])
            yield source, term

    known = any(quantity.known for quantity in inputs)
    return Uncertain(solve(*values) if value is None else value, stream if known else None)


def differences(solve: Callable[..., Array], values: Sequence[Array]) -> Tangent:
    """Return the tangent of `solve` at some values, by central differences."""

    def tangent(terms: Sequence[Array | None]) -> Array:
        def shifted(index: int, step: float) -> Array:
            pairs = zip(values, terms, strict=True)
            return solve(*(x if term is None else x + step * term[index] for x, term in pairs))

        count = next(len(term) for term in terms if term is not None)
        changes = [shifted(index, _STEP) - shifted(index, -_STEP) for index in range(count)]
        return np.asarray(np.stack(changes) / (2 * _STEP))

    return tangent


def _of_entries(term: Term, chosen: _Entries) -> Term:
    return Term(term.changes[:, :, *np.transpose(chosen)], term.circular)


def _entrywise_term(changes: Array) -> Array:
    """Build a term in which each entry has a variable of its own, moving it as given."""
    points, entries = len(changes), changes[0].size
    term = np.zeros((entries, entries, points), dtype=np.complex128)
    each = np.arange(entries)
    term[each, each] = changes.reshape(points, entries).T
    return np.moveaxis(term.reshape(entries, *changes.shape[1:], points), -1, 1)
