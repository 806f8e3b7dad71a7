"""The data (θ, Σ, R) of a network's Brownian model."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from qnetlib.rbm import RBM


@dataclass(frozen=True, eq=False, repr=False)
class BrownianData:
    """The drift θ, covariance Σ and reflection matrix R of an RBM in an orthant.

    Closed networks and finite buffers extend it to their own domains.

    Attributes
    ----------
    drift, covariance, reflection
        numpy arrays, or sympy matrices if ``symbols`` is not empty. Stations come in the
        network's order.
    symbols
        The value in the network of each sympy symbol.
    """

    drift: Any
    covariance: Any
    reflection: Any
    symbols: dict[Any, float] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        if self.symbols:
            import sympy

            for name in ("drift", "covariance", "reflection"):
                vars(self)[name] = sympy.Matrix(vars(self)[name]).applyfunc(sympy.expand)

    def numbers(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """θ, Σ and R as floats, with any symbols at their values in the network."""
        parts = (self.drift, self.covariance, self.reflection)
        drift, covariance, reflection = (
            np.array(part.subs(self.symbols) if self.symbols else part, dtype=float)
            for part in parts
        )
        return drift.ravel(), covariance, reflection

    def rbm(self) -> "RBM":
        """The reflected Brownian motion with these data."""
        from qnetlib.rbm import RBM

        return RBM.orthant(*self.numbers())

    def _parts(self) -> dict[str, Any]:
        return {"θ": self.drift, "Σ": self.covariance, "R": self.reflection}

    def __repr__(self) -> str:
        def text(part: Any) -> str:
            if self.symbols:
                return str(part.tolist())
            return np.array2string(part.round(14) + 0.0, precision=6, prefix="R = ")

        return "\n".join(f"{name} = {text(part)}" for name, part in self._parts().items())

    def _repr_latex_(self) -> str | None:
        if not self.symbols:
            return None
        import sympy

        letters = {"θ": r"\theta", "Σ": r"\Sigma"}
        rows = [
            f"{letters.get(name, name)} &= {sympy.latex(part)}"
            for name, part in self._parts().items()
        ]
        return r"$\displaystyle \begin{aligned}" + r" \\ ".join(rows) + r"\end{aligned}$"
