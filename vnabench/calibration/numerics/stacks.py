"""Stacks (F,n,n) of small matrices, laid out so that numpy's inner loops run along frequency.

Its own routines take one matrix at a time, which for a few rows is mostly overhead.
"""

import numpy as np

from vnabench.network.arrays import Complex, Real
from vnabench.network.uncertainty import Array

# From these sizes on, numpy's own routines are as quick.
_LARGE_PRODUCT, _LARGE_SYSTEM = 7, 33
# They are also the quicker for so few matrices.
_FEW = 100


def taken(array: Array, rows: Array | slice) -> Array:
    """Return `array[rows]`. Indexing with an array would lay frequency outermost."""
    if isinstance(rows, slice):
        return array[rows]
    indices = np.flatnonzero(rows) if rows.dtype == bool else rows
    return np.asarray(array.T.take(indices, axis=-1).T)


def diagonal(matrices: Array) -> Array:
    """Return a writable view of the diagonals."""
    return np.asarray(np.einsum("...ii->...i", matrices))


def product(left: Array, right: Array) -> Array:
    """Return `left @ right`."""
    if min(left.shape[-2:] + right.shape[-1:]) >= _LARGE_PRODUCT or left.shape[-3] < _FEW:
        return np.asarray(np.ascontiguousarray(left) @ np.ascontiguousarray(right))
    total = left[..., :, 0, None] * right[..., None, 0, :]
    for k in range(1, left.shape[-1]):
        total += left[..., :, k, None] * right[..., None, k, :]
    return np.asarray(total)


def inverse(matrices: Array) -> Complex:
    """Invert a stack of matrices; one that is singular gives NaN, and spoils no other."""
    try:
        return np.asfortranarray(np.linalg.inv(matrices))
    except np.linalg.LinAlgError:
        singular = ~(np.abs(np.linalg.slogdet(matrices).sign) > 0)[..., None, None]
        regular = np.where(singular, np.eye(matrices.shape[-1]), matrices)
        return np.where(singular, np.nan, np.linalg.inv(regular))


def definite_inverse(matrices: Complex) -> Complex:
    """Invert matrices that are Hermitian and positive definite."""
    return _inverted(*_factors(matrices)) if _is_worthwhile(matrices) else inverse(matrices)


def definite_solution(matrices: Complex, vector: Complex) -> Complex:
    """Return x (F,n) with `matrices @ x = vector` (n,), for matrices as in `definite_inverse`."""
    if not _is_worthwhile(matrices):
        return np.asfortranarray(np.linalg.solve(matrices, vector))
    return _solved(*_factors(matrices), np.repeat(vector[:, None], len(matrices), axis=1))


def definite_step(matrices: Complex, vectors: Complex, last: int) -> tuple[Complex, Real]:
    """Return the solutions (F,n), and the trace (F,) of the inverse's `last` rows and columns."""
    if not _is_worthwhile(matrices):
        inverses = inverse(matrices)
        trace = diagonal(inverses).real[:, matrices.shape[-1] - last :].sum(axis=1)
        return (inverses * vectors[:, None]).sum(axis=-1), trace
    lower, scales = _factors(matrices)
    corner = np.s_[len(lower) - last :]
    trace = diagonal(_inverted(lower[corner, corner], scales[corner])).real.sum(axis=1)
    return _solved(lower, scales, np.array(vectors.T, order="C")), trace


def _is_worthwhile(matrices: Complex) -> bool:
    return matrices.shape[-1] < _LARGE_SYSTEM and len(matrices) >= _FEW


def _inverted(lower: Complex, scales: Complex) -> Complex:
    result = np.empty_like(lower)
    # Each row of the inverse follows from the rows below it.
    for k in reversed(range(len(lower))):
        rest, column = result[k + 1 :, k + 1 :], lower[k + 1 :, k] * -1
        below = np.sum(rest * column, axis=1, out=result[k + 1 :, k])
        beside = np.conjugate(below, out=result[k, k + 1 :])
        result[k, k] = scales[k] + (beside * column).sum(axis=0).real
    return result.transpose(2, 0, 1)


def _solved(lower: Complex, scales: Complex, x: Complex) -> Complex:
    for k in range(len(x) - 1):
        x[k + 1 :] -= lower[k + 1 :, k] * x[k]
    x *= scales
    for k in range(len(x) - 1, 0, -1):
        x[:k] -= lower[k, :k].conj() * x[k]
    return x.T


def _factors(matrices: Complex) -> tuple[Complex, Complex]:
    """Return L (n,n,F) below its diagonal of ones, and 1/D (n,F), of the product L D L^H."""
    given = matrices.transpose(1, 2, 0)
    lower, upper = np.empty((2, *given.shape), complex)
    scales = np.empty(given.shape[1:], complex)
    for k in range(len(given)):
        column = given[k:, k] - (lower[k:, :k] * upper[k, :k]).sum(axis=1)
        scales[k] = 1 / column[0].real
        np.conjugate(column, out=upper[k:, k])
        np.multiply(column, scales[k], out=lower[k:, k])
    return lower, scales
