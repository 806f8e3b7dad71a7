"""The projection of Dai and Harrison, for any domain and any basis.

The basic adjoint relationship says that the stationary density, with its boundary densities, is
orthogonal to 𝒜f for every smooth f. Here 𝒜f is the generator applied to f in the interior, and
the derivative of f along the push on each face. So take any ``target`` that is not orthogonal to
the density, and remove from it its projection on the span of finitely many 𝒜f. What is left
approximates the density, up to a constant factor.
"""

from typing import Any

import numpy as np
from scipy import linalg


def project(operator: Any, target: np.ndarray) -> np.ndarray:
    """What is left of ``target`` after its projection on the columns of ``operator`` is removed.

    Each column of the sparse ``operator`` is one 𝒜f in orthonormal coordinates. ``target`` may
    hold several targets, one a column. A ridge keeps nearly dependent columns apart, and a second
    pass removes its effect.

    >>> from scipy.sparse import csc_array
    >>> project(csc_array([[1.0], [1.0]]), np.array([1.0, 0.0])).round(9)
    array([ 0.5, -0.5])
    """
    gram = (operator.T @ operator).toarray(order="F")
    gram[np.diag_indices_from(gram)] *= 1 + 1e-13
    factor = linalg.cho_factor(gram, overwrite_a=True, check_finite=False)
    for _ in range(2):
        weights = linalg.cho_solve(factor, operator.T @ target, check_finite=False)
        target = target - operator @ weights
    return target


def solve_normal(gram: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The weights of the projection, for a domain that knows gram[i, j] = ⟨𝒜f_i, 𝒜f_j⟩ directly.

    If the matrix is singular in floating point this raises `numpy.linalg.LinAlgError`, and
    `refinement.refine` then keeps the last good solve.
    """
    return linalg.cho_solve(linalg.cho_factor(gram, check_finite=False), right)
