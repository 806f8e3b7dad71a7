"""One linear solve in any arithmetic: fractions, floats or mpmath numbers."""

from typing import Any

import numpy as np


def null_vector(rows: Any, scale: Any) -> np.ndarray:
    """The x with ``rows @ x = 0`` and ``scale @ x = 1``, by Gaussian elimination.

    Examples
    --------
    >>> null_vector([[1.0, -3.0]], [1.0, 1.0]).tolist()
    [0.75, 0.25]
    """
    size = len(scale)
    system = np.array([*([*row, 0] for row in rows), [*scale, 1]], dtype=object)
    for k in range(size):
        pivot = k + int(np.argmax(abs(system[k:, k])))
        system[[k, pivot]] = system[[pivot, k]]
        system[k, k:] /= system[k, k]
        system[k + 1 :, k:] -= np.outer(system[k + 1 :, k], system[k, k:])
    solution = system[:, -1]
    for k in reversed(range(size)):
        solution[:k] -= system[:k, k] * solution[k]
    return solution
