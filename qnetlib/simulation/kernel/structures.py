"""The loop's data structures: tournament trees, timers, rings of jobs, tapes and the log.

Where one runs low it empties the clock's ``fuel``, and the loop returns to Python for more.
"""

import numpy as np

from qnetlib.simulation.kernel.state import EVERYTHING, State, inlined

ONE = np.uint64(1)


@inlined
def set_key(tree: np.ndarray, root: int, leaf: int, key: float) -> None:
    """Change a leaf of a tournament tree, in which node n holds the lesser of 2n and 2n + 1."""
    base, node = np.uint64(root), np.uint64(leaf)
    tree[base + node] = key
    while node > ONE:
        rival = tree[base + (node ^ ONE)]
        key = rival if rival < key else key
        node >>= ONE
        tree[base + node] = key


@inlined
def winner(tree: np.ndarray, root: int, leaves: int) -> np.uint32:
    """Which leaf has the least key, counted from 0. The first wins a tie."""
    base, node, size = np.uint64(root), ONE, np.uint64(leaves)
    while node < size:
        node += node
        node += np.uint64(tree[base + node + ONE] < tree[base + node])
    return np.uint32(node - size)


@inlined
def due(s: State, j: int) -> float:
    """When the timer of job ``j`` rings."""
    return s.calendar[s.clock[0].leaves + s.jobs[j].slot]


@inlined
def reset_timer(s: State, j: int, time: float) -> None:
    """Move the timer that job ``j`` has."""
    set_key(s.calendar, 0, s.clock[0].leaves + s.jobs[j].slot, time)


@inlined
def set_timer(s: State, j: int, time: float) -> None:
    """Give job ``j`` a timer."""
    clock = s.clock[0]
    s.jobs[j].slot = clock.spare_slot
    slot = s.slots[clock.spare_slot]
    slot.job, clock.spare_slot = j, slot.spare
    reset_timer(s, j, time)


@inlined
def cancel_timer(s: State, j: int) -> None:
    """Take the timer of job ``j`` away."""
    clock, slot = s.clock[0], s.jobs[j].slot
    reset_timer(s, j, np.inf)
    s.slots[slot].spare, clock.spare_slot = clock.spare_slot, slot


@inlined
def new_job(s: State) -> int:
    """An unused job record."""
    clock = s.clock[0]
    j = clock.spare_job
    clock.spare_job = s.jobs[j].after
    if clock.spare_job == 0:
        clock.fuel = 0
    return j


@inlined
def discard(s: State, j: int) -> None:
    """Hand a job record back."""
    clock = s.clock[0]
    s.jobs[j].after, clock.spare_job = clock.spare_job, j


@inlined
def link(s: State, j: int, behind: int) -> None:
    """Put job ``j`` in a ring, just ahead of ``behind``. Ahead of the head is the ring's end."""
    ahead = s.jobs[behind].before
    s.jobs[j].before, s.jobs[j].after = ahead, behind
    s.jobs[ahead].after = s.jobs[behind].before = j


@inlined
def unlink(s: State, j: int) -> None:
    """Take job ``j`` out of its ring."""
    ahead, behind = s.jobs[j].before, s.jobs[j].after
    s.jobs[ahead].after, s.jobs[behind].before = behind, ahead


@inlined
def draw(s: State, t: int) -> float:
    """The next number on tape ``t``."""
    tape = s.tapes[t]
    number = s.numbers[tape.next]
    tape.next += 1
    if tape.next == tape.end:
        tape.next = tape.start
    tape.left -= 1
    if tape.left <= 0:
        s.clock[0].fuel = 0
    return number


@inlined
def write(s: State, kind: int, j: int, amount: float) -> None:
    """Add an entry about job ``j`` to the log."""
    clock, job = s.clock[0], s.jobs[j]
    entry = s.log[clock.logged]
    entry.time, entry.amount = clock.epoch + clock.now, amount
    entry.kind, entry.step, entry.job = kind, s.steps[job.step].index, job.serial
    clock.logged += 1
    if clock.logged >= clock.log_room:
        clock.fuel = 0


@inlined
def trace(s: State, kind: int, j: int, amount: float) -> None:
    """Add an entry to the log if a sample path is wanted."""
    if s.clock[0].logging == EVERYTHING:
        write(s, kind, j, amount)
