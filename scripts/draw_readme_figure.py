"""Draw the picture at the top of the README."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import qnetlib as qn
from qnetlib.display import COLORS, use_style

use_style()
line = qn.Network.line(["mill", "furnace", "mill"], means=[0.2, 0.9, 0.7], discipline="lbfs")
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.4), width_ratios=[1, 1.1])
qn.diagram(line, left).set_title("")

loads, here = np.linspace(0.05, 0.9, 35), {"workers": 1}
curve = {"ax": right, "marker": "", "yerr": None, "color": COLORS["approximate"]}
qn.sweep(line, "load", loads, "naive", **here).plot(label="the papers' QNET", ls=":", **curve)
qn.sweep(line, "load", loads, **here).plot(**curve)
exact = qn.sweep(line, "load", [0.2, 0.4, 0.6, 0.8], "exact", tol=1e-3, **here)
exact.plot(ax=right, ls="", marker="s", color=COLORS["exact"])
simulated = qn.sweep(line, "load", [0.1, 0.3, 0.5, 0.7, 0.85, 0.9], "simulate", seed=1, **here)
simulated.plot(ax=right, ls="", color=COLORS["simulated"])
figure.savefig(Path(__file__).resolve().parents[1] / "docs" / "images" / "overview.png", dpi=110)
