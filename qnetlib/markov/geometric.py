"""The rate matrix R of a quasi-birth-death process (QBD)."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import inv


def natural_iterates(up: np.ndarray, local: np.ndarray, down: np.ndarray) -> Iterator[np.ndarray]:
    """R ← (A₀ + R²A₂)(−A₁)⁻¹ from R = 0, without end: the iteration of Zhao and Zheng.

    The blocks A₀, A₁ and A₂ of the generator lead a level up, along and down. The iterates rise to
    the least solution of A₀ + RA₁ + R²A₂ = 0, linearly, and the slower the higher the load.

    Examples
    --------
    >>> steps = natural_iterates(*np.array([[[1.0]], [[-4.0]], [[3.0]]]))
    >>> [round(next(steps).item(), 3) for _ in range(4)]
    [0.25, 0.297, 0.316, 0.325]
    """
    stay = inv(-local)
    rise, fall = up @ stay, down @ stay
    rate = np.zeros_like(up)
    while True:
        rate = rise + rate @ rate @ fall
        yield rate


def reduction_iterates(up: np.ndarray, local: np.ndarray, down: np.ndarray) -> Iterator[np.ndarray]:
    """R of a stable QBD by cyclic reduction, which squares its error at each step, to the last bit.

    Each step censors every other level, and leaves a QBD whose steps are twice as long. It runs on
    blocks shifted to move the eigenvalue 1 of the first-passage matrix G to 0 (He, Meini and Rhee),
    so it stays fast and accurate up to the edge of stability.

    Examples
    --------
    The M/M/1 queue at load 1/3:

    >>> *_, rate = reduction_iterates(*np.array([[[1.0]], [[-4.0]], [[3.0]]]))
    >>> round(rate.item(), 12)
    0.333333333333
    """
    rise, size = up, len(up)
    local = local + up.sum(axis=1, keepdims=True) / size
    down = down - down.sum(axis=1, keepdims=True) / size
    censored, scale = local, abs(local).sum(axis=1)
    for _ in range(64):
        stay = inv(-local)
        stay_down = stay @ down
        excursion = up @ stay_down
        censored = censored + excursion
        yield np.maximum(rise @ inv(-censored), 0)
        if (abs(excursion).sum(axis=1) <= 1e-17 * scale).all():
            return
        stay_up = stay @ up
        local = local + excursion + down @ stay_up
        up, down = up @ stay_up, down @ stay_down
