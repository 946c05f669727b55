"""Rows of 64-bit numbers that change smoothly, packed without loss.

Each row is replaced by its differences of order 0, 1 or 2, whichever are smallest. Doubled, with
the negative ones inverted, those have high bytes that are zero. The zlib stream holds each row's
order, then the lowest byte of all the numbers, then the next, and so on up to the last that any needs.
"""

import zlib

import numpy as np
from numpy.typing import NDArray

Whole = NDArray[np.int64]

_ORDERS, _SAMPLE = 3, 64


def pack(rows: Whole) -> bytes:
    numbers, orders = np.array(rows, "<i8", order="C"), _best_orders(rows)
    for order in range(1, _ORDERS):
        for row in np.flatnonzero(orders >= order):
            numbers[row, 1:] = np.diff(numbers[row])
    folded = ((numbers << 1) ^ (numbers >> 63)).astype("<u8")
    needed = (int(folded.max(initial=0)).bit_length() + 7) // 8
    planes = folded.view(np.uint8).reshape(-1, 8).T[:needed]
    # Looking for more than runs of one byte would take ten times as long, and gain little.
    stream = zlib.compressobj(strategy=zlib.Z_RLE)
    parts = [stream.compress(x.tobytes()) for x in (orders.astype(np.uint8), *planes)]
    return b"".join([*parts, stream.flush()])


def unpack(packed: bytes, count: int, length: int) -> Whole:
    """Return `count` rows of this `length`, or raise ValueError. No more than that is unpacked."""
    stream = zlib.decompressobj()
    try:
        content = np.frombuffer(stream.decompress(packed, count * (1 + 8 * length) + 1), np.uint8)
    except zlib.error as error:
        raise ValueError(str(error)) from error
    orders, rest = content[:count], content[count:]
    if not stream.eof or len(orders) < count or (orders >= _ORDERS).any():
        raise ValueError("the packed numbers are not whole")
    folded = np.zeros((count, length), "<u8")
    if rest.size:
        planes = rest.reshape(-1, count * length)
        folded.view(np.uint8).reshape(-1, 8)[:, : len(planes)] = planes.T
    numbers = (folded >> 1).astype(np.int64) ^ -(folded & 1).astype(np.int64)
    for order in range(1, _ORDERS):
        numbers[orders >= order] = np.cumsum(numbers[orders >= order], axis=1)
    return numbers


def _best_orders(rows: Whole) -> NDArray[np.intp]:
    """Judge by a stretch in the middle of each row."""
    sample, bits = rows[:, max(rows.shape[1] - _SAMPLE, 0) // 2 :][:, :_SAMPLE], []
    for order in range(_ORDERS):
        differences = np.diff(sample, order)[:, _ORDERS - 1 - order :]
        bits.append(np.log2(1 + np.abs(differences.astype(float))).sum(axis=1))
    return np.asarray(np.argmin(bits, axis=0))
