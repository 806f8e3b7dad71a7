"""Repeat a solve until the settings that depend on its answer stop moving."""

from collections.abc import Callable

import numpy as np


def settle(
    update: Callable[[np.ndarray], np.ndarray], settings: np.ndarray, tol: float, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """Solve x = update(x). Returns the last x that was tried, and its update.

    Plain repetition swings to and fro when buffers are small, and can diverge. So each step is
    shortened by Aitken's rule, the secant method along the last move.

    Examples
    --------
    >>> settle(lambda x: 3 - 2 * x, np.zeros(1), 1e-9, 20)[0].round(6)
    array([1.])
    """
    share, gap = 1.0, None
    for done in range(1, most + 1):
        previous, gap = gap, update(settings) - settings
        if np.abs(gap).max() <= tol or done == most:
            break
        if previous is not None and (change := gap - previous).any():
            share = np.clip(-share * previous @ change / (change @ change), 0.1, 1.5)
        settings = settings + share * gap / max(1, np.abs(share * gap).max())
    return settings, settings + gap
