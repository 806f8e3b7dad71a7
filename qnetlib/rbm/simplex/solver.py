"""The projection of Dai and Harrison's appendix, at one degree."""

from typing import TYPE_CHECKING

import numpy as np

from qnetlib.errors import ModelError
from qnetlib.rbm.projection import solve_normal
from qnetlib.rbm.refinement import ladder
from qnetlib.rbm.simplex.law import SimplexLaw
from qnetlib.rbm.simplex.monomials import Monomials, basis_size
from qnetlib.rbm.simplex.reference import Reference

if TYPE_CHECKING:
    from qnetlib.rbm.simplex.process import SimplexRBM

REFERENCES = ("exponential", "uniform")
MAX_SIZE = 4400
# Beyond this degree, rounding in the normal equations outweighs what more functions add.
MAX_DEGREE = 22
# The exact law does not depend on the reference density, but a sequence of projections can stall
# near it. So the error estimates add DOUBT times the effect of making the reference WIDER.
WIDER, DOUBT = 1.3, 3.0


def degrees(dimension: int, max_size: int | None = None, degree: int | None = None) -> list[int]:
    """The degrees to try: up to ``degree``, or as far as ``max_size`` unknowns allow.

    >>> degrees(12)
    [1, 2, 3, 4, 5]
    """
    if degree and degree > MAX_DEGREE:
        raise ModelError(f"In a simplex the degree is {MAX_DEGREE} at most, not {degree}.")
    limit = (max_size or MAX_SIZE) + 1
    fitting = sum(basis_size(dimension, n) <= limit for n in range(1, MAX_DEGREE + 1))
    return ladder(degree or fitting) if degree or fitting else []


def solve(rbm: "SimplexRBM", degree: int, reference: Reference) -> SimplexLaw:
    """The density nearest to the reference that meets the basic adjoint relationship.

    The relationship is imposed for all polynomials f up to ``degree``. With the operators
    𝒜f = (𝒢f, 𝒟_1 f, …, 𝒟_d f), the density is the reference less the weights times 𝒜g, where g
    solves the normal equations ⟨𝒜g, 𝒜f⟩ = ∫ 𝒜f dq. By (A.1) the work is done in the unit simplex,
    with the drift multiplied by the total.
    """
    basis = Monomials(degree, reference.rates, reference.scales)
    inside = basis.of_degree(degree - 1)
    volume = basis.of_degree(0).integrals[0]
    generator = basis.generator(rbm.drift * rbm.total, rbm.covariance)
    gram = generator.T @ (generator.T @ inside.gram()).T
    residual = inside.integrals @ generator
    faces = []
    for j, (height, weight) in enumerate(zip(reference.heights, reference.weights, strict=True)):
        face, scale = inside.face(j), basis.scales[j]
        push = basis.derivative(rbm.reflection[:, j])[inside.powers[:, j] == 0]
        gram += push.T @ (push.T @ (weight * scale * face.gram())).T
        flux = scale * face.integrals @ push
        residual += height * flux
        faces.append((height * scale * face.of_degree(0).integrals[0], weight * flux))
    # The constants solve 𝒜f = 0. Leaving out the power of the largest coordinate removes them.
    g = _solve_without(basis.powers[:, reference.rates.argmin()].argmax(), gram, residual)
    correction = -(generator @ g)
    mass = volume + inside.integrals @ correction
    if not mass > 0:
        raise np.linalg.LinAlgError("The projected density has no mass left.")
    rates = np.array([start - flux @ g for start, flux in faces]) / (mass * rbm.total)
    return SimplexLaw(rbm, inside, correction, mass, rates)


def _solve_without(left_out: np.intp, gram: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve with one unknown at 0. The least ridge that lets Cholesky through absorbs rounding."""
    gram[left_out], gram[:, left_out], right[left_out] = 0, 0, 0
    scale = 1 / np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), np.inf))
    gram *= scale
    gram *= scale[:, None]
    for ridge in (1e-15, 1e-14, 1e-13, 1e-12):
        np.fill_diagonal(gram, 1 + ridge)
        try:
            return scale * solve_normal(gram, scale * right)
        except np.linalg.LinAlgError:
            continue
    raise np.linalg.LinAlgError("The normal equations are singular in floating point.")
