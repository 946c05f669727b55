"""The reference impedance that a table states, in a column or in a line of text."""

import re

import numpy as np

from vnabench.formats.numbers import plain_number
from vnabench.formats.tables.table import Table
from vnabench.network.arrays import Complex

_STATED_REFERENCE = re.compile(
    r"^\W*(?:(?:system )?z_?0|z_?ref|(?:reference|ref\.?|system|port) (?:impedance|z_?0))"
    r"(?:[\W_]|ohms?|ω|ом)*(\+?[1-9]\d*(?:[.,]\d+)?(?:e\+?\d+)?)(?:\W|ohms?|ω|ом)*$",
    re.I,
)


def reference_of(table: Table, port: int) -> Complex:
    """Return a port's reference in each row: 50 ohm, unless the table says otherwise."""
    z0 = np.full(len(table.rows), _stated_reference(table), dtype=np.complex128)
    for index, column in enumerate(table.columns):
        if column.role in ("z0_re", "z0_im") and column.entry and column.entry[1] in (0, port):
            (z0.real if column.role == "z0_re" else z0.imag)[:] = table.numbers(index)
    return z0


def _stated_reference(table: Table) -> float:
    stated = set(map(plain_number, table.stated(_STATED_REFERENCE)))
    if len(stated) > 1 and not table.having("z0_re"):
        raise table.error("several reference impedances are stated; give them in columns of Z0")
    return next(iter(stated), None) or 50
