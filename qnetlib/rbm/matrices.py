"""The classes of reflection matrices that decide whether an RBM exists."""

from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from qnetlib.rbm.checks import ROUNDING, Check, numbered, square_matrix
from qnetlib.rbm.structure import balanced, blocks, known_class

# The largest blocks whose 2^d principal submatrices are all examined.
MOST_MINORS = 20
MOST_SUBMATRICES = 14


def is_p_matrix(matrix: ArrayLike) -> Check:
    """Whether every principal minor is positive.

    The diagonal blocks of a block triangular matrix are judged one by one. A block in a known
    class of P-matrices passes at once. Any other has its minors computed, if it has at most 20
    rows, and is otherwise undecided unless a small minor fails.

    >>> is_p_matrix([[1, 2], [1, 1]])
    No. The principal minor on rows 1, 2 is not positive.
    """
    R = square_matrix(matrix, "The matrix")
    if (R.diagonal() <= 0).any():
        return _bad_minor(np.array([R.diagonal().argmin()]))
    R = balanced(R)
    return _all_of([_p_block(R, axes) for axes in blocks(R != 0)])


def is_completely_s(matrix: ArrayLike) -> Check:
    """Whether each principal submatrix S has some u > 0 with Su > 0.

    Then, wherever faces of the orthant meet, some mixture of their pushes leads inward. An RBM
    exists exactly when its reflection matrix is of this kind (Reiman and Williams; Taylor and
    Williams). Every P-matrix is, which settles most cases quickly.

    >>> bool(is_completely_s([[1, 2], [1, 1]]))
    True
    >>> is_completely_s([[1, -2], [-1, 1]])
    No. Where faces 1, 2 meet, no mixture of their pushes leads inward.
    """
    R = square_matrix(matrix, "The matrix")
    if (R.diagonal() <= 0).any():
        return _bad_corner(np.array([R.diagonal().argmin()]))
    R = balanced(R)
    # Positive entries only help, so only cycles of negative ones can do harm.
    return _all_of([_s_block(R, axes) for axes in blocks(R < 0)])


def _all_of(checks: list[Check]) -> Check:
    """The verdict on a matrix, from those on its diagonal blocks."""
    if failed := [check for check in checks if not check]:
        return min(failed, key=lambda check: check.undecided)
    reasons = list(dict.fromkeys(check.reason for check in checks if check.reason))
    if not reasons:
        return Check(True, "Its diagonal is positive, and no cycle of other entries undoes that.")
    if len(checks) == 1:
        return Check(True, f"It {reasons[0]}.")
    return Check(True, f"Each diagonal block is a positive number, or {', or '.join(reasons)}.")


def _p_block(R: np.ndarray, axes: np.ndarray) -> Check:
    if len(axes) == 1:
        return Check(True, "")
    block = R[np.ix_(axes, axes)]
    if name := known_class(block):
        return Check(True, f"is {name}")
    for start in range(0, len(axes), MOST_MINORS):
        if (rows := _failing_minor(block[start:, start:][:MOST_MINORS, :MOST_MINORS])) is not None:
            return _bad_minor(axes[start + rows])
    if len(axes) <= MOST_MINORS:
        return Check(True, "has only positive principal minors")
    if len(pairs := np.argwhere(np.triu(block * block.T, 1) >= 1 - ROUNDING)):
        return _bad_minor(axes[pairs[0]])
    return _too_large(axes)


def _failing_minor(matrix: np.ndarray) -> np.ndarray | None:
    """The rows of a principal minor that is not positive, by Tsatsomeros and Li's recursion.

    A matrix is a P-matrix when its first entry is positive, and both the rest of it and that
    entry's Schur complement are P-matrices. Bit k of a position in the stack says which was taken.
    """
    stack = matrix[None]
    for k in range(len(matrix)):
        pivots = stack[:, 0, 0]
        if pivots.min() <= ROUNDING:
            return np.array([i for i in range(k) if pivots.argmin() >> i & 1] + [k])
        rest = stack[:, 1:, 1:]
        update = stack[:, 1:, :1] * stack[:, :1, 1:] / pivots[:, None, None]
        stack = np.concatenate([rest, rest - update])
    return None


def _s_block(R: np.ndarray, axes: np.ndarray) -> Check:
    if check := _p_block(R, axes):
        return check
    exhaustive = len(axes) <= MOST_SUBMATRICES
    for size in range(2, len(axes) + 1 if exhaustive else 4):
        subsets = np.array(list(combinations(axes, size)))
        stack = R[subsets[:, :, None], subsets[:, None, :]]
        # If all smaller submatrices pass, S fails exactly when S'v ≤ 0 for some v > 0. Then S is
        # singular or S⁻¹ ≤ 0 (Cottle, Habetler and Lemke), so no linear program is needed.
        shifted = stack - ROUNDING * np.eye(size)
        negative = np.linalg.det(shifted) < 0
        inverses = np.linalg.inv(shifted[negative])
        failing = inverses.max(axis=(1, 2)) <= ROUNDING * np.abs(inverses).max(axis=(1, 2))
        if failing.any():
            return _bad_corner(subsets[negative][failing][0])
    if exhaustive:
        return Check(True, "has an inward mixture of pushes at every corner")
    return _too_large(axes)


def _bad_minor(rows: np.ndarray) -> Check:
    reason = f"The principal minor on row{'s' * (len(rows) > 1)} {numbered(rows)} is not positive."
    return Check(False, reason, tuple(rows.tolist()))


def _bad_corner(faces: np.ndarray) -> Check:
    reason = f"Where faces {numbered(faces)} meet, no mixture of their pushes leads inward."
    if len(faces) == 1:
        reason = f"The push on face {numbered(faces)} does not lead inward."
    return Check(False, reason, tuple(faces.tolist()))


def _too_large(axes: np.ndarray) -> Check:
    return Check(
        None,
        f"A block of {len(axes)} rows is in no known class and is too large to search in full. "
        "The submatrices that were tried all pass.",
    )
