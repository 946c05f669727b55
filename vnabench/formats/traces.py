"""Named traces, as tables and CITIfiles hold them, and the matrices that they make up."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vnabench.errors import InputError
from vnabench.findings import Finding
from vnabench.formats.pairs import to_complex, to_pairs
from vnabench.formats.text import excerpt
from vnabench.network.arrays import Complex, Real
from vnabench.network.parameters import to_s

# A kind of parameter ("s", "z" or "y"), then a row and a column counted from 1.
Entry = tuple[str, int, int]

# Impedances are often printed to a tenth of an ohm, and decibels to a tenth.
_SAME_WITHIN = 0.02
_MODE = re.compile(r"S[DCS]{2}[\d,]+")


@dataclass(frozen=True)
class Trace:
    name: str
    entry: Entry | None
    form: str
    pairs: Real  # (F,2)
    covariance: Real | None = None  # (F,2,2)
    blank: bool = False  # its columns are there, but empty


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
    title: str = ""  # what `select` knows it by, where it needs no name
    aside: bool = False  # read only if it is selected
    has_blanks: bool = False


def entry_text(entry: Entry) -> str:
    """Name an entry as "S21", or as "S10,1" beyond nine ports."""
    kind, i, j = entry
    return f"{kind.upper()}{i}{',' * (max(i, j) > 9)}{j}"


def matrices(traces: Sequence[Trace], reference: Callable[[int], Complex]) -> list[Matrix]:
    """Return the whole matrix if there is one, and every other trace alone. No gap is filled.

    `reference` gives a port's impedance, by which Z or Y that merely repeat S are known.
    """
    kinds = [kind for kind in "szy" if _of_kind(traces, kind)]
    if not kinds or not (main := _whole(traces, kinds[0])):
        return [_alone(trace) for trace in traces if not trace.blank]
    unnamed = [trace for trace in traces if trace.entry is None and not trace.blank]
    others = [_alone(trace) for trace in unnamed if not _repeats_a_mode(trace, main)]
    for kind in kinds[1:]:
        if not (other := _whole(traces, kind)):
            others += [_alone(trace) for trace in _of_kind(traces, kind) if not trace.blank]
        elif not _is_same(main, other, reference):
            others.append(replace(other, name=other.title))
    # Impedances beside an unnamed trace were probably computed from it, and mean less.
    aside = main.kind == "s" or not unnamed
    return [main, *(replace(other, aside=aside) for other in others)]


def _repeats_a_mode(trace: Trace, main: Matrix) -> bool:
    """Our own tables give each entry again in decibels, and in mixed mode name it as Sdd21."""
    if main.kind != "s" or not _MODE.fullmatch(trace.name):
        return False
    with np.errstate(all="ignore"):
        own = to_complex(trace.pairs, trace.form)[:, None, None]
        differs = np.abs(to_complex(main.pairs, main.form) - own) > 1e-9 * np.abs(own)
    return not differs.any(axis=0).all()


def _of_kind(traces: Sequence[Trace], kind: str) -> list[Trace]:
    return [trace for trace in traces if trace.entry and trace.entry[0] == kind]


def _whole(traces: Sequence[Trace], kind: str) -> Matrix | None:
    own = _of_kind(traces, kind)
    by_place = {trace.entry[1:]: trace for trace in own if trace.entry}
    ports = tuple(sorted({port for place in by_place for port in place}))
    if not len(own) == len(by_place) == len(ports) ** 2 or all(trace.blank for trace in own):
        return None
    matrix = _joined("", kind, ports, [by_place[i, j] for i in ports for j in ports])
    title = kind.upper() + f"{ports[0]}{ports[0]}" * (len(own) == 1)
    if kind == "s" and len(own) == 1:
        title = own[0].name or title
    return replace(matrix, title=title, has_blanks=any(trace.blank for trace in own))


def _is_same(one: Matrix, other: Matrix, reference: Callable[[int], Complex]) -> bool:
    if one.ports != other.ports:
        return False
    z0 = np.column_stack([reference(port) for port in one.ports])
    try:
        with np.errstate(all="ignore"):
            a, b = (to_complex(each.pairs, each.form) for each in (one, other))
            a = a if one.kind == "s" else to_s(one.kind, _counted(a), a, z0, "power")
            # A series element has no Z and a shunt one no Y, so a program may print anything.
            sign = 1 if other.kind == "z" else -1
            exists = np.abs(np.linalg.det(np.eye(len(one.ports)) - sign * a)) > _SAME_WITHIN
            if not exists.any():
                return True
            b = to_s(other.kind, _counted(b[exists]), b[exists], z0[exists], "power")
            return not (np.abs(a[exists] - b) > _SAME_WITHIN).any()
    except InputError:
        return False


def _counted(values: Complex) -> Real:
    """Stand in for the frequencies, which a conversion needs only for its messages."""
    return np.arange(1.0, len(values) + 1)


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
