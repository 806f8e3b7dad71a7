"""Which jobs a station serves: FIFO, priorities and RS, with any number of servers."""

import numpy as np

from qnetlib.simulation.kernel.state import (
    AT_RANDOM,
    COMPLETION,
    EFFORT,
    FAILURE,
    HEAD_START,
    PREEMPTING,
    SHARING,
    State,
    compiled,
    inlined,
)
from qnetlib.simulation.kernel.structures import (
    cancel_timer,
    draw,
    due,
    set_key,
    set_timer,
    trace,
    winner,
)


@inlined
def assign_work(s: State, j: int, work: float) -> None:
    """Give job ``j`` work to do, and cut it where its server will fail.

    Failures are Poisson in working time, so the time to the next one can travel with the job.
    """
    job = s.jobs[j]
    job.work, job.kind = work, COMPLETION
    lives = s.stations[s.steps[job.step].station].lives
    if lives:
        life = draw(s, lives)
        if life < work:
            job.work, job.rest, job.kind = life, work - life, FAILURE


@inlined
def offer(s: State, k: int) -> None:
    """Enter the first waiting job of step ``k`` in its station's tournament, if it may start."""
    step = s.steps[k]
    order = np.inf if step.gates else s.jobs[step.waiting].order
    set_key(s.queues, s.stations[step.station].tree, step.leaf, order)


@inlined
def start(s: State, k: int, rate: float) -> None:
    """Serve the first waiting job of step ``k`` with a share ``rate`` of one server."""
    step, now = s.steps[k], s.clock[0].now
    station, j = s.stations[step.station], step.waiting
    job = s.jobs[j]
    step.waiting = job.after
    step.running += 1
    station.free -= 1
    station.worked -= now * rate
    job.rate = rate
    if job.order < 0:
        job.order += HEAD_START
    set_timer(s, j, now + (job.work if rate == 1 else np.rint(job.work / rate)))
    offer(s, k)
    trace(s, EFFORT, j, rate)


@inlined
def stop(s: State, j: int) -> None:
    """Take job ``j`` off its server."""
    job = s.jobs[j]
    step = s.steps[job.step]
    station = s.stations[step.station]
    step.running -= 1
    station.free += 1
    station.worked += s.clock[0].now * job.rate
    cancel_timer(s, j)
    trace(s, EFFORT, j, -job.rate)


@inlined
def suspend(s: State, k: int) -> None:
    """Interrupt the youngest job in service at step ``k``. It keeps its work and its place."""
    step = s.steps[k]
    j = s.jobs[step.waiting].before
    s.jobs[j].work = (due(s, j) - s.clock[0].now) * s.jobs[j].rate
    stop(s, j)
    step.waiting = j
    offer(s, k)


@inlined
def lowest_running(s: State, i: int, k: int) -> np.uint32:
    """The step of lowest priority in service at station ``i``, or ``k`` if none is below that."""
    station = s.stations[i]
    while station.last > k and s.steps[station.last].running == 0:
        station.last -= 1
    return np.uint32(max(station.last, k))


@inlined
def dispatch(s: State, i: int) -> None:
    """Put the servers of station ``i`` on the jobs that its discipline prefers."""
    station = s.stations[i]
    if station.rule == SHARING:
        _share(s, i)
        return
    while s.queues[station.tree + 1] < np.inf:
        if station.free <= 0 and station.rule != PREEMPTING:
            return
        k = np.uint32(station.first + winner(s.queues, station.tree, station.leaves))
        if station.free <= 0:
            lowest = lowest_running(s, i, k)
            # A service that ends at this very instant is not interrupted.
            if lowest == k or due(s, s.jobs[s.steps[lowest].waiting].before) <= s.clock[0].now:
                return
            suspend(s, lowest)
        elif station.rule == AT_RANDOM and s.queues[station.tree + 1] >= 0:
            k = _pick_at_random(s, i)
        start(s, k, 1.0)
        station.last = max(station.last, k)


@compiled
def _pick_at_random(s: State, i: int) -> np.uint32:
    """One of the steps that could start a job, each as likely as the others."""
    station, ready = s.stations[i], 0
    for k in range(station.first, station.end):
        ready += s.queues[station.tree + s.steps[k].leaf] < np.inf
    # One event can free any number of servers, more than a tape holds, so the station carries
    # Knuth's 64-bit congruential generator and uses its upper half.
    station.seed = station.seed * 6364136223846793005 + 1442695040888963407
    turn = ((station.seed >> 32) & 0xFFFFFFFF) * ready >> 32
    for k in range(station.first, station.end):
        turn -= s.queues[station.tree + s.steps[k].leaf] < np.inf
        if turn < 0:
            break
    return np.uint32(k)


@inlined
def _eligible(s: State, k: int) -> int:
    step = s.steps[k]
    return 0 if step.gates else step.count - step.held


@compiled
def _water_level(s: State, i: int) -> float:
    """The effort e at which Σ min(e, eligible jobs of step k) takes up all working servers."""
    station, level = s.stations[i], 0.0
    while True:
        servers, unsatisfied = station.free, 0
        for k in range(station.first, station.end):
            jobs = _eligible(s, np.uint32(k))
            servers += s.steps[k].running - (jobs if jobs <= level else 0)
            unsatisfied += jobs > level
        if unsatisfied == 0 or servers / unsatisfied <= level:
            return level
        level = servers / unsatisfied


@compiled
def _share(s: State, i: int) -> None:
    """Preemptive RS: an effort e serves ⌊e⌋ jobs of a step fully, and the next with the rest."""
    station, level = s.stations[i], _water_level(s, i)
    # All that must stop do so before any starts, so that the timers never run out.
    for k in range(station.first, station.end):
        step = s.steps[k]
        while step.running > level or (
            step.running and s.jobs[s.jobs[step.waiting].before].rate < 1
        ):
            suspend(s, np.uint32(k))
    for k in range(station.first, station.end):
        step, effort = s.steps[k], min(level, _eligible(s, np.uint32(k)))
        while step.running < effort:
            start(s, np.uint32(k), min(1.0, effort - step.running))
