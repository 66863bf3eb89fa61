"""Stands for NumPy's, which takes long to compile and, on matrices this small, is slower."""

import numpy as np

from bpr.arrays import Array
from bpr.jit.compiler import kernel


@kernel
def dot(a: Array, b: Array) -> float:
    """`a @ b`, over the shorter of the two."""
    total = 0.0
    for i in range(min(len(a), len(b))):
        total += a[i] * b[i]
    return total


@kernel
def add(target: Array, scale: float, vector: Array) -> None:
    """`target += scale * vector`, over the shorter of the two."""
    for i in range(min(len(target), len(vector))):
        target[i] += scale * vector[i]


@kernel
def assign(target: Array, vector: Array) -> None:
    """`target[:] = vector`, over the shorter of the two."""
    for i in range(min(len(target), len(vector))):
        target[i] = vector[i]


@kernel
def times(A: Array, x: Array) -> Array:
    """`A @ x`, with `x` cut or padded with zeros to fit."""
    result = np.zeros(len(A))
    for i in range(len(A)):
        for j in range(min(A.shape[1], len(x))):
            result[i] += A[i, j] * x[j]
    return result


@kernel
def transposed(A: Array) -> Array:
    """A copy of `A.T`."""
    result = np.zeros((A.shape[1], len(A)))
    for i in range(len(A)):
        for j in range(A.shape[1]):
            result[j, i] = A[i, j]
    return result


@kernel
def product(A: Array, B: Array) -> Array:
    """`A @ B`, over the shorter of the two inner sizes."""
    result = np.zeros((len(A), B.shape[1]))
    for i in range(len(A)):
        for k in range(min(A.shape[1], len(B))):
            factor = A[i, k]
            if factor != 0:  # many are
                for j in range(B.shape[1]):
                    result[i, j] += factor * B[k, j]
    return result


@kernel
def inverse(A: Array, ridge: float) -> Array:
    """Of `A + ridge I`, cut to a square. Gauss-Jordan with no pivoting suits a positive matrix."""
    result, n = np.zeros((len(A), len(A))), len(A)
    for k in range(n):
        assign(result[k], A[k])
        result[k, k] += ridge
    for k in range(n):
        pivot, result[k, k] = 1.0 / result[k, k], 1.0
        for j in range(n):
            result[k, j] *= pivot
        for i in range(n):
            if i != k:
                factor, result[i, k] = result[i, k], 0.0
                for j in range(n):
                    result[i, j] -= factor * result[k, j]
    return result
