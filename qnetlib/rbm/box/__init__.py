"""Reflected Brownian motion in a box, by polynomials or by cubic Hermite elements."""

from qnetlib.rbm.box.process import BoxRBM

__all__ = ["BoxRBM"]
