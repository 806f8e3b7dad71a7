"""Reflected Brownian motion in an orthant, a simplex or a box. Nothing here knows of queues."""

from qnetlib.rbm.checks import Check
from qnetlib.rbm.law import StationaryLaw
from qnetlib.rbm.matrices import is_completely_s, is_p_matrix
from qnetlib.rbm.orthant.product_form import is_skew_symmetric
from qnetlib.rbm.orthant.recurrence import is_positive_recurrent
from qnetlib.rbm.process import RBM

__all__ = [
    "RBM",
    "Check",
    "StationaryLaw",
    "is_completely_s",
    "is_p_matrix",
    "is_positive_recurrent",
    "is_skew_symmetric",
]
