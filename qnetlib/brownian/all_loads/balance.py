"""The balance of work at every level, with the covariances that the network adds to it."""

from collections.abc import Callable

import numpy as np

from qnetlib.brownian.all_loads import sources
from qnetlib.brownian.all_loads.echoes import Echoes
from qnetlib.brownian.all_loads.isolated import Isolated
from qnetlib.brownian.all_loads.station import Disturbance, Station
from qnetlib.network.model import Network

# A linear model can take away more waiting than there is. The floor at 0 is rounded over this
# fraction of the isolated wait, times 1 − σ. Chosen, not derived.
ROUNDING = 0.15
MAX_ITERATIONS = 40


class Balance:
    """The equations (1 − σ) E[V] = Σ λ E[S²] / 2 + Cov(V, arriving work), one for each level.

    Each station has a matrix of unknowns, in units of its levels' residual work. The first row is
    the covariance of each level. The other rows correct the `wake`, so that no class holds work
    while a level that contains it is idle.
    """

    def __init__(self, network: Network, isolated: Isolated, fineness: int) -> None:
        self.isolated, self.echoes = isolated, Echoes(network, isolated, fineness)
        echoes, self.stations = self.echoes, self.echoes.stations
        # A job's arrival at its next step is an impulse, which `_close` adds by itself.
        self.moving = [
            echo._replace(arriving=echo.arriving - st.mean[:, None] * echoes.routing.T[st.classes])
            for st, echo in zip(self.stations, echoes.of_arrivals(echoes.onward), strict=True)
        ]
        self.jitter = echoes.of_disturbances([station.jitter for station in self.stations])
        self.outside = [sources.release(network, echoes)]
        if any(product.correlation for product in network.products):
            self.outside.append(sources.correlation(network, isolated, echoes))
        self.again = [echoes.routing[np.ix_(st.classes, st.classes)] for st in self.stations]
        self.ends = np.cumsum([st.eye.size + len(st.eye) for st in self.stations])

    def solve(self, tol: float, start: np.ndarray | None) -> tuple[np.ndarray, np.ndarray, float]:
        """The unknowns, the number waiting in each class, and the residual that is left."""
        start = np.zeros(self.ends[-1]) if start is None else start
        unknowns, jobs, residual = fixed_point(self._step, start, tol)
        return unknowns, jobs - self.isolated.load, residual

    def _step(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        parts = np.split(unknowns, self.ends[:-1])
        wakes, jitters = zip(*map(self._causes, self.stations, parts), strict=True)
        echoes = self.echoes
        found = [
            echoes.meetings(self.moving, echoes.of_disturbances(wakes)),
            echoes.meetings(self.jitter, echoes.of_disturbances(jitters)),
            *self.outside,
        ]
        updated, waiting = [], np.empty(len(self.isolated.rate))
        for i, station in enumerate(self.stations):
            covariances = np.sum([each[i] for each in found], axis=0)
            new, waiting[station.classes] = self._close(i, wakes[i], covariances)
            updated.append(new / self.isolated.level_residual[station.classes])
        return np.concatenate(updated, axis=None), waiting + self.isolated.load

    def _causes(self, station: Station, part: np.ndarray) -> tuple[Disturbance, Disturbance]:
        """The corrected wake, and the jitter that the excess variance brings."""
        unknown = part.reshape(-1, len(station.eye)) * self.isolated.level_residual[station.classes]
        excess, ends = unknown[0], station.share @ unknown[1:]
        jobs = (ends if station.fifo else ends @ station.share.T) / station.mean
        jobs = jobs / station.mean[:, None]
        extra = station.job.mixed(jobs.T - jobs)
        wake = Disturbance(*(a + b for a, b in zip(station.wake, extra, strict=True)))
        return wake, station.jitter.mixed(np.diag(station.share @ excess))

    def _close(
        self, i: int, wake: Disturbance, covariances: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """One station's unknowns and waiting jobs, from its covariances."""
        station, isolated = self.stations[i], self.isolated
        k, level, unit, spare = station.classes, station.level, station.unit, station.spare[:, 0]
        met, worked, served = covariances
        # A job that comes straight back meets its own wake, with nobody in service.
        back = self.again[i] * station.mean
        met = met + wake.work @ back
        served = served - np.outer(station.load, station.rate @ back)
        held = ((1 - level) * isolated.holdup[k] / station.load) @ served @ unit.T
        seen = np.diag(level @ met @ unit.T + held)
        alone = level @ (station.mean * isolated.waiting[k])
        linear = (level @ seen if station.fifo else seen) / spare
        work = alone * (_floored(1 + linear / alone, ROUNDING * spare) - 1)
        if station.fifo:
            by_class = seen + station.share @ (work - seen.sum())
            unmet = spare[:, None] * by_class - level @ worked
        else:
            by_class = station.share @ work
            unmet = np.tril(spare[:, None] * work - held - level @ worked @ level.T, -1)
        waiting = np.maximum(isolated.waiting[k] + by_class / station.mean, 0)
        return np.vstack([spare * work, unmet]), waiting


def _floored(ratio: np.ndarray, width: np.ndarray) -> np.ndarray:
    """max(ratio, 0), rounded over ``width`` and scaled to keep 1 at 1."""
    return np.logaddexp(0, ratio / width) / np.logaddexp(0, 1 / width)


def fixed_point(
    step: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]], x: np.ndarray, tol: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Anderson's iteration for x = step(x)[0]. Returns x, step(x)[1] and the last residual."""
    images, residuals, answer = [], [], np.array(np.inf)
    for _ in range(MAX_ITERATIONS):
        before, (image, answer) = answer, step(x)
        images.append(image)
        residuals.append(image - x)
        moved = abs(answer - before).sum() / answer.sum()
        if (left := max((abs(image - x) / (1 + abs(image))).max(), moved / 3)) <= tol:
            break
        changes = np.diff(residuals[-12:], axis=0)
        weights = np.linalg.lstsq(changes.T, residuals[-1], rcond=1e-8)[0]
        x = image - weights @ np.diff(images[-12:], axis=0)
    return image, answer, float(left)
