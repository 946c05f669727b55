"""Rows of 64-bit numbers that change smoothly, packed without loss.

A row is first lessened by the earlier one that is most like it, if any is. It is then replaced by
its differences of order 0, 1 or 2, whichever are smallest. Doubled, with the negative ones
inverted, those have high bytes that are zero. The zlib stream holds each row's order, then how many
rows back its like is (0 for none), then the lowest byte of all the numbers, then the next, and so
on up to the last that any needs.
"""

import zlib

import numpy as np
from numpy.typing import NDArray

from vnabench.network.arrays import Indices, Whole

_ORDERS, _FARTHEST = 3, 255
# The numbers of a row by which it is judged.
_SAMPLE = 33


def pack(rows: Whole) -> bytes:
    numbers, backs = np.array(rows, "<i8", order="C"), _likes(rows)
    for row in np.flatnonzero(backs)[::-1]:
        numbers[row] -= numbers[row - backs[row]]
    orders = _best_orders(numbers)
    for order in range(1, _ORDERS):
        for row in np.flatnonzero(orders >= order):
            numbers[row, 1:] = np.diff(numbers[row])
    folded = ((numbers << 1) ^ (numbers >> 63)).astype("<u8")
    needed = (int(folded.max(initial=0)).bit_length() + 7) // 8
    planes = folded.view(np.uint8).reshape(-1, 8).T[:needed]
    # Looking for more than runs of one byte would take ten times as long, and gain little.
    stream = zlib.compressobj(strategy=zlib.Z_RLE)
    parts = [stream.compress(x.tobytes()) for x in (np.array([orders, backs], np.uint8), *planes)]
    return b"".join([*parts, stream.flush()])


def unpack(packed: bytes, count: int, length: int) -> Whole:
    """Return `count` rows of this `length`, or raise ValueError. No more than that is unpacked."""
    stream = zlib.decompressobj()
    try:
        content = np.frombuffer(stream.decompress(packed, count * (2 + 8 * length) + 1), np.uint8)
    except zlib.error as error:
        raise ValueError(str(error)) from error
    (orders, backs), rest = content[: 2 * count].reshape(2, count).astype(int), content[2 * count :]
    if not stream.eof or (orders >= _ORDERS).any() or (backs > np.arange(count)).any():
        raise ValueError("the packed numbers are not whole")
    folded = np.zeros((count, length), "<u8")
    if rest.size:
        planes = rest.reshape(-1, count * length)
        folded.view(np.uint8).reshape(-1, 8)[:, : len(planes)] = planes.T
    numbers = (folded >> 1).astype(np.int64) ^ -(folded & 1).astype(np.int64)
    for order in range(1, _ORDERS):
        numbers[orders >= order] = np.cumsum(numbers[orders >= order], axis=1)
    for row in np.flatnonzero(backs):
        numbers[row] += numbers[row - backs[row]]
    return numbers


def _sampled(rows: Whole) -> Whole:
    """Return runs (R, 3, n) of three neighbours from all along each row."""
    places = np.linspace(0, max(rows.shape[1] - _ORDERS, 0), _SAMPLE, dtype=int)
    return rows[:, np.minimum(places + np.arange(_ORDERS)[:, None], rows.shape[1] - 1)]


def _bits(numbers: Whole) -> NDArray[np.float32]:
    return np.asarray(np.log2(1 + np.abs(numbers.astype(np.float32))).sum(axis=-1))


def _likes(rows: Whole) -> Indices:
    bends, backs = np.diff(_sampled(rows), 2, axis=1)[:, 0], np.zeros(len(rows), np.intp)
    alone = _bits(bends)
    for row in range(1, len(rows)):
        bits = _bits(bends[row] - bends[max(row - _FARTHEST, 0) : row][::-1])
        backs[row] = (1 + bits.argmin()) * (bits.min() < alone[row])
    return backs


def _best_orders(rows: Whole) -> Indices:
    runs = _sampled(rows)
    return np.asarray(np.argmin([_bits(np.diff(runs, k, axis=1)[:, 0]) for k in range(_ORDERS)], 0))
