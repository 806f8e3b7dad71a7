"""Queueing networks without product form: Brownian, exact and simulated answers.

Names load on first use, so that ``import qnetlib`` and ``qnet --help`` are instant.
"""

from importlib import import_module
from typing import Any

from qnetlib.errors import (
    ConvergenceWarning,
    DeadlockError,
    ModelError,
    QnetError,
    UnstableError,
    UnsupportedError,
)

_HOMES = {
    "Network": "network.model",
    "Product": "network.product",
    "Breakdown": "network.times",
    "Result": "network.result",
    "paper_table": "network.bundle",
    "load": "network.files",
    "save": "network.files",
    "examples": "network.files",
    "estimate_times": "network.files",
    "RBM": "rbm",
    "approximate": "brownian",
    "brownian_data": "brownian",
    "population_curve": "brownian.closed",
    "least_population": "brownian.closed",
    "allocate_buffers": "brownian.finite",
    "solve_exact": "markov",
    "simulate": "simulation",
    "rank_disciplines": "simulation",
    "analyze": "analysis",
    "compare": "analysis",
    "sweep": "analysis",
    "diagram": "display",
}

__all__ = [
    "ConvergenceWarning",
    "DeadlockError",
    "ModelError",
    "QnetError",
    "UnstableError",
    "UnsupportedError",
]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'qnetlib' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"qnetlib.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__all__)
