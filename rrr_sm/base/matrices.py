"""Symmetric matrices that may be singular, and whose rows are in mixed units."""

from __future__ import annotations

import numpy as np

from rrr_sm.core.types import Array


def scaled_eigh(matrix: Array) -> tuple[Array, Array, Array]:
    """Eigenvalues and vectors after dividing rows and columns by ``sizes``, and those sizes.

    The sizes are the roots of the diagonal, or 1 where it is zero, so units change no eigenvalue.
    """
    sizes = np.sqrt(np.abs(np.diag(matrix)))
    sizes = np.where(sizes > 0, sizes, 1.0)
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2 / np.outer(sizes, sizes))
    return values, vectors, sizes


def scaled_inverse(matrix: Array, floor: float = 1e-13) -> tuple[Array, Array]:
    """The inverse over the scaled eigenvalues above ``floor``, and which rows touch the others."""
    values, vectors, sizes = scaled_eigh(matrix)
    kept = values > floor
    axes = vectors[:, kept] / sizes[:, None]
    return axes / values[kept] @ axes.T, np.square(vectors[:, ~kept]).sum(axis=1) > 1e-4
