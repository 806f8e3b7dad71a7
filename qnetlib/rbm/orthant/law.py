"""A stationary law in an orthant, as a Laguerre series."""

from math import factorial

import numpy as np
from numpy.polynomial import laguerre
from scipy.special import comb

from qnetlib.rbm.law import StationaryLaw
from qnetlib.rbm.process import RBM


class OrthantLaw(StationaryLaw):
    """The density Σ_n c_n Π_i L_{n_i}(γ_i z_i) γ_i exp(−γ_i z_i)."""

    def __init__(
        self, rbm: RBM, rates: np.ndarray, rows: np.ndarray, series: np.ndarray, degree: int
    ) -> None:
        self._rates, self._rows, self._series = rates, rows, series
        mean = [self._moment(tuple(unit)) for unit in np.eye(rbm.dimension, dtype=int)]
        delta = -np.linalg.solve(rbm.reflection, rbm.drift)
        super().__init__(rbm, mean, delta, degree, len(rows) - 1)

    def _moment(self, powers: tuple[int, ...]) -> float:
        terms = ((-1.0) ** self._rows * comb(powers, self._rows)).prod(axis=1)
        scale = np.prod([factorial(p) / r**p for p, r in zip(powers, self._rates, strict=True)])
        return float(scale * terms @ self._series)

    def _ratio(self, x: np.ndarray) -> np.ndarray:
        terms = np.ones((len(x), len(self._rows)))
        for i, column in enumerate(self._rows.T):
            terms *= laguerre.lagvander(x[:, i], self.degree)[:, column]
        return terms @ self._series

    def _density(self, points: np.ndarray) -> np.ndarray:
        x = (points * self._rates).clip(0, 700)
        return (points >= 0).all(axis=1) * self._ratio(x) * (self._rates * np.exp(-x)).prod(axis=1)

    def _along(self, axis: int) -> np.ndarray:
        return self._series[self._rows.sum(axis=1) == self._rows[:, axis]]

    def _marginal(self, axis: int, x: np.ndarray) -> np.ndarray:
        y = (x * self._rates[axis]).clip(0, 700)
        return (x >= 0) * laguerre.lagval(y, self._along(axis)) * self._rates[axis] * np.exp(-y)

    def _tail(self, axis: int, x: np.ndarray) -> np.ndarray:
        y = (x * self._rates[axis]).clip(0, 700)
        return laguerre.lagval(y, -np.diff(self._along(axis), append=0)) * np.exp(-y)

    def _negative_mass(self) -> float:
        x = np.random.default_rng(0).exponential(size=(4000, len(self._rates)))
        return float(np.maximum(-self._ratio(x), 0).mean())
