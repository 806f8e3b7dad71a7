"""Questions that span the methods: which to use, how they compare, and what a change would do."""

from qnetlib.analysis.choice import analyze
from qnetlib.analysis.comparison import compare
from qnetlib.analysis.sweeps import sweep

__all__ = ["analyze", "compare", "sweep"]
