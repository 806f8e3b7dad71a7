"""How one station answers a small disturbance, and the disturbance that each departure leaves.

Everything is a Laplace transform, at the points s = iω. Arrays have the axes (s, class affected,
cause), and a station's classes come in order of priority.
"""

from typing import NamedTuple

import numpy as np

from qnetlib.brownian.all_loads.isolated import Isolated
from qnetlib.brownian.all_loads.transforms import clearing, coefficients, service


class Disturbance(NamedTuple):
    """By class: extra work present at time 0, and the extra busy time and departures to come."""

    work: np.ndarray
    busy: np.ndarray
    departures: np.ndarray

    def mixed(self, weights: np.ndarray) -> "Disturbance":
        """New causes, each a weighted sum of the present ones."""
        return Disturbance(*(part @ weights for part in self))


class Station:
    """A station in equilibrium under Poisson input.

    Attributes
    ----------
    level, unit
        Matrices that sum over each class's level, and over the classes that wait as one: the level
        again under priorities, and each class alone under FIFO.
    share
        The matrix that turns busy time by level into busy time by class.
    job
        What one more job of each class causes.
    wake
        How the station differs from equilibrium just after a departure of each class, times the
        rate of those departures. It is zero in a network of product form.
    jitter
        The part of each level's output that no linear filter of its input explains, for each
        unit of variance that enters at a class.
    """

    def __init__(self, stations: Isolated, classes: np.ndarray, s: np.ndarray) -> None:
        self.classes, self.s, self.fifo = classes, s[:, None, None], stations.fifo
        self.rate, self.mean = stations.rate[classes], stations.mean[classes]
        self.scv, self.load = stations.scv[classes], stations.load[classes]
        self.level_load = stations.level_load[classes]
        self.spare = 1 - self.level_load[:, None]
        self.size = stations.level_residual[classes] / self.level_load
        self.theta = clearing(self.s, self.level_load[:, None], self.size[:, None])
        self.eye = eye = np.eye(len(classes))
        self.level = np.ones_like(eye) if self.fifo else np.tri(len(classes))
        self.unit = eye if self.fifo else self.level
        fifo_share = eye * self.load / self.level_load
        self.share = fifo_share if self.fifo else eye - np.eye(len(classes), k=-1)
        # A little extra work is done when the level would first have been idle.
        self.release = self.spare * self.theta / self.s
        self.lasting = self.level * service(self.theta * self.mean, self.scv)[1]
        job, wake = self._fifo() if self.fifo else self._priority()
        # Several servers are one fast server, followed by the rest of the service time.
        rest = (self.mean * (stations.servers[classes] - 1))[:, None]
        delay = service(self.s * rest, self.scv[:, None])[0]
        self.job = Disturbance(eye * self.mean, job[0], job[1] * delay)
        self.wake = Disturbance(self._work_left(stations), wake[0], wake[1] * delay)
        passed = self.release / (1 + self.size[:, None] * self.theta)
        noise = self.share @ (np.sqrt(np.maximum(passed.real - abs(passed) ** 2, 0)) * self.level)
        self.jitter = Disturbance(0 * eye, noise, noise / self.mean[:, None])

    def _fifo(self) -> tuple[tuple[np.ndarray, np.ndarray], ...]:
        """Busy time and departures, of `job` and of `wake`. Jobs that come later are a fair mix."""
        s, rate, load, theta = self.s, self.rate[:, None], self.load[:, None], self.theta[:, :1]
        done, lasting = service(s * self.mean[:, None], self.scv[:, None])
        serving = (load * lasting).sum(axis=1, keepdims=True)
        wait = self.spare[0] / (1 - serving)
        own = (wait * lasting * self.mean[:, None], wait * done)
        mix = (load * lasting / serving, rate * done / serving)
        later = self.release[:, :1] * self.lasting[:, :1] * self.mean - own[0].mT
        # A departing job leaves behind those that arrived during its wait and its service.
        inflow = self.lasting[:, :1] @ load
        done, lasting = service(theta * inflow * self.mean, self.scv)
        left = self.spare[0] / (1 - lasting @ load) * done
        busy = self.level_load[0] / s + (self.spare[0] / (1 - inflow) - left) / theta
        job = (mix[0] * later + self.eye * own[0], mix[1] * later + self.eye * own[1])
        return job, ((mix[0] * busy - load / s) * rate.T, (mix[1] * busy - rate / s) * rate.T)

    def _priority(self) -> tuple[tuple[np.ndarray, np.ndarray], ...]:
        """Busy time and departures, of `job` and of `wake`. Each level is an M/G/1 queue."""
        s, mean, steady = self.s, self.mean[:, None], self.rate[:, None] * self.rate / self.s
        above = np.concatenate([s, self.theta[:, :-1]], axis=1)
        done, lasting = service(above * mean, self.scv[:, None])
        # Busy time turns into departures by this factor, for services that start afresh.
        fresh = done / lasting
        job = self.share @ (self.release * self.lasting * self.mean)
        wake = self.share @ self._busy_after_departure()
        departures = np.where(self.level.T, fresh * (wake / mean + steady) - steady, wake / mean)
        return (job, job / mean * np.where(self.eye, fresh, 1)), (wake, departures)

    def _busy_after_departure(self) -> np.ndarray:
        """λ_k times the extra busy time of level j after class k leaves.

        A level that starts with work V is idle with transform E[exp(−θV)] / θ.
        """
        theta, inflow = self.theta, self.lasting * self.load
        total = inflow.sum(axis=2, keepdims=True)
        # Below the classes down to k, the rest of level j is a queue that sees their busy periods.
        lower = inflow @ np.tri(len(self.eye), k=-1)
        through = clearing(theta * lower, self.level_load, self.size)
        before = np.concatenate([theta * total, through[..., :-1]], axis=2)
        serving = self.spare / (1 - before / theta) - self.spare / (1 - through / theta)
        # From a random moment in a service of class k to its end.
        (linear, square), y, z = coefficients(self.scv), before * self.mean, theta * self.mean
        ending = (1 + (linear - 1) * y) * (1 + z * (linear + square * z))
        ending /= 1 + square * (y + z + (linear - 1) * y * z)
        left = np.where(self.level, serving * ending / self.mean, self.rate)
        return (self.rate * self.spare / (1 - total) - left) / theta

    def _work_left(self, stations: Isolated) -> np.ndarray:
        """The work of `wake`: its extra jobs, and services that are whole instead of part done."""
        rate, mean = self.rate, self.mean[:, None]
        stretch = stations.stretch[self.classes]
        if self.fifo:
            jobs = rate[:, None] * rate * (self.mean - mean)
        else:
            # Higher priorities are gone. Lower ones make up for it, so that E[Q_k Q_l] is steady.
            work = self.size * self.level_load / (1 - self.level_load)
            gone = np.triu(np.outer(rate * (work + self.mean) * stretch, rate), 1)
            jobs = gone.T - gone
        started = self.level.T * (self.load * stretch)[:, None] * rate
        return mean * (jobs + started * (1 - self.scv[:, None]) / 2)
