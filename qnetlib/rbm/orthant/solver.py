"""The stationary law in an orthant, by projection."""

from math import comb

import numpy as np

from qnetlib.errors import UnsupportedError
from qnetlib.rbm.orthant.laguerre import adjoint_matrix, indices
from qnetlib.rbm.orthant.law import OrthantLaw
from qnetlib.rbm.process import RBM
from qnetlib.rbm.projection import project
from qnetlib.rbm.refinement import ladder, refine


def solve(rbm: RBM, tol: float, degree: int | None, max_size: int | None) -> OrthantLaw:
    """Refine the total degree of a Laguerre basis."""
    d, R = rbm.dimension, rbm.reflection / rbm.reflection.diagonal()
    if (rbm.covariance.diagonal() <= 0).any():
        raise UnsupportedError("An axis of the RBM has no variance. Use qn.simulate.")
    rates = -2 * np.linalg.solve(R, rbm.drift) / rbm.covariance.diagonal()
    sigma = rbm.covariance * np.outer(rates, rates)
    data = rbm.drift * rates, sigma, R * rates[:, None] / rates, sigma.diagonal() / 2

    def at(n: int) -> OrthantLaw:
        operator = adjoint_matrix(*data, n)
        target = np.zeros(operator.shape[0])
        target[0] = 1
        left = project(operator, target)
        rows = indices(d, n)
        return OrthantLaw(rbm, rates, rows, left[: len(rows)] / left[0], n)

    top = max(n for n in range(1, 41) if n == 1 or comb(n + d, d) <= (max_size or 3100))
    return refine(at, ladder(degree or top), None if degree else tol)
