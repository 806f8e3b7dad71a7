"""A law in an orthant known through states along a path. It answers as a `Series` does."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Sample:
    """Equally likely states, one a row."""

    states: np.ndarray

    def moment(self, powers: np.ndarray) -> float:
        """E[Π Z_i^powers_i]."""
        used = powers > 0
        return float((self.states[:, used] ** powers[used]).prod(axis=1).mean())

    def density(self, points: np.ndarray) -> np.ndarray:
        """A Gaussian kernel estimate, mirrored in the faces so that no mass leaves the orthant."""
        states = self.states[:: 1 if self.states.shape[1] == 1 else 8]
        n, d = states.shape
        width = states.mean(axis=0) * n ** (-1 / (d + 4))
        states, inside = states / width, (points >= 0).all(axis=1)
        heights = [
            (np.exp(-((x - states) ** 2) / 2) + np.exp(-((x + states) ** 2) / 2))
            .prod(axis=1)
            .mean()
            for x in (points / width).clip(0, 1e9)
        ]
        return inside * np.array(heights) / np.prod(width * np.sqrt(2 * np.pi))

    def marginal(self, axis: int) -> "Sample":
        """The law of one coordinate."""
        return Sample(self.states[:, [axis]])

    def tail(self, z: np.ndarray) -> np.ndarray:
        """P(Z > z), for a sample in one dimension."""
        return 1 - np.searchsorted(np.sort(self.states[:, 0]), z, side="right") / len(self.states)

    def negative_mass(self) -> float:
        """A sample has none."""
        return 0.0
