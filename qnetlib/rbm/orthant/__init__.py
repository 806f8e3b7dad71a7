"""Reflected Brownian motion in the orthant z ≥ 0."""
