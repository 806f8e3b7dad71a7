"""Reflected Brownian motion in a simplex, after Dai and Harrison."""

from qnetlib.rbm.simplex.process import SimplexRBM

__all__ = ["SimplexRBM"]
