"""Closed networks, which hold their number of jobs constant: QNET after Dai and Harrison."""

from qnetlib.brownian.closed.curve import least_population, population_curve
from qnetlib.brownian.closed.data import ClosedData, closed_data
from qnetlib.brownian.closed.methods import approximate_closed

__all__ = [
    "ClosedData",
    "approximate_closed",
    "closed_data",
    "least_population",
    "population_curve",
]
