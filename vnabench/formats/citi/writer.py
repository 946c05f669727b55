"""Writing a CITIfile."""

import numpy as np

from vnabench.formats.citi.reader import CITI_FORMATS
from vnabench.formats.formatting import format_rows
from vnabench.formats.notes import note_lines
from vnabench.formats.pairs import to_pairs
from vnabench.network.core import Network


def citi_bytes(network: Network, form: str) -> bytes:
    """Write one package. References other than 50 ohm go in PortZ arrays."""
    arrays = {
        f"S[{i + 1},{j + 1}] {CITI_FORMATS[form]}": to_pairs(network.s[:, i, j], form)
        for i, j in np.ndindex(network.ports, network.ports)
    }
    if (network.z0 != 50).any():
        arrays |= {f"PortZ[{k}] RI": to_pairs(z0, "RI") for k, z0 in enumerate(network.z0.T, 1)}
    header = [
        "CITIFILE A.01.00",
        *(f"COMMENT {note}".rstrip() for note in note_lines(network)),
        "NAME DATA",
        f"VAR FREQ MAG {len(network.f)}",
        *(f"DATA {declaration}" for declaration in arrays),
    ]
    parts = [
        "".join(f"{line}\n" for line in header).encode("utf-8", "replace"),
        b"VAR_LIST_BEGIN\n%bVAR_LIST_END\n" % format_rows(network.f[:, None]),
        *(b"BEGIN\n%bEND\n" % format_rows(pairs, ",") for pairs in arrays.values()),
    ]
    return b"".join(parts)
