"""Which products of one-dimensional functions are in use."""

from functools import cache

import numpy as np


class IndexSet:
    """Multi-indices n, one a row, starting at 0. With any n the set holds all that are below it.

    >>> IndexSet.up_to(2, dimension=2).rows.tolist()
    [[0, 0], [1, 0], [0, 1], [2, 0], [1, 1], [0, 2]]
    """

    def __init__(self, rows: np.ndarray) -> None:
        self.rows = rows
        # A row is looked up by a linear hash, so that a neighbour's key is one addition away.
        self._strides = _strides(rows.shape[1])
        self._keys = rows @ self._strides
        self._order = np.argsort(self._keys)
        self._sorted = self._keys[self._order]

    @classmethod
    def up_to(cls, degree: int, dimension: int) -> "IndexSet":
        """All multi-indices whose entries add to ``degree`` at most."""
        indices = cls(np.zeros((1, dimension), dtype=np.int64))
        for _ in range(degree):
            indices = indices.widened()
        return indices

    def __len__(self) -> int:
        return len(self.rows)

    def moved(
        self, positions: np.ndarray, axis: np.ndarray | int, by: np.ndarray | int
    ) -> np.ndarray:
        """Where the rows at ``positions`` end up when their entry on ``axis`` changes ``by``."""
        keys = self._keys[positions] + by * self._strides[axis]
        return self._order[np.searchsorted(self._sorted, keys)]

    def widened(self) -> "IndexSet":
        """This set, followed by every index whose lower neighbours are all in it."""
        d = self.rows.shape[1]
        keys, first, lower_neighbours = np.unique(
            self._keys[:, None] + self._strides, return_index=True, return_counts=True
        )
        rows = self.rows[first // d]
        rows[np.arange(len(rows)), first % d] += 1
        new = (lower_neighbours == (rows > 0).sum(axis=1)) & ~np.isin(keys, self._keys)
        return IndexSet(np.concatenate([self.rows, rows[new][np.argsort(first[new])]]))

    def best(self, scores: np.ndarray, size: int) -> "IndexSet":
        """The ``size`` indices of highest score. Each scores at least as high as any above it."""
        scores = scores.copy()
        children, axes = np.nonzero(self.rows)
        parents = self.moved(children, axes, -1)
        while (scores[parents] < scores[children]).any():
            np.maximum.at(scores, parents, scores[children])
        return IndexSet(self.rows[np.lexsort((self.rows.sum(axis=1), -scores))[:size]])


@cache
def _strides(dimension: int) -> np.ndarray:
    return np.random.default_rng(0).integers(1, 2**62, dimension)
