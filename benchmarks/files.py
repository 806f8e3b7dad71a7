"""Reading a route sheet, beside pandas reading the same file, at two sizes."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import qnetlib as qn
from benchmarks.timing import report, timed


def sheet(steps: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    times = {"mean": rng.uniform(1, 9, steps), "scv": rng.uniform(0, 2, steps)}
    return pd.DataFrame({"station": [f"S{i}" for i in rng.integers(100, size=steps)]} | times)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for steps in (1_000, 10_000):
            csv, xlsx = Path(folder, "fab.csv"), Path(folder, "fab.xlsx")
            sheet(steps).to_csv(csv, index=False)
            sheet(steps).to_excel(xlsx, index=False)
            for path, peer in ((csv, pd.read_csv), (xlsx, pd.read_excel)):
                ours, _ = timed(partial(qn.load, path, arrival_rate=1e-4), repeat=3)
                theirs, _ = timed(partial(peer, path), repeat=3)
                figure = f"{ours:.3f} s, {ours / theirs:.1f} times pandas"
                report(f"load, {steps:,} steps from {path.suffix}, checked and built", figure)
