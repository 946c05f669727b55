"""The uncertainty of a sliding-short result.

Every source is first turned into the change in the readings that would have the same effect. One
linear map then takes any such change to the S matrix, and another to the residuals.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial, reduce
from itertools import chain

import numpy as np

from vnabench.calibration.noise import own_noise, pooled_variance, widening
from vnabench.calibration.numerics.least_squares import power, squared_norm
from vnabench.calibration.sign.continuity import Indices
from vnabench.calibration.sliding.model import Linearized
from vnabench.calibration.sliding.positions import PositionEquations
from vnabench.calibration.sliding.solution import Solution
from vnabench.calibration.sliding.wu import circle_sensitivity
from vnabench.network.arrays import Complex, Real
from vnabench.network.uncertainty import (
    POSITIONS,
    TRACE_NOISE,
    Array,
    Source,
    Uncertain,
)

# For the index of each reading that a source moves, the change (M,F) for each of its variables.
Moves = dict[int, Complex]


class Errors:
    """The sources of error of one solution. Nothing is computed until it is asked for."""

    def __init__(self, solution: Solution) -> None:
        self._solution, self._linear = solution, solution.linear
        self._count = len(solution.readings.values)
        # Made once, since the terms may be computed more than once.
        self._fresh: dict[int | str, Source] = defaultdict(partial(Source, TRACE_NOISE))

    @property
    def stated(self) -> bool:
        """Whether the caller has stated any uncertainty, in arguments or in the networks."""
        stated = self._solution.stated
        carried = any(x.known for x in (*self._solution.readings.uncertain, *stated.definitions))
        given = stated.noise is not None or stated.positions is not None
        return carried or given or stated.departure.known

    def attached(self, s: Complex) -> Uncertain:
        """Return the S matrix (F,2,2) with its sensitivity to every source."""

        def stream() -> Iterator[tuple[Source, Array]]:
            terms = self._terms(s[:, 1, 0])
            while True:
                # Frequencies with no answer hold NaN. The state must not leak out at a yield.
                with np.errstate(all="ignore"):
                    item = next(terms, None)
                if item is None:
                    return
                yield item

        return Uncertain(s, stream if self.stated or self._linear.spare > 0 else None)

    @property
    def only_residuals(self) -> bool:
        """Whether the noise that a plain fit's residuals show is all that is known."""
        plain = self._solution.equations is None and not self._solution.by_circle
        return plain and not self.stated and self._linear.spare > 0

    def noise_variance(self, at: Indices) -> Real:
        """Return the sum of the variances of S that `added_noise` causes at some frequencies."""
        linear = replace(self._linear, fit=self._linear.fit.at(at))
        a, p, c = squared_norm(linear.modes)
        sigma = np.asarray(self.added_noise)[at]
        return np.asarray(2 * sigma**2 * (a + p / (2 * np.abs(linear.fit.p)) + c))

    def expected_squares(self, linear: Linearized, at: Indices) -> dict[str, Real]:
        """Return the sum of squared residuals that each kind of stated source explains.

        `linear` is the fit at the frequencies `at`. Trace noise appears only if none lacks it.
        """
        kinds: dict[str, Real] = {}
        for source, moves in self._systematic.items():
            if source.kind != POSITIONS or self._solution.equations is None:
                kind = "shared noise" if source.kind == TRACE_NOISE else source.kind
                squares = _left_over(linear, {k: x[:, at] for k, x in moves.items()})
                kinds[kind] = kinds.get(kind, 0) + squares
        noise = self._solution.stated.noise
        if noise is not None or not self._bare:
            variances = np.zeros((self._count, at.size))
            for moves in self._own_noise.values():
                for k, move in moves.items():
                    variances[k] += squared_norm(move[:, at])
            if noise is not None:
                variances[self._bare] = 2 * noise[at] ** 2
            kinds[TRACE_NOISE] = (variances * linear.redundancy).sum(0)
        return kinds

    @cached_property
    def _carried(self) -> dict[Source, Moves]:
        """The sources that came with the readings and with the terminations' definitions."""
        carried: dict[Source, Moves] = {}
        for k, reading in enumerate(self._solution.readings.uncertain):
            for source, term in reading.terms.items():
                carried.setdefault(source, {})[k] = term[..., 0, 0]
        fit = self._linear.fit
        for k, definition in enumerate(self._solution.stated.definitions):
            for source, term in definition.terms.items():
                path = 1 if self._solution.slide is None else fit.g[k] / definition.value[:, 0, 0]
                moves = carried.setdefault(source, {})
                moves[k] = moves.get(k, 0) - fit.slope[k] * path * term[..., 0, 0]
        return carried

    @cached_property
    def _noise_sources(self) -> list[set[Source]]:
        """A shared calibration's noise, which may be in the definitions too, is nobody's own."""
        owners = [*self._solution.readings.uncertain, *self._solution.stated.definitions]
        return own_noise(owners)[: self._count]

    @cached_property
    def _own_noise(self) -> dict[Source, Moves]:
        own = set().union(*self._noise_sources)
        return {source: moves for source, moves in self._carried.items() if source in own}

    @cached_property
    def _bare(self) -> list[int]:
        """The readings that carry no noise of their own."""
        return [k for k, sources in enumerate(self._noise_sources) if not sources]

    @cached_property
    def _systematic(self) -> dict[Source, Moves]:
        """All stated sources but the readings' own noise."""
        found = {x: dict(move) for x, move in self._carried.items() if x not in self._own_noise}
        # One source may act in several ways: the width does on a calibration, and on this slide.
        for source, moves in self._geometry():
            own = found.setdefault(source, {})
            own |= {k: own.get(k, 0) + move for k, move in moves.items()}
        return found

    def _geometry(self) -> Iterator[tuple[Source, Moves]]:
        slide, stated = self._solution.slide, self._solution.stated
        if slide is not None and stated.positions is not None:
            shifts = self._linear.turn * slide.gamma * stated.positions[:, None]
            for k, source in enumerate(stated.position_sources):
                yield source, {k: shifts[k, None]}
        for source, changes in self._line_changes.items():
            yield source, dict(enumerate(changes.swapaxes(0, 1)))

    @cached_property
    def _line_changes(self) -> dict[Source, Complex]:
        """The change (M,K,F) in the readings that stands for each error of gamma."""
        slide = self._solution.slide
        # A fitted gamma owes nothing to the stated line.
        if slide is None or self._linear.positions is not None:
            return {}
        lever = -self._linear.turn * slide.positions[:, None]
        return {x: lever * term[:, None] for x, term in self._solution.stated.departure.stream()}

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
        others = self._carried.values()
        if others:
            explained = sum(_left_over(self._linear, moves) for moves in others) / whole
            share = self._linear.redundancy[self._bare].sum(0) / self._linear.spare
            # Readings that leave no trace in the residuals are taken to be like the others.
            variance = np.where(share > 1e-3, np.maximum(variance - explained, 0) / share, variance)
        return np.asarray(np.sqrt(variance))

    def _scatter(self) -> tuple[Real, int]:
        """Return the sum of squares that geometry leaves, and the real unknowns spent on that.

        Errors of position and width take one value for the whole sweep, which may be far from
        their standard deviation. So they are fitted away, not subtracted as an expectation.
        """
        solution, linear = self._solution, self._linear
        equations, changes = solution.equations, [*chain(*self._line_changes.values())]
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

    def _terms(self, s21: Complex) -> Iterator[tuple[Source, Complex]]:
        half = 0.5 / s21

        def entries(change: Complex) -> Complex:
            """Turn a change (M,3,F) in S11, S12*S21 and S22 into one (M,2,2,F) in S."""
            change[:, 1] *= half
            return change.take([[0, 1], [1, 2]], axis=1)

        sigma, noise = self.added_noise, dict(self._own_noise)
        if sigma is not None:
            parts = np.stack([sigma, 1j * sigma])
            if len(self._bare) == self._count and not self._solution.by_circle:
                # Equal noise in all readings acts only through the few changes that a fit absorbs.
                both = entries(self._linear.modes) * parts[:, None, None, None]
                yield self._fresh["all"], np.moveaxis(both.reshape(-1, *both.shape[2:]), -1, 1)
            else:
                noise |= {self._fresh[k]: {k: parts} for k in self._bare}
        for source, moves in chain(noise.items(), self._other_moves()):
            yield source, np.moveaxis(entries(self._response(moves)), -1, 1)

    def _other_moves(self) -> Iterator[tuple[Source, Moves]]:
        equations, sigma = self._solution.equations, self.added_noise
        if equations is None:
            yield from self._systematic.items()
            return
        for source, moves in self._systematic.items():
            changes = [equations.corrected(x) for x in _dense(moves, self._count)]
            yield source, dict(enumerate(np.stack(changes, axis=1)))
        variances = [
            squared_norm(x) / 2 for moves in self._own_noise.values() for x in moves.values()
        ]
        if sigma is not None:
            variances.append(len(self._bare) * sigma**2)
        if variances and equations.determined:
            # Noise at all the other frequencies reaches this one through the corrections.
            scatter = equations.scatter(np.sum(variances, axis=0) / self._count)
            shifts = enumerate(zip(scatter.T, equations.shift, strict=True))
            yield self._fresh["corrections"], {k: np.outer(*pair) for k, pair in shifts}

    def _response(self, moves: Moves) -> Complex:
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
        fit = self._linear.fit
        if self._solution.by_circle:
            return circle_sensitivity(fit.g, fit.readings)
        return (self._linear.sensitivity,)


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
