"""Jobs joining and leaving buffers, and what a full buffer does to those that feed it."""

import numpy as np

from qnetlib.simulation.kernel.service import assign_work, offer, suspend
from qnetlib.simulation.kernel.state import (
    AFTER_SERVICE,
    BEFORE_SERVICE,
    ENTERED,
    JOINED,
    LEFT,
    State,
    compiled,
    inlined,
)
from qnetlib.simulation.kernel.structures import draw, due, link, reset_timer, trace


@inlined
def mark(s: State, i: int) -> None:
    """Have station ``i`` assign its servers again, once the jobs have moved."""
    clock, station = s.clock[0], s.stations[i]
    if not station.marked:
        station.marked = 1
        s.marked[clock.marked] = i
        clock.marked += 1


@inlined
def is_full(s: State, k: int) -> bool:
    """Whether step ``k`` has no room for another job."""
    return s.steps[k].count >= s.steps[k].room


@inlined
def enter(s: State, j: int, k: int) -> None:
    """Make ``j`` a new job, bound for step ``k``."""
    clock, job, step = s.clock[0], s.jobs[j], s.steps[k]
    job.step, job.entered, job.serial = k, clock.epoch + clock.now, clock.serial
    clock.serial += 1
    for column in range(step.columns):
        s.plans[j, column] = draw(s, step.plans)
    trace(s, ENTERED, j, 0.0)


@inlined
def join(s: State, j: int, k: int) -> None:
    """Put job ``j`` at the end of step ``k``."""
    clock, job, step = s.clock[0], s.jobs[j], s.steps[k]
    station = s.stations[step.station]
    job.step = k
    # Under priorities every job has order 0, and the tie goes to the first step.
    job.order = station.stamp * (clock.completions + clock.serial)
    assign_work(s, j, s.plans[j, step.column] if step.columns else draw(s, step.times))
    step.count += 1
    step.area -= clock.now
    link(s, j, k)
    if step.waiting == k:
        step.waiting = j
        offer(s, k)
    mark(s, step.station)
    trace(s, JOINED, j, 0.0)
    if clock.blocking == BEFORE_SERVICE:
        station.gated += step.gates > 0
        if is_full(s, k):
            _close_gates(s, k)


@inlined
def leave(s: State, j: int) -> None:
    """Take the finished job ``j`` out of its step."""
    clock, k = s.clock[0], s.jobs[j].step
    step = s.steps[k]
    if clock.blocking == BEFORE_SERVICE and is_full(s, k):
        _open_gates(s, k)
    step.count -= 1
    step.area += clock.now
    step.completed += 1
    clock.completions += 1
    mark(s, step.station)
    trace(s, LEFT, j, 0.0)
    if clock.blocking == AFTER_SERVICE:
        clock.vacancy = k


@inlined
def hold(s: State, j: int, change: int) -> None:
    """Let the finished job ``j`` occupy its server (``change`` 1), or release it (-1)."""
    step = s.steps[s.jobs[j].step]
    station = s.stations[step.station]
    step.held += change
    station.held += change
    station.free -= change
    mark(s, step.station)


@compiled
def _close_gates(s: State, k: int) -> None:
    """Pause the services and the sources that feed step ``k``."""
    now, steps = s.clock[0].now, len(s.steps)
    for n in range(s.steps[k].feeders, s.steps[k].feeders_end):
        feeder = s.feeders[n]
        if feeder >= steps:
            source, j = s.sources[feeder - steps], np.uint32(steps + feeder)
            source.gates += 1
            if source.gates == 1:
                source.paused -= now
                s.jobs[j].work = due(s, j) - now
                reset_timer(s, j, np.inf)
            continue
        step = s.steps[feeder]
        step.gates += 1
        if step.gates == 1:
            s.stations[step.station].gated += step.count
            while step.running:
                suspend(s, feeder)
            offer(s, feeder)
            mark(s, step.station)


@compiled
def _open_gates(s: State, k: int) -> None:
    """Let the services and the sources that feed step ``k`` go on, if nothing else stops them."""
    now, steps = s.clock[0].now, len(s.steps)
    for n in range(s.steps[k].feeders, s.steps[k].feeders_end):
        feeder = s.feeders[n]
        if feeder >= steps:
            source, j = s.sources[feeder - steps], np.uint32(steps + feeder)
            source.gates -= 1
            if source.gates == 0:
                source.paused += now
                reset_timer(s, j, now + s.jobs[j].work)
            continue
        step = s.steps[feeder]
        step.gates -= 1
        if step.gates == 0:
            s.stations[step.station].gated -= step.count
            offer(s, feeder)
            mark(s, step.station)
