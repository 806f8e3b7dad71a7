"""The simulator beside Ciw and LINE, on a fab, from a new process, and at ten times the size.

Rates are service completions per CPU second of a whole call, statistics included, and the best
of three. ``make benchmarks`` installs the peers. ``QNETLIB_FAB`` may name a route sheet to use as
the fab.
"""

import contextlib
import importlib.util
import io
import os
import subprocess
import sys
import tempfile
import tracemalloc

import numpy as np

import qnetlib as qn
from benchmarks.peers import line_model
from benchmarks.timing import report, timed

MEANS = [0.45, 0.9, 0.45]
LINE = qn.Network.line([1, 2, 1], MEANS, discipline="lbfs")
FIRST_ANSWER = "import qnetlib as qn; qn.simulate(qn.Network.line([1, 2], 0.5), seed=1)"


def rate(network: qn.Network, completions: float) -> float:
    """Completions per CPU second in a run of about that many."""
    jobs = completions / network.layout.visits.sum()
    horizon = jobs / (network.arrival_rate or 1 / network.layout.loads(network.layout.visits).max())
    seconds, result = timed(
        lambda: qn.simulate(network, seed=1, horizon=horizon, progress=False), 3
    )
    return result.completions / seconds


def ciw_rate(horizon: float = 20_000) -> float:
    """Ciw on the same line. The job changes class for its last step, which preempts."""
    import ciw

    def run() -> int:
        times = [ciw.dists.Exponential(1 / mean) for mean in MEANS]
        same = {"early": {"early": 1.0, "late": 0.0}, "late": {"early": 0.0, "late": 1.0}}
        network = ciw.create_network(
            arrival_distributions={"early": [ciw.dists.Exponential(1), None], "late": [None, None]},
            service_distributions={"early": times[:2], "late": [times[2], times[1]]},
            routing={"early": [[0.0, 1.0], [0.0, 0.0]], "late": [[0.0, 0.0], [1.0, 0.0]]},
            class_change_matrices=[same, same | {"early": same["late"]}],
            priority_classes=({"late": 0, "early": 1}, ["resume", False]),
            number_of_servers=[1, 1],
        )
        ciw.seed(1)
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_time(horizon)
        return len(simulation.get_all_records(only=["service"]))

    seconds, completions = timed(run, 3)
    assert abs(completions / horizon - 3) < 0.1
    return completions / seconds


def line_rate(completions: int = 3_000_000) -> float | None:
    """LINE's compiled simulator on the same line. None if this platform has no such build."""
    import line_solver as ls

    if ls.SolverLDES._get_ldes_native_path() is None:
        return None
    model = line_model(MEANS, ls.SchedStrategy.FCFSPRPRIO)
    seconds = []
    for _ in range(3):
        before = _children_seconds()
        queues = ls.SolverLDES(model, seed=1, samples=completions).getAvgQLen()
        seconds.append(_children_seconds() - before)
    assert abs(np.nansum(queues) / 18.7 - 1) < 0.1
    return completions / min(seconds)


def fab() -> tuple[str, qn.Network]:
    """The sheet that ``QNETLIB_FAB`` names, or a seeded fab of 926 steps and 106 stations."""
    if sheet := os.environ.get("QNETLIB_FAB"):
        return os.path.basename(sheet), qn.load(sheet, load=0.794)
    rng = np.random.default_rng(1)
    route = np.concatenate([np.arange(106), rng.integers(106, size=820)])
    rng.shuffle(route)
    servers = np.append(rng.integers(1, 20, size=105), 400)
    means = (rng.uniform(0.4, 0.8, 106) * servers / np.bincount(route))[route]
    scvs = rng.choice([0.001, 0.5, 1.5], 926)
    return "synthetic fab", qn.Network.line(route, means, scvs, servers=dict(enumerate(servers)))


def _children_seconds() -> float:
    return os.times().children_user + os.times().children_system


def first_answer(cache: str) -> float:
    """CPU seconds of a new process that simulates a small line."""
    before = _children_seconds()
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    subprocess.run([sys.executable, "-c", FIRST_ANSWER], check=True, env=environment)
    return _children_seconds() - before


def cost(network: qn.Network, horizon: float) -> str:
    """The time per completion, and the peak of allocated memory."""
    seconds, result = timed(lambda: qn.simulate(network, seed=1, horizon=horizon, progress=False))
    tracemalloc.start()
    qn.simulate(network, seed=1, horizon=horizon, progress=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds / result.completions * 1e9:.0f} ns a completion, {peak / 2**20:.1f} MB"


def main() -> None:
    qn.simulate(LINE, horizon=1)
    ours = rate(LINE, 3e7)
    report("1-2-1 line, preemptive LBFS, load 0.9", f"{ours / 1e6:.1f} million a second")
    for name, module, peer in [("Ciw", "ciw", ciw_rate), ("LINE", "line_solver", line_rate)]:
        with contextlib.redirect_stdout(io.StringIO()):
            theirs = peer() if importlib.util.find_spec(module) else None
        figure = f"{theirs / 1e6:.3g} million: {ours / theirs:.0f} times" if theirs else "not here"
        report(f"  {name} on the same line", figure)
    name, network = fab()
    theirs = rate(network, 1e7)
    report(f"{name}, FIFO", f"{theirs / 1e6:.1f} million: {theirs / ours:.2f} of the 1-2-1 rate")
    with tempfile.TemporaryDirectory() as cache:
        report("first answer of a new process, compiling", f"{first_answer(cache):.1f} s")
        report("first answer of a new process, cached", f"{first_answer(cache):.2f} s")
    for steps in (60, 600):
        line = qn.Network.line(np.arange(steps) % 12, 0.8 * 12 / steps, discipline="lbfs")
        report(f"{steps} steps on 12 stations", cost(line, 1e7 / steps))
    for population in (100, 1_000):
        report(
            f"closed 1-2-1 line, {population:,} jobs",
            cost(LINE.replace(population=population), 2e6),
        )
    for horizon in (1e6, 1e7):
        report(f"1-2-1 line to horizon {horizon:,.0f}", cost(LINE, horizon))
