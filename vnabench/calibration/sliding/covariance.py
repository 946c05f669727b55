"""The uncertainty of a sliding-short result.

Every source is first turned into the change in the readings that would have the same effect. One
linear map then takes any such change to the S matrix, and another to the residuals.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from itertools import chain

import numpy as np

from vnabench.calibration.noise import own_noise, pooled_variance, widening
from vnabench.calibration.numerics.least_squares import power, squared_norm
from vnabench.calibration.sliding.model import Linearized
from vnabench.calibration.sliding.positions import PositionEquations
from vnabench.calibration.sliding.solution import Solution
from vnabench.calibration.sliding.wu import circle_sensitivity
from vnabench.network.arrays import Complex, Indices, Real
from vnabench.network.slices import Rows, Term, cut, points_per_slice
from vnabench.network.uncertainty import POSITIONS, TRACE_NOISE, Source, Uncertain

# For the index of each reading that a source moves, the change (M,F) for each of its variables.
Moves = dict[int, Complex]


class Errors:
    """The sources of error of one solution. Nothing is computed until it is asked for."""

    def __init__(self, solution: Solution) -> None:
        self._solution, self._linear = solution, solution.linear
        self._count = len(solution.readings.values)
        # Made once, since the terms may be computed more than once.
        self._fresh: dict[int | str, Source] = defaultdict(partial(Source, TRACE_NOISE))

    @cached_property
    def stated(self) -> bool:
        """Whether the caller has stated any uncertainty, in arguments or in the networks."""
        stated = self._solution.stated
        given = stated.noise is not None or stated.positions is not None
        return self._carried or given or stated.departure.known

    @property
    def _carried(self) -> bool:
        return any(x.known for x in self._solution.inputs)

    def attached(self, s: Complex) -> Uncertain:
        """Return the S matrix (F,2,2) with its sensitivity to every source."""

        def within(rows: Rows) -> Iterator[tuple[Source, Term]]:
            terms = self._terms(rows, s[rows, 1, 0])
            while True:
                # Frequencies with no answer hold NaN. The state must not leak out at a yield.
                with np.errstate(all="ignore"):
                    item = next(terms, None)
                if item is None:
                    return
                yield item

        if not self.stated and self._linear.spare <= 0:
            return Uncertain(s)
        if self._solution.equations is None:
            return Uncertain.sliced(s, within, self._solution.readings.uncertain)
        # Fitted positions tie all the frequencies together.
        return Uncertain(
            s, lambda: ((x, term.real_changes) for x, term in within(slice(0, len(s))))
        )

    @property
    def only_residuals(self) -> bool:
        """Whether the noise that a plain fit's residuals show is all that is known."""
        plain = self._solution.equations is None and not self._solution.by_circle
        return plain and not self.stated and self._linear.spare > 0

    def noise_variance(self, at: Indices) -> Real:
        """Return the sum of the variances of S that `added_noise` causes at some frequencies."""
        linear = self._linear.at(at)
        a, p, c = squared_norm(linear.modes)
        sigma = np.asarray(self.added_noise)[at]
        return np.asarray(2 * sigma**2 * (a + p / (2 * np.abs(linear.fit.p)) + c))

    def expected_squares(self, linear: Linearized, at: Indices) -> dict[str, Real]:
        """Return the sum of squared residuals that each kind of stated source explains.

        `linear` is the fit at the frequencies `at`. Trace noise appears only if none lacks it.
        """
        kinds: dict[str, Real] = {}
        part = _Part(self._solution, linear, at, self._own)
        for source, moves in part.systematic.items():
            if source.kind != POSITIONS or self._solution.equations is None:
                kind = "shared noise" if source.kind == TRACE_NOISE else source.kind
                kinds[kind] = kinds.get(kind, 0) + _left_over(linear, moves)
        noise = self._solution.stated.noise
        if noise is not None or not self._bare:
            variances = np.zeros((self._count, at.size))
            for moves in part.own_noise.values():
                for k, move in moves.items():
                    variances[k] += squared_norm(move)
            if noise is not None:
                variances[self._bare] = 2 * noise[at] ** 2
            kinds[TRACE_NOISE] = (variances * linear.redundancy).sum(0)
        return kinds

    def _part(self, rows: Rows) -> "_Part":
        return _Part(self._solution, self._linear.at(rows), rows, self._own)

    @cached_property
    def _noise_sources(self) -> list[set[Source]]:
        """Each reading's own noise, less a calibration's, which the definitions may share too."""
        return own_noise(self._solution.inputs)[: self._count]

    @property
    def _own(self) -> set[Source]:
        return set().union(*self._noise_sources)

    @cached_property
    def _bare(self) -> list[int]:
        """The readings that carry no noise of their own."""
        return [k for k, sources in enumerate(self._noise_sources) if not sources]

    @cached_property
    def added_noise(self) -> Real | None:
        """The noise, stated or estimated, of the readings that carry none."""
        if not self._bare:
            return None
        sigma = self._solution.stated.noise
        return self._estimated_noise() if sigma is None and self._linear.spare else sigma

    def _estimated_noise(self) -> Real | None:
        squares, used = self._scatter()
        whole = 2 * self._linear.spare
        freedom = whole - used / max(int(np.isfinite(squares).sum()), 1)
        if freedom < 0.01:
            return None
        variance, pooled = pooled_variance(squares, freedom)
        variance *= widening(pooled)
        for rows in cut(len(variance), points_per_slice(1)) if self._carried else ():
            part, shown = self._part(rows), variance[rows]
            explained = sum(_left_over(part.linear, x) for x in part.carried.values()) / whole
            share = part.linear.redundancy[self._bare].sum(0) / self._linear.spare
            # Readings that leave no trace in the residuals are taken to be like the others.
            variance[rows] = np.where(share > 1e-3, np.maximum(shown - explained, 0) / share, shown)
        return np.asarray(np.sqrt(variance))

    def _scatter(self) -> tuple[Real, int]:
        """Return the sum of squares that geometry leaves, and the real unknowns spent on that.

        Errors of position and width take one value for the whole sweep, which may be far from
        their standard deviation. So they are fitted away, not subtracted as an expectation.
        """
        solution, linear = self._solution, self._linear
        if linear.fit.c.size > points_per_slice(1):
            # Work on a copy, so that the result does not keep the large arrays that it caches.
            linear = replace(linear, fit=replace(linear.fit))
        whole = _Part(solution, linear, slice(0, linear.fit.c.size), set())
        equations, changes = solution.equations, [*chain(*whole.line_changes.values())]
        if equations is None and solution.slide and solution.stated.positions is not None:
            equations = PositionEquations(linear, solution.slide, solution.doubted, greedy=True)
        if equations is None and not changes:
            return linear.fit.rough_squares, 0

        def left(change: Complex) -> Complex:
            return linear.left_over(equations.corrected(change) if equations else change)

        residuals, used = left(linear.fit.residuals), equations.determined if equations else 0
        directions: list[Complex] = []
        for change in changes:
            rest = reduce(_without, directions, left(change))
            if (size := np.nansum(power(rest))) > 1e-12 * np.nansum(power(change)):
                directions.append(rest / np.sqrt(size))
        return squared_norm(reduce(_without, directions, residuals)), used + len(directions)

    def _terms(self, rows: Rows, s21: Complex) -> Iterator[tuple[Source, Term]]:
        part, half = self._part(rows), 0.5 / s21

        def entries(change: Complex) -> Complex:
            """Turn a change (M,3,F) in S11, S12*S21 and S22 into one (M,F,2,2) in S."""
            change[:, 1] *= half
            return np.moveaxis(change.take([[0, 1], [1, 2]], axis=1), -1, 1)

        sigma, noise = self.added_noise, dict(part.own_noise)
        circular = part.circular
        if sigma is not None:
            if len(self._bare) == self._count and not self._solution.by_circle:
                # Equal noise in all readings acts only through the few changes that a fit absorbs.
                modes = entries(part.linear.modes * sigma[rows])
                yield self._fresh["all"], Term(modes, circular=True)
            else:
                parts = np.stack([sigma[rows], 1j * sigma[rows]])
                noise |= {self._fresh[k]: {k: parts} for k in self._bare}
        for source, moves in chain(noise.items(), self._other_moves(part)):
            halved = (
                {k: x[: len(x) // 2] for k, x in moves.items()} if source in circular else moves
            )
            yield source, Term(entries(part.response(halved)), source in circular)

    def _other_moves(self, part: "_Part") -> Iterator[tuple[Source, Moves]]:
        equations, sigma = self._solution.equations, self.added_noise
        if equations is None:
            yield from part.systematic.items()
            return
        for source, moves in part.systematic.items():
            changes = [equations.corrected(x) for x in _dense(moves, self._count)]
            yield source, dict(enumerate(np.stack(changes, axis=1)))
        variances = [
            squared_norm(x) / 2 for moves in part.own_noise.values() for x in moves.values()
        ]
        if sigma is not None:
            variances.append(len(self._bare) * sigma**2)
        if variances and equations.determined:
            # Noise at all the other frequencies reaches this one through the corrections.
            scatter = equations.scatter(np.sum(variances, axis=0) / self._count)
            shifts = enumerate(zip(scatter.T, equations.shift, strict=True))
            yield self._fresh["corrections"], {k: np.outer(*pair) for k, pair in shifts}


@dataclass(frozen=True, eq=False)
class _Part:
    """How the stated sources move the readings at the frequencies `rows`, where `linear` is."""

    solution: Solution
    linear: Linearized
    rows: Rows
    #: The sources that are some reading's own noise.
    own: set[Source]

    @cached_property
    def _terms(self) -> list[list[tuple[Source, Term]]]:
        return [[*each.within(self.rows)] for each in self.solution.inputs]

    @cached_property
    def carried(self) -> dict[Source, Moves]:
        """The sources that came with the readings and with the terminations' definitions."""
        carried: dict[Source, Moves] = {}
        fit, count = self.linear.fit, len(self.linear.fit.g)
        for k, terms in enumerate(self._terms[:count]):
            for source, term in terms:
                carried.setdefault(source, {})[k] = term.real_changes[..., 0, 0]
        for k, definition in enumerate(self.solution.stated.definitions):
            for source, term in self._terms[count + k]:
                defined = definition.value[self.rows, 0, 0]
                path = 1 if self.solution.slide is None else fit.g[k] / defined
                moves = carried.setdefault(source, {})
                moves[k] = moves.get(k, 0) - fit.slope[k] * path * term.real_changes[..., 0, 0]
        return carried

    @property
    def circular(self) -> set[Source]:
        """The sources that are circular wherever they come from, and stay so in the result."""
        if self.solution.by_circle or self.solution.equations is not None:
            return set()
        others = {source for source, term in chain(*self._terms) if not term.circular}
        return {*self.carried} - others - {*self.line_changes}

    @property
    def own_noise(self) -> dict[Source, Moves]:
        return {source: moves for source, moves in self.carried.items() if source in self.own}

    @property
    def systematic(self) -> dict[Source, Moves]:
        """All stated sources but the readings' own noise."""
        found = {x: dict(move) for x, move in self.carried.items() if x not in self.own}
        # One source may act in several ways: the width does on a calibration, and on this slide.
        for source, moves in self._geometry():
            own = found.setdefault(source, {})
            own |= {k: own.get(k, 0) + move for k, move in moves.items()}
        return found

    def _geometry(self) -> Iterator[tuple[Source, Moves]]:
        slide, stated = self.solution.slide, self.solution.stated
        if slide is not None and stated.positions is not None:
            shifts = self.linear.turn * slide.gamma[self.rows] * stated.positions[:, None]
            for k, source in enumerate(stated.position_sources):
                yield source, {k: shifts[k, None]}
        for source, changes in self.line_changes.items():
            yield source, dict(enumerate(changes.swapaxes(0, 1)))

    @cached_property
    def line_changes(self) -> dict[Source, Complex]:
        """The change (M,K,F) in the readings that stands for each error of gamma."""
        slide, departure = self.solution.slide, self.solution.stated.departure
        # A fitted gamma owes nothing to the stated line.
        if slide is None or self.linear.positions is not None or not departure.known:
            return {}
        lever = -self.linear.turn * slide.positions[:, None]
        return {x: lever * term.real_changes[:, None] for x, term in departure.within(self.rows)}

    def response(self, moves: Moves) -> Complex:
        """Return the change (M,3,F) in S11, S12*S21 and S22."""
        parts = (
            sensitivity[:, k] * (move.conj() if conjugate else move)[:, None]
            for conjugate, sensitivity in enumerate(self._sensitivities)
            for k, move in moves.items()
        )
        return np.asarray(sum(parts, next(parts)))

    @cached_property
    def _sensitivities(self) -> tuple[Complex, ...]:
        """To a change in each reading and, for the circle method, to its conjugate."""
        fit = self.linear.fit
        if self.solution.by_circle:
            return circle_sensitivity(fit.g, fit.readings)
        return (self.linear.sensitivity,)


def _without(change: Complex, direction: Complex) -> Complex:
    """Return a change (K,F) less its real multiple of a direction of unit length."""
    return np.asarray(change - direction * np.nansum((direction.conj() * change).real))


def _dense(moves: Moves, count: int) -> Complex:
    """Return the moves as (M,K,F)."""
    still = np.zeros_like(next(iter(moves.values())))
    return np.stack([moves.get(k, still) for k in range(count)], axis=1)


def _left_over(linear: Linearized, moves: Moves) -> Real:
    """Return the sum of squared residuals (F,) that one source causes on average."""
    if len(moves) == 1:
        ((k, move),) = moves.items()
        return np.asarray(squared_norm(move) * linear.redundancy[k])
    changes = _dense(moves, len(linear.fit.g))
    return np.asarray(sum(squared_norm(linear.left_over(change)) for change in changes))
