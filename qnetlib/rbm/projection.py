"""The projection of Dai and Harrison, for any domain and any basis.

The basic adjoint relationship says that the stationary density, with its boundary densities, is
orthogonal to 𝒜f for every smooth f. Here 𝒜f is the generator applied to f in the interior, and
the derivative of f along the push on each face. So take any ``target`` that is not orthogonal to
the density, and remove from it its projection on the span of finitely many 𝒜f. What is left
approximates the density, up to a constant factor.
"""

from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg

# Up to this many unknowns, a dense factorisation beats iterating.
DIRECT_SIZE = 400


def project(operator: Any, target: np.ndarray) -> np.ndarray:
    """What is left of ``target`` after its projection on the columns of ``operator`` is removed.

    Each column is one 𝒜f in orthonormal coordinates, such as its values at quadrature points
    times the roots of their weights. A dense operator is solved by QR, which does not square
    the condition number, and a sparse one through its normal equations. ``target`` may be a
    matrix, with one target in each column.

    >>> project(np.array([[1.0], [1.0]]), np.array([1.0, 0.0])).round(9)
    array([ 0.5, -0.5])
    """
    if sparse.issparse(operator):
        return _project_sparse(operator, target)
    lengths = np.linalg.norm(operator, axis=0)
    operator = operator / np.where(lengths > 0, lengths, 1)
    return target - operator @ linalg.lstsq(operator, target, lapack_driver="gelsy")[0]


def _project_sparse(operator: Any, target: np.ndarray) -> np.ndarray:
    """A ridge keeps nearly dependent columns apart, and a second pass removes its effect."""
    gram = (operator.T @ operator).toarray(order="F")
    gram[np.diag_indices_from(gram)] *= 1 + 1e-13
    factor = linalg.cho_factor(gram, overwrite_a=True, check_finite=False)
    for _ in range(2):
        target = target - operator @ linalg.cho_solve(
            factor, operator.T @ target, check_finite=False
        )
    return target


def solve_normal(
    gram: Any,
    right: np.ndarray,
    *,
    diagonal: np.ndarray | None = None,
    guess: np.ndarray | None = None,
    rtol: float = 1e-10,
    max_iterations: int = 5000,
) -> np.ndarray:
    """Solve the normal equations ``gram @ x = right``, where gram[i, j] = ⟨𝒜f_i, 𝒜f_j⟩.

    A dense or small matrix is factorised. A large sparse one, or a `LinearOperator` with its
    ``diagonal``, is solved by conjugate gradients with Jacobi's preconditioner, from ``guess``.

    Raises
    ------
    numpy.linalg.LinAlgError
        If the solve breaks down. `refinement.refine` then keeps the last good solve.
    """
    if sparse.issparse(gram) and len(right) <= DIRECT_SIZE:
        gram = gram.toarray()
    if isinstance(gram, np.ndarray):
        return linalg.cho_solve(linalg.cho_factor(gram, check_finite=False), right)
    scale = 1 / (gram.diagonal() if diagonal is None else diagonal)
    jacobi = LinearOperator(gram.shape, lambda x: scale * x, dtype=float)
    solution, failed = cg(gram, right, guess, rtol=rtol, maxiter=max_iterations, M=jacobi)
    if failed:
        raise np.linalg.LinAlgError(f"Conjugate gradients took over {max_iterations} iterations.")
    return solution
