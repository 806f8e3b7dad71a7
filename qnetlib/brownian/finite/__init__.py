"""Open networks with finite buffers, as a reflected Brownian motion in a box."""

from qnetlib.brownian.finite.allocation import Allocation, allocate_buffers
from qnetlib.brownian.finite.data import FiniteData, finite_data
from qnetlib.brownian.finite.procedure import approximate_finite

__all__ = ["Allocation", "FiniteData", "allocate_buffers", "approximate_finite", "finite_data"]
