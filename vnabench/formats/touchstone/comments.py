"""Makers' comments that change what the numbers of a Touchstone file mean."""

import re
from collections.abc import Sequence

import numpy as np

from vnabench.errors import FileError
from vnabench.formats.notes import is_literal
from vnabench.formats.numbers import NumberedLine, plain_number, words_of
from vnabench.formats.pairs import to_complex
from vnabench.formats.text import FilePath
from vnabench.network.arrays import Complex, Indices

_PORT_DATA = re.compile(r"\s*(gamma|port\s+impedance)?[\s!,;]*(.*)", re.I)
_MEASUREMENTS = re.compile(r"\s*S\d+P File: Measurements", re.I)
_BALANCED = re.compile(r"\bS([dcs])\1(\d)\2\b|\bS[dcs]{2}\d\d\b")


def port_impedances(
    comments: Sequence[NumberedLine], point_lines: Indices, ports: int, source: FilePath
) -> tuple[Complex | None, list[NumberedLine]]:
    """Take out the numbers that HFSS writes after each point; return references and the rest."""
    blocks: list[tuple[int, list[float]]] = []
    rest, current, previous = [], None, 0
    for line, text in comments:
        title, numbers = _port_data(text) if line >= point_lines[0] else (None, [])
        if numbers and title:
            current = numbers
            if title.lower() != "gamma":
                blocks.append((line, current))
        elif numbers and current is not None and line == previous + 1:
            current += numbers
        else:
            current = None
            rest.append((line, text))
        previous = line
    return (_references(blocks, point_lines, ports, source) if blocks else None), rest


def _port_data(text: str) -> tuple[str | None, list[float]]:
    match = _PORT_DATA.match(text)
    assert match is not None
    words = words_of(match[2].replace(",", " ") if "." in text else match[2])
    numbers = [number for word in words if (number := plain_number(word)) is not None]
    return match[1], numbers if len(numbers) == len(words) else []


def _references(
    blocks: list[tuple[int, list[float]]], point_lines: Indices, ports: int, source: FilePath
) -> Complex:
    owners = np.searchsorted(point_lines, [line for line, _ in blocks], "right") - 1
    if (odd := np.flatnonzero(np.bincount(owners, minlength=len(point_lines)) != 1)).size:
        cause = "each point needs one 'Port Impedance' comment, since others have one"
        raise FileError(source, f"{cause}; is the file cut?", int(point_lines[odd[0]]))
    size = 2 * ports**2 if len(blocks[0][1]) == 2 * ports**2 else 2 * ports
    for line, numbers in blocks:
        if len(numbers) != size:
            raise FileError(
                source, f"'Port Impedance' needs {size} numbers, not {len(numbers)}", line
            )
    z0 = to_complex(np.array([numbers for _, numbers in blocks]).reshape(len(blocks), -1, 2), "RI")
    return z0 if size == 2 * ports else z0[:, :: ports + 1]


def balanced_ports(comments: Sequence[NumberedLine], ports: int) -> tuple[int, list[str]] | None:
    """Return the line and the modes, such as D1 and C1, of Keysight's list of measurements."""
    start = next((k for k, (_, text) in enumerate(comments) if _MEASUREMENTS.match(text)), None)
    if start is None:
        return None
    texts = (text for _, text in comments[start : start + ports] if not is_literal(text))
    diagonal = _BALANCED.findall(" ".join(texts))[: ports**2 : ports + 1]
    labels = [mode.upper() + port for mode, port in diagonal if mode]
    return (comments[start][0], labels) if len(labels) == ports else None
