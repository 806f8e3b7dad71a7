"""Plots, diagrams and widgets."""

from qnetlib.display.diagrams import diagram
from qnetlib.display.sliders import explore
from qnetlib.display.style import COLORS, PALETTE, use_style

__all__ = ["COLORS", "PALETTE", "diagram", "explore", "use_style"]
