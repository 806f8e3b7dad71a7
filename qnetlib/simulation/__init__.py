"""Discrete-event simulation of any network: one compiled event loop, and its statistics."""

from qnetlib.simulation.api import simulate
from qnetlib.simulation.path import SamplePath
from qnetlib.simulation.ranking import rank_disciplines

__all__ = ["SamplePath", "rank_disciplines", "simulate"]
