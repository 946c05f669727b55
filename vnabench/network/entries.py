"""The names of a matrix's entries, such as S21 and Sdd21."""

import re
from collections.abc import Sequence
from typing import Protocol

from vnabench.errors import InputError, joined

_ENTRY = re.compile(
    r"s[_\s]*([dcs]{2})?[_\s]*[(\[]?\s*"
    r"(?:([0-9])([0-9])|([0-9]{1,6})\s*[,_\s]\s*([0-9]{1,6}))\s*[)\]]?",
    re.I,
)
_MODE_LABEL = re.compile(r"[DC][0-9]+,[0-9]+|S[0-9]+")

Ports = int | Sequence[str]
"""A number of ports, or their labels. Labels such as D1,2, C1,2 and S3 name entries by mode."""


class HasPorts(Protocol):
    @property
    def ports(self) -> int: ...

    @property
    def port_labels(self) -> tuple[str, ...] | None: ...


def ports_of(network: HasPorts) -> Ports:
    """Return what names a network's entries."""
    return network.port_labels or network.ports


def port_count(ports: Ports) -> int:
    return len(ports) if isinstance(ports, Sequence) else ports


def modes(ports: Ports) -> list[tuple[str, int]] | None:
    """Return each port's mode (d, c or s) and logical port; None unless they are mixed-mode.

    Pairs are numbered in their order. A single-ended port keeps its place among them, so the
    balun S1, D2,3, C2,3 has an Sds21.
    """
    if not isinstance(ports, Sequence) or not all(map(_MODE_LABEL.fullmatch, ports)):
        return None
    terminals = [tuple(sorted(map(int, label[1:].split(",")))) for label in ports]
    if not (pairs := [each for each in dict.fromkeys(terminals) if len(each) == 2]):
        return None
    order = [pairs.pop(0) if len(each) == 2 else each for each in sorted(set(terminals))]
    return [(x[0].lower(), order.index(own) + 1) for x, own in zip(ports, terminals, strict=True)]


def entry_name(i: int, j: int, ports: Ports) -> str:
    """Name the entry `s[:, i, j]`: "S21", "S2,1" from ten ports on, or "Sdd21" in mixed mode."""
    named = modes(ports) or [("", port + 1) for port in range(port_count(ports))]
    comma = "," * (max(number for _, number in named) > 9)
    return f"S{named[i][0]}{named[j][0]}{named[i][1]}{comma}{named[j][1]}"


def parse_entry(text: str, ports: Ports) -> tuple[int, int]:
    """Return the indices into `s`, from 0, of an entry named as "S21", "S1,11" or "Sdd21"."""
    match = _ENTRY.fullmatch(str(text).strip())
    if match is None:
        raise InputError(f"'{text}' is not an S parameter; write it as S21, or as S1,11")
    i, j = (int(number) for number in match.groups()[1:] if number is not None)
    if match[1]:
        out, into = (
            _mode_index(text, x, ports) for x in zip(match[1].lower(), (i, j), strict=True)
        )
        return out, into
    if not (1 <= i <= (count := port_count(ports)) and 1 <= j <= count):
        raise InputError(f"a {count}-port has no {text}; its ports are numbered 1 to {count}")
    return i - 1, j - 1


def names_modes(text: str) -> bool:
    """Tell whether an entry is named by its modes, as Sdd21 is."""
    match = _ENTRY.fullmatch(str(text).strip())
    return bool(match and match[1])


def _mode_index(text: str, port: tuple[str, int], ports: Ports) -> int:
    if (named := modes(ports)) is None:
        raise InputError(f"{text} is a mixed-mode entry; pair the ports first, with 'mixed_mode'")
    if port not in named:
        listed = joined([f"{mode}{number}" for mode, number in named])
        raise InputError(f"there is no {text}; the modes and their ports are {listed}")
    return named.index(port)
