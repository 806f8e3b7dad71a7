"""The stationary law of an RBM in an orthant, from two to twelve dimensions."""

import numpy as np

import qnetlib as qn
from benchmarks.timing import report, timed


def main() -> None:
    for rule in ("fbfs", "lbfs"):
        _solve("line-121", rule, tol=1e-3, repeat=10)
        for method in (None, "naive"):
            # A fresh network each time, so that nothing cached counts.
            seconds, _ = timed(
                lambda r=rule, m=method: qn.approximate(qn.load("line-121", discipline=r), m), 10
            )
            report(f"  load and approximate, method={method}", f"{seconds:.3f} s")
    _against_polynomials()
    qn.RBM.orthant(-1, 1, 1).stationary(0.1, method="paths")  # compile before timing
    for name, tol in (("six-stations", 0.01), ("wafer-fab", 0.03)):
        for rule in ("fbfs", "lbfs"):
            _solve(name, rule, tol)


def _solve(name: str, rule: str, tol: float, repeat: int = 1) -> None:
    rbm = qn.brownian_data(qn.load(name, discipline=rule)).rbm()
    seconds, law = timed(lambda: rbm.stationary(tol), repeat)
    report(
        f"{name}, {rule.upper()}: RBM means to {tol:.1%}",
        f"{seconds:.3f} s, estimated error {law.relative_error:.2%}",
    )


def _against_polynomials() -> None:
    """The peer is Dai and Harrison's polynomial basis, on a line with loads 0.99 and 0.4."""
    line = qn.Network.line(
        [1, 2, 1], [0.45, 0.4, 0.54], [0.2, 4, 0.2], arrival_scv=0.2, discipline="fbfs"
    )
    rbm = qn.brownian_data(line).rbm()
    truth = rbm.stationary(1e-8).mean
    for what, options in (("adaptive basis", {}), ("polynomials of degree 30", {"degree": 30})):
        seconds, law = timed(lambda options=options: rbm.stationary(**options), 3)
        error = np.abs(law.mean / truth - 1).max()
        report(f"unbalanced line, {what}", f"{seconds:.3f} s, true error {error:.3%}")


if __name__ == "__main__":
    main()
