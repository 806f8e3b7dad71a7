"""Exact answers from Markov chains."""
