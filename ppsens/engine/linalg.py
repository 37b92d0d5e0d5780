"""Stacks of small matrices, (runs, n, n). A bad matrix gives NaN and spares the others.

Two states are the common case, where closed forms take a tenth of LAPACK's time.
"""

import numpy as np


def eigenvalues(matrices: np.ndarray) -> np.ndarray:
    """(runs, n), complex, in no order."""
    result = np.full(matrices.shape[:2], np.nan, complex)
    if matrices.shape[1] != 2:
        finite = np.isfinite(matrices).all(axis=(1, 2))
        result[finite] = np.linalg.eigvals(matrices[finite])
        return result
    (a, b), (c, d) = matrices.transpose(1, 2, 0)
    with np.errstate(all="ignore"):
        half_trace = 0.5 * (a + d)
        discriminant = 0.25 * (a - d) ** 2 + b * c
        root = np.sqrt(abs(discriminant))
        large = half_trace + np.copysign(root, half_trace)
        # The difference would cancel, so the product of the two gives the small one.
        small = np.where(large == 0, 0, (a * d - b * c) / large)
    real = discriminant >= 0
    result.real[:, 0] = np.where(real, large, half_trace)
    result.real[:, 1] = np.where(real, small, half_trace)
    result.imag[:, 0] = np.where(real, 0, root)
    result.imag[:, 1] = -result.imag[:, 0]
    result[~np.isfinite(discriminant)] = np.nan
    return result


def leading_of_two(matrix: np.ndarray) -> np.ndarray:
    """The larger real part of the eigenvalues of (2, 2, runs)."""
    (a, b), (c, d) = matrix
    half_trace = 0.5 * (a + d)
    root = np.sqrt(np.maximum(0.25 * (a - d) ** 2 + b * c, 0))
    cancels = (half_trace < 0) & (root > 0)
    return np.where(cancels, (a * d - b * c) / (half_trace - root), half_trace + root)


def solve(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """x with matrices @ x = vectors, where vectors and x are (n, runs)."""
    with np.errstate(all="ignore"):
        if matrices.shape[1] == 2:
            (a, b), (c, d) = matrices.transpose(1, 2, 0)
            first, second = vectors
            return np.array([d * first - b * second, a * second - c * first]) / (a * d - b * c)
        result = np.full(vectors.shape, np.nan)
        regular = np.isfinite(np.linalg.slogdet(matrices).logabsdet)
        solutions = np.linalg.solve(matrices[regular], vectors.T[regular, :, None])
        result[:, regular] = solutions[:, :, 0].T
        return result
