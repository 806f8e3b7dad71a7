"""Products of Laguerre polynomials, and the basic adjoint relationship written in them.

Under the reference density Π γ_i exp(−γ_i z_i), the products L_n(z) = Π L_{n_i}(γ_i z_i) are
orthonormal. The test functions are products of the differences L_k − L_{k−1}, which vanish at 0
and have the derivative −L_{k−1}.
"""

from functools import lru_cache
from math import comb

import numpy as np
from scipy import sparse


@lru_cache(maxsize=32)
def indices(d: int, degree: int) -> np.ndarray:
    """All multi-indices of total degree at most ``degree``, in the order of `position`."""
    rows = np.arange(degree + 1)[:, None]
    for _ in range(d - 1):
        total = rows.sum(axis=1)
        rows = np.concatenate(
            [np.column_stack([rows[total <= n], n - total[total <= n]]) for n in range(degree + 1)]
        )
    return rows


def position(rows: np.ndarray) -> np.ndarray:
    """Where each multi-index stands in `indices`, whatever the degree."""
    sums = rows.cumsum(axis=1)
    top, d = int(sums.max(initial=0)), rows.shape[1]
    table = np.array([[comb(s + i, i + 1) for i in range(d)] for s in range(top + 1)])
    return table[sums, np.arange(d)].sum(axis=1)


def adjoint_matrix(
    theta: np.ndarray, sigma: np.ndarray, R: np.ndarray, weights: np.ndarray, degree: int
) -> sparse.csr_array:
    """Column n is 𝒜L_n, for unit rates: the interior's coefficients, then each face's."""
    d = len(theta)
    rows = indices(d, degree)
    size = len(rows)
    slopes, faces = [], []
    for i in range(d):
        column = np.repeat(np.arange(size), rows[:, i])
        lower = rows[column]
        lower[:, i] = np.arange(len(column)) - np.repeat(
            rows[:, i].cumsum() - rows[:, i], rows[:, i]
        )
        slopes.append(
            sparse.csr_array((-np.ones(len(column)), (position(lower), column)), (size, size))
        )
        flat = rows.copy()
        flat[:, i] = 0
        faces.append(
            sparse.csr_array((np.ones(size), (position(flat), np.arange(size))), (size, size))
        )
    inside = sum(
        theta[i] * slopes[i] + slopes[i] @ sum(sigma[i, j] / 2 * slopes[j] for j in range(d))
        for i in range(d)
    )
    pushes = [weights[j] * faces[j] @ sum(R[i, j] * slopes[i] for i in range(d)) for j in range(d)]
    return sparse.vstack([inside, *pushes], format="csr")[:, 1:]
