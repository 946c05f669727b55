"""Writing Touchstone 1 and 2.0."""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from vnabench.errors import FileError
from vnabench.formats.formatting import format_rows, formatted_batches
from vnabench.formats.notes import note_lines
from vnabench.formats.pairs import to_pairs
from vnabench.formats.text import FilePath, exact_text, warn_at
from vnabench.formats.touchstone.modes import MODE_FACTORS, mode_terminals
from vnabench.formats.touchstone.options import ports_in_name
from vnabench.network.arrays import Real
from vnabench.network.core import Network
from vnabench.network.forward import lacks_reverse, with_zeros_for_reverse
from vnabench.units import unit_factor

_PAIRS_PER_LINE = 4


def touchstone_parts(
    network: Network, path: FilePath, form: str, unit: str, version: int | None
) -> Iterable[bytes]:
    """Write version 1 unless it is asked otherwise, or cannot hold the network."""
    named = ports_in_name(path)
    if named is not None and named != network.ports:
        cause = f"a {network.ports}-port cannot be written under this name"
        raise FileError(path, f"{cause}; end it in .s{network.ports}p or .ts")
    ohms, mixed_mode = _terminal_references(network)
    obstacle = _beyond_version_1(network, ohms, named)
    if version == 1 and obstacle:
        raise FileError(path, f"Touchstone 1 cannot hold {obstacle}; write version 2")
    version_2 = version == 2 or bool(obstacle) or (mixed_mode and version is None)
    if ohms is None:
        cause = "complex or changing references are written as 'Port Impedance' comments"
        warn_at(
            "reference-in-comments",
            path,
            f"{cause}, which many programs ignore; renormalise for those",
        )
    zeros = lacks_reverse(network)
    notes = note_lines(network, labels=not (mixed_mode and version_2), zeros=zeros)
    lines = [f"! {note}" for note in notes]
    resistance = 50.0 if ohms is None else float(ohms[0])
    options = f"# {unit} S {form} R {exact_text(resistance)}"
    lines += _header(network, options, ohms, mixed_mode) if version_2 else [options]
    hertz = unit_factor(unit, "frequency")
    # As the programs of one-path analysers write it; a comment says that these are no readings.
    numbers = with_zeros_for_reverse(network) if zeros else network
    data = _points(numbers, form, hertz)
    return chain(
        ["".join(f"{line.rstrip()}\n" for line in lines).encode("utf-8", "replace")],
        [_with_port_impedances(b"".join(data), network)] if ohms is None else data,
        [_noise(network, hertz, resistance, version_2, path), b"[End]\n" if version_2 else b""],
    )


def _terminal_references(network: Network) -> tuple[Real | None, bool]:
    """Return references that a header can state, and whether they are those of paired ports."""
    z0, labels = network.z0[0].real, network.port_labels or ()
    if (network.z0 != z0).any():
        return None, False
    if not (terminals := mode_terminals(labels)):
        return z0, False
    own = z0 / [MODE_FACTORS[label[0]] for label in labels]
    ohms = np.empty(network.ports)
    for each, value in zip(terminals, own, strict=True):
        ohms[each] = value
    agree = all((ohms[each] == value).all() for each, value in zip(terminals, own, strict=True))
    return (ohms, True) if agree else (z0, False)


def _beyond_version_1(network: Network, ohms: Real | None, named: int | None) -> str | None:
    if named is None:
        return "its number of ports in a .ts file"
    if ohms is not None and (network.z0[0] != network.z0[0, 0]).any():
        return "a different reference for each port"
    if network.noise is not None and network.noise.f[0] >= network.f[-1]:
        return "noise data that start at or above the last frequency"
    return None


def _header(network: Network, options: str, ohms: Real | None, mixed_mode: bool) -> list[str]:
    lines = ["[Version] 2.0", options, f"[Number of Ports] {network.ports}"]
    if network.ports == 2:
        lines.append("[Two-Port Data Order] 21_12")
    lines.append(f"[Number of Frequencies] {len(network.f)}")
    if network.noise is not None:
        lines.append(f"[Number of Noise Frequencies] {len(network.noise.f)}")
    if ohms is not None and (ohms != ohms[0]).any():
        lines.append(f"[Reference] {' '.join(map(exact_text, ohms))}")
    if mixed_mode:
        lines.append(f"[Mixed-Mode Order] {' '.join(network.port_labels or ())}")
    return [*lines, "[Network Data]"]


def _points(network: Network, form: str, hertz: float) -> Iterable[bytes]:
    ports = network.ports
    pairs = to_pairs(network.s.mT if ports == 2 else network.s, form)
    table = np.column_stack([network.f / hertz, pairs.reshape(len(pairs), -1)])
    ends = [*range(_PAIRS_PER_LINE, ports, _PAIRS_PER_LINE), ports] if ports > 2 else []
    breaks = (2 * (row * ports + end) for row in range(ports) for end in ends)
    return formatted_batches(table, breaks=breaks)


def _with_port_impedances(data: bytes, network: Network) -> bytes:
    count = len(network.f)
    lines = np.array(data.splitlines(), dtype=object).reshape(count, -1)
    numbers = format_rows(to_pairs(network.z0, "RI").reshape(count, -1)).splitlines()
    comments = np.array([b"! Port Impedance " + each for each in numbers], dtype=object)
    return b"\n".join([*np.column_stack([lines, comments]).ravel(), b""])


def _noise(
    network: Network, hertz: float, resistance: float, version_2: bool, path: FilePath
) -> bytes:
    if (noise := network.noise) is None:
        return b""
    if network.ports != 2 or (network.z0[:, 0] != resistance).any():
        raise FileError(
            path, "noise data need a two-port with a real, constant reference at port 1"
        )
    rn = noise.rn / (1 if version_2 else resistance)
    gamma = to_pairs(noise.gamma_opt, "MA")
    table = np.column_stack([noise.f / hertz, noise.nf_min_db, gamma, rn])
    if not np.isfinite(table).all():
        raise FileError(path, "the noise data hold NaN")
    return (b"[Noise Data]\n" if version_2 else b"") + format_rows(table)
