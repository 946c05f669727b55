"""Named traces, as tables and CITIfiles hold them, and the matrices that they make up."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vnabench.findings import Finding
from vnabench.formats.pairs import to_complex, to_pairs
from vnabench.formats.text import excerpt
from vnabench.network.arrays import Real

# A kind of parameter ("s", "z" or "y"), then a row and a column counted from 1.
Entry = tuple[str, int, int]


@dataclass(frozen=True)
class Trace:
    name: str
    entry: Entry | None
    form: str
    pairs: Real  # (F,2)
    covariance: Real | None = None  # (F,2,2)


@dataclass(frozen=True)
class Matrix:
    """Traces that belong together. `ports` are the file's own numbers for them."""

    name: str
    kind: str
    ports: tuple[int, ...]
    form: str
    pairs: Real  # (F,N,N,2)
    covariance: Real | None
    doubt: Finding | None = None


def matrices(traces: Sequence[Trace]) -> list[Matrix]:
    """Return the whole matrix if there is one, or else each trace alone. No gap is filled."""
    for kind in "szy":
        own = [(trace.entry, trace) for trace in traces if trace.entry and trace.entry[0] == kind]
        by_place = {entry[1:]: trace for entry, trace in own}
        ports = tuple(sorted({port for place in by_place for port in place}))
        if own and len(own) == len(by_place) == len(ports) ** 2:
            return [_joined("", kind, ports, [by_place[i, j] for i in ports for j in ports])]
        if own:
            break
    return [_alone(trace) for trace in traces]


def _alone(trace: Trace) -> Matrix:
    kind, i, j = trace.entry or ("s", 1, 0)
    text = f"'{excerpt(trace.name)}' is not named as a reflection, but is read as a one-port's S11"
    doubt = None if i == j else Finding("not-a-reflection", text)
    return _joined(trace.name, kind if i == j else "s", (i,), [trace], doubt)


def _joined(
    name: str, kind: str, ports: tuple[int, ...], traces: list[Trace], doubt: Finding | None = None
) -> Matrix:
    shape = (-1, len(ports), len(ports), 2)
    form = traces[0].form if len({trace.form for trace in traces}) == 1 else "RI"
    pairs = [
        trace.pairs if trace.form == form else to_pairs(to_complex(trace.pairs, trace.form), form)
        for trace in traces
    ]
    known = [trace.covariance for trace in traces if trace.covariance is not None]
    whole = kind == "s" and len(known) == len(traces)
    covariance = np.stack(known, axis=1).reshape(*shape, 2) if whole else None
    return Matrix(
        name, kind, ports, form, np.stack(pairs, axis=1).reshape(shape), covariance, doubt
    )
