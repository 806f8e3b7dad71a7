"""The event loop.

Each turn of the loop moves at most one job, so it reads only a few numbers from any tape. Servers
are assigned once all the moves that an event sets off have been made.
"""

import numpy as np

from qnetlib.simulation.kernel.buffers import enter, hold, is_full, join, leave, mark
from qnetlib.simulation.kernel.service import (
    assign_work,
    dispatch,
    lowest_running,
    offer,
    stop,
    suspend,
)
from qnetlib.simulation.kernel.state import (
    AFTER_SERVICE,
    ARRIVAL,
    ARRIVAL_DELAY,
    COMPLETION,
    EXITED,
    FAILURE,
    HEAD_START,
    LOSS,
    LOST,
    NONE,
    PREEMPTING,
    REPAIR,
    TRANSFER,
    TRANSFER_DELAY,
    State,
    compiled,
    inlined,
)
from qnetlib.simulation.kernel.structures import (
    cancel_timer,
    discard,
    draw,
    link,
    new_job,
    reset_timer,
    set_timer,
    trace,
    unlink,
    winner,
    write,
)

# Record 0 heads a ring, so it is never a job.
NO_JOB = np.uint32(0)


@inlined
def run_until(s: State, until: float) -> bool:
    """Handle the events up to time ``until``. False if the fuel ran out first."""
    clock = s.clock[0]
    while clock.fuel > 0:
        clock.fuel -= 1
        if clock.vacancy != NONE:
            j = _fill_vacancy(s)
        elif s.calendar[1] > until + ARRIVAL_DELAY:
            return True
        else:
            clock.now = np.floor(s.calendar[1])
            j = s.slots[winner(s.calendar, 0, clock.leaves)].job
            if s.jobs[j].kind == COMPLETION:
                j = _complete(s, j)
            elif s.jobs[j].kind == ARRIVAL:
                j = _arrive(s, j)
            else:
                j = _rare_event(s, j)
        if j != NO_JOB:
            join(s, j, s.jobs[j].target)
        if clock.vacancy == NONE:
            _assign_servers(s)
    return False


@inlined
def _assign_servers(s: State) -> None:
    clock = s.clock[0]
    while clock.marked:
        clock.marked -= 1
        i = s.marked[clock.marked]
        station = s.stations[i]
        station.marked = 0
        dispatch(s, i)
        if clock.blocking:
            stalled = station.held + min(max(station.free, 0), station.gated)
            station.stalled_area += (station.stalled - stalled) * clock.now
            station.stalled = stalled


@inlined
def _arrive(s: State, timer: int) -> int:
    """A source sends a job. Like every handler, it returns the job that now joins its target."""
    source = s.sources[s.jobs[timer].target]
    reset_timer(s, timer, s.clock[0].now + draw(s, source.gaps) + ARRIVAL_DELAY)
    j, k = new_job(s), np.uint32(draw(s, source.entries))
    enter(s, j, k)
    s.jobs[j].target = k
    if is_full(s, k):
        s.steps[k].refused += 1
        return _lose(s, j)
    return j


@inlined
def _complete(s: State, j: int) -> int:
    """A service ends, and the job draws its destination."""
    clock, job = s.clock[0], s.jobs[j]
    step = s.steps[job.step]
    stop(s, j)
    unlink(s, j)
    target = int(draw(s, step.routes)) if step.routes else step.following
    job.exits = target == NONE
    if target == NONE and clock.closed:
        target = int(draw(s, s.sources[0].entries))
    job.target = job.step if target == NONE else target
    if clock.blocking >= AFTER_SERVICE and job.target != job.step and is_full(s, job.target):
        return _meet_full_buffer(s, j)
    return _move_on(s, j)


@inlined
def _move_on(s: State, j: int) -> int:
    """A finished job leaves its step. In a closed network, a new job takes over at the exit."""
    clock, job = s.clock[0], s.jobs[j]
    leave(s, j)
    if job.exits:
        if clock.logging:
            write(s, EXITED, j, clock.epoch + clock.now - job.entered)
        if not clock.closed:
            discard(s, j)
            return NO_JOB
        enter(s, j, job.target)
    return j


@inlined
def _lose(s: State, j: int) -> int:
    job = s.jobs[j]
    job.step = job.target
    s.steps[job.step].lost += 1
    trace(s, LOST, j, 0.0)
    discard(s, j)
    return NO_JOB


@compiled
def _meet_full_buffer(s: State, j: int) -> int:
    """A finished job is held or lost, unless a completion at this instant may yet make room."""
    clock, job = s.clock[0], s.jobs[j]
    if clock.blocking != LOSS:
        hold(s, j, np.int64(1))
        link(s, j, np.uint32(len(s.steps) + job.target))
        return NO_JOB
    leave(s, j)
    if s.calendar[1] > clock.now or clock.transfers == 0:
        return _lose(s, j)
    clock.transfers -= 1
    job.kind = TRANSFER
    set_timer(s, j, clock.now + TRANSFER_DELAY)
    return NO_JOB


@compiled
def _fill_vacancy(s: State) -> int:
    """The job that was blocked first moves into the room that another has left."""
    clock = s.clock[0]
    k, clock.vacancy = np.uint32(clock.vacancy), NONE
    head = len(s.steps) + k
    j = s.jobs[head].after
    if j == head or is_full(s, k):
        return NO_JOB
    unlink(s, j)
    hold(s, j, np.int64(-1))
    return _move_on(s, j)


@compiled
def _rare_event(s: State, j: int) -> int:
    job = s.jobs[j]
    if job.kind == FAILURE:
        _fail(s, j)
        return NO_JOB
    cancel_timer(s, j)
    if job.kind == TRANSFER:
        s.clock[0].transfers += 1
        return _lose(s, j) if is_full(s, job.target) else j
    s.stations[job.target].free += 1
    mark(s, job.target)
    discard(s, j)
    return NO_JOB


@inlined
def _fail(s: State, j: int) -> None:
    """The server of job ``j`` goes down. The job keeps its work."""
    job, now = s.jobs[j], s.clock[0].now
    k, step = job.step, s.steps[job.step]
    station = s.stations[step.station]
    assign_work(s, j, job.rest)
    if station.rule >= PREEMPTING:
        reset_timer(s, j, now + np.rint(job.work / job.rate))
        if station.rule == PREEMPTING and station.free == 0:
            suspend(s, lowest_running(s, step.station, k))
    else:
        stop(s, j)
        unlink(s, j)
        link(s, j, step.waiting)
        step.waiting = j
        job.order -= HEAD_START
        offer(s, k)
    station.free -= 1
    mark(s, step.station)
    repair = new_job(s)
    s.jobs[repair].kind, s.jobs[repair].target = REPAIR, step.station
    set_timer(s, repair, now + draw(s, station.repairs))
