"""When the stationary law in an orthant is a product of exponentials."""

import numpy as np
from numpy.typing import ArrayLike

from qnetlib.errors import ModelError
from qnetlib.rbm.checks import ROUNDING, Check, covariance_matrix, square_matrix


def is_skew_symmetric(covariance: ArrayLike, reflection: ArrayLike) -> Check:
    """Whether 2Σ = RD⁻¹Λ + ΛD⁻¹R', where D and Λ are the diagonals of R and Σ.

    This is Harrison and Williams's condition for the coordinates to be independent exponentials
    in the long run. The witness is the left side less the right, over 2√(Σ_ii Σ_jj): by how
    much each correlation misses.

    >>> is_skew_symmetric([[1, 0], [0, 1]], [[1, 0], [-1, 1]])
    No. Axes 1, 2 have covariance 0, and a product form needs -0.5.
    """
    R = square_matrix(reflection, "The reflection matrix")
    sigma = covariance_matrix(covariance, len(R))
    if (R.diagonal() <= 0).any():
        raise ModelError("The reflection matrix must have a positive diagonal.")
    half = R / R.diagonal() * sigma.diagonal() / 2
    needed = half + half.T
    scale = np.sqrt(np.outer(sigma.diagonal(), sigma.diagonal()))
    miss = (sigma - needed) / np.where(scale > 0, scale, np.abs(needed) + 1e-300)
    if np.abs(miss).max() <= ROUNDING:
        return Check(True, "Every covariance is the one that a product form needs.", (), miss)
    i, j = sorted(divmod(int(np.abs(miss).argmax()), len(R)))
    reason = (
        f"Axes {i + 1}, {j + 1} have covariance {sigma[i, j]:.6g}, and a product form needs "
        f"{needed[i, j]:.6g}."
    )
    return Check(False, reason, (i, j), miss)
