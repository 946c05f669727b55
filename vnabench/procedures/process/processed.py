"""A network on its way through the steps, with what they have done to each of its entries."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from vnabench.analysis.curves import Entry
from vnabench.analysis.limits import Limit, LimitResult, check_limits
from vnabench.analysis.measuring import MetricResult, doubt_sign, measure
from vnabench.analysis.metrics import Metric
from vnabench.analysis.quantities import Subject
from vnabench.errors import joined
from vnabench.network import Network
from vnabench.network.arrays import Mask
from vnabench.network.entries import entry_name, ports_of

_OPEN_SIGN = "The sign of the transmission is open; give its phase, or a delay."


def _to_all(marked: Mask) -> Mask:
    return np.broadcast_to(marked.any(axis=(-2, -1), keepdims=True), marked.shape)


@dataclass(frozen=True)
class Step:
    description: str
    apply: Callable[[Network], Network]
    #: Given some entries (...,N,N), marks those that the step computes from them.
    spread: Callable[[Mask], Mask] = _to_all
    #: The one entry that it changes, if it mixes that entry's frequencies.
    gated: Entry | None = None


@dataclass(frozen=True, eq=False)
class Processed:
    """A network after some steps. It is flagged wherever any one of its entries is."""

    network: Network
    #: (F,N,N): the flags of each entry, since a gate spoils only its own.
    flagged: Mask
    #: (N,N): the entries that rest on a gated transmission, and so on its sign at every frequency.
    signed: Mask

    @classmethod
    def of(cls, network: Network) -> "Processed":
        flagged = np.broadcast_to(network.flagged[:, None, None], network.s.shape)
        return cls(network, flagged, np.zeros(flagged.shape[1:], bool))

    def after(self, step: Step) -> "Processed":
        flagged, signed = np.array(step.spread(self.flagged)), np.array(step.spread(self.signed))
        if step.gated is None:
            network = step.apply(_flagged(self.network, self.flagged.all(axis=(1, 2))))
            flagged |= network.flagged[:, None, None]
        else:
            network = step.apply(_flagged(self.network, self.flagged[:, *step.gated]))
            flagged[:, *step.gated] = network.flagged
            signed[step.gated] |= step.gated[0] != step.gated[1]
        return Processed(_flagged(network, flagged.any(axis=(1, 2))), flagged, signed)

    def read_by(self, subject: Subject) -> Mask:
        """Mark the entries (N,N) that a quantity is computed from."""
        entries = subject.entries(ports_of(self.network))
        read = np.full(self.signed.shape, not entries)
        for entry in entries:
            read[entry] = True
        return read

    def seen_by(self, subject: Subject) -> Network:
        """Return the network with only those flags that bear on a quantity."""
        return _flagged(self.network, self._flags_of(subject))

    def check_limits(self, limits: Sequence[Limit], *, sign_settled: bool) -> list[LimitResult]:
        """Judge each limit. One that rests on an open sign cannot pass."""
        found = [check_limits(self.seen_by(limit.of), [limit])[0] for limit in limits]
        ports = ports_of(self.network)
        for k, limit in enumerate(() if sign_settled else limits):
            if limit.of.needs_sign(ports) or self._gates_sign(limit.of):
                found[k] = replace(found[k], passed=False, note=_OPEN_SIGN)
        return found

    def measure(self, metrics: Sequence[Metric], *, sign_settled: bool) -> list[MetricResult]:
        """Take the metrics. Those that see the same flags share their work."""
        groups: dict[bytes, list[Metric]] = {}
        for metric in metrics:
            groups.setdefault(self._flags_of(metric.of).tobytes(), []).append(metric)
        found: dict[str, MetricResult] = {}
        for group in groups.values():
            found |= measure(self.seen_by(group[0].of), group, sign_settled=sign_settled)
        doubted = [x.name for x in metrics if not sign_settled and self._gates_sign(x.of)]
        return [doubt_sign(found[x.name]) if x.name in doubted else found[x.name] for x in metrics]

    def _flags_of(self, subject: Subject) -> Mask:
        return np.asarray(self.flagged[:, self.read_by(subject)].any(axis=1))

    def _gates_sign(self, subject: Subject) -> bool:
        return bool(self.signed[self.read_by(subject)].any())


def unmeasured(network: Network) -> Mask:
    """Mark the entries (N,N) that have no value at any frequency, where others have."""
    known = np.isfinite(network.s).any(axis=0)
    return np.asarray(~known & known.any())


def name_unmeasured(network: Network) -> str:
    names = [entry_name(i, j, ports_of(network)) for i, j in np.argwhere(unmeasured(network))]
    return f"{joined(names)} {'are' if names[1:] else 'is'} not measured"


def _flagged(network: Network, flagged: ArrayLike) -> Network:
    return network if (network.flagged == flagged).all() else network.replace(flagged=flagged)
