"""The signs of a reciprocal N-port's main paths, when each pair gives only S21 squared.

Every pattern of signs reproduces the readings exactly, whatever the loads, so no residual can
choose among them. Delays and passivity can, and so can an isolated pair, whose leakage through the
loads only the right pattern cancels. Reversing all the paths of one port only moves its reference
plane; what changes the device is the product of the signs around a loop of paths. Ports are counted
from 0 here.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from vnabench.calibration.multiport.equations import Device, Estimate
from vnabench.calibration.multiport.inputs import Pair
from vnabench.network.arrays import Complex, Real

# A pattern is ruled out if its gain exceeds 1 by this much more than the best one's.
_MARGIN = 0.02
_MOST_PATTERNS = 2**10
# Leakage that falls to this share, over this many points, is not taken for a coincidence.
CANCELLED, ENOUGH_POINTS = 0.25, 5


@dataclass(frozen=True, eq=False)
class PathSigns:
    """`signs` (N,N) multiply the transmissions.

    `open_paths` could be reversed to give another passive device. `overruled` are the settled
    paths that the data reversed. The planes of `open_ports` may be half a wavelength out.
    """

    signs: Real
    open_paths: list[Pair]
    overruled: list[Pair]
    open_ports: list[int]


def excess_gain(s: Complex) -> Real:
    """Return by how much the largest singular value exceeds 1, or zero; NaN counts as nothing."""
    s = np.nan_to_num(s, posinf=0, neginf=0)
    largest = np.linalg.eigvalsh(s.conj().swapaxes(-1, -2) @ s)[..., -1]
    return np.asarray(np.sqrt(np.maximum(largest, 1)) - 1)


def signed(estimate: Estimate, signs: Real) -> Complex:
    """Return the S matrix that follows if the transmissions are multiplied by `signs`."""
    return Device(replace(estimate, transmission=estimate.transmission * signs)).s


def path_signs(
    sample: Estimate, paths: Sequence[Pair], settled: Collection[Pair], leaking: Sequence[Pair]
) -> PathSigns:
    """Choose the signs of `paths` on a sample of frequencies, leaving the other pairs out.

    The `settled` paths keep their signs unless no passive device has them, or others cancel what
    the `leaking` pairs transmit.
    """
    ports = sample.loads.shape[-1]
    included = pattern(ports, paths) < 0
    left_out = np.linalg.norm(np.abs(sample.transmission * ~included), 2, axis=(1, 2))
    margin = _MARGIN + float(left_out.mean())
    main = replace(sample, transmission=sample.transmission * included)
    tree = _spanning(ports, sorted(paths, key=lambda path: path not in settled))[0]
    loops = [path for path in paths if path not in tree]
    search = _Search(main, [path for path in loops if path not in settled], margin)
    if search.least > margin or leaking:
        freer = _Search(main, loops, margin)
        if freer.narrowed_by_leakage(sample, leaking) or search.least > 2 * freer.least + margin:
            search = freer
    chosen = min(search.patterns, key=lambda signs: sum(signs[path] < 0 for path in settled))
    overruled = [path for path in settled if chosen[path] < 0]
    groups = _spanning(ports, [] if overruled else settled)[1]
    linked = _spanning(ports, paths)[1]
    return PathSigns(
        chosen,
        [path for path in search.free if search.cut or np.ptp(search.patterns[:, *path])],
        sorted(overruled),
        [port for port in range(ports) if groups[port] != groups[linked.index(linked[port])]],
    )


def pattern(ports: int, reversed_paths: Collection[Pair]) -> Real:
    signs = np.ones((ports, ports))
    for i, j in reversed_paths:
        signs[i, j] = signs[j, i] = -1
    return signs


def patterns(ports: int, paths: Sequence[Pair]) -> Real:
    """Return every pattern (2^K,N,N) of signs on these paths, the one with no change first."""
    choices = product(*[((), (path,)) for path in paths])
    return np.array([pattern(ports, sum(choice, ())) for choice in choices])


class _Search:
    """The passive patterns of the `free` paths, best first.

    Ports are added one at a time, since a passive device stays so with some ports terminated.
    `cut` says that there were too many patterns to try them all.
    """

    def __init__(self, sample: Estimate, free: Sequence[Pair], margin: float) -> None:
        ports = sample.loads.shape[-1]
        self.free, self.cut = free, False
        self.patterns = np.ones((1, ports, ports))
        for last in range(1, ports):
            new = [path for path in free if path[1] == last]
            if not new and last < ports - 1:
                continue
            tried = new[: _MOST_PATTERNS.bit_length() - 1]
            room = _MOST_PATTERNS >> len(tried)
            self.cut |= tried != new or len(self.patterns) > room
            grown = self.patterns[:room, None] * patterns(ports, tried)
            self._keep(grown.reshape(-1, ports, ports), sample.among(np.arange(last + 1)), margin)

    def narrowed_by_leakage(self, sample: Estimate, leaking: Sequence[Pair]) -> bool:
        """Keep only the pattern that cancels the leakage, if just one does; say whether it did."""
        if self.cut or not leaking or len(self.patterns) < 2 or len(sample.loads) < ENOUGH_POINTS:
            return False
        either, left = pattern(sample.loads.shape[-1], leaking), []
        for signs in self.patterns:
            sizes = np.abs([signed(sample, signs), signed(sample, signs * either)])
            left.append(sizes.min(axis=0)[:, either < 0].sum())
        best, second = np.argsort(left)[:2]
        if told := bool(left[best] < CANCELLED * left[second]):
            self.patterns = self.patterns[best, None]
        return told

    def _keep(self, candidates: Real, part: Estimate, margin: float) -> None:
        size = part.loads.shape[-1]
        gains = np.array([excess_gain(signed(part, x[:size, :size])).mean() for x in candidates])
        self.least = float(gains.min())
        order = np.argsort(np.round(gains / margin * 4), kind="stable")
        self.patterns = candidates[order[gains[order] <= 2 * self.least + margin]]


def _spanning(ports: int, paths: Collection[Pair]) -> tuple[list[Pair], list[int]]:
    """Return the first paths that link the ports without a loop, and a group for each port."""
    tree, groups = [], list(range(ports))
    for i, j in paths:
        if groups[i] != groups[j]:
            tree.append((i, j))
            groups = [groups[i] if group == groups[j] else group for group in groups]
    return tree, groups
