"""The motion of a port that obeys its generator exactly."""

from dataclasses import replace

import numpy as np

from bpr.arrays import Array
from bpr.errors import SimulationError
from bpr.measures.clearance import clear_ticks
from bpr.measures.stepping import Stepper, stepper
from bpr.measures.stops import Stops
from bpr.poses import moved
from bpr.realization.limits.joints import ON_JOINTS
from bpr.simulation.task import Task

BLOCK = 500  # ticks of free motion that are checked against the stops at once
AT_STOP = 25  # ticks that are taken one by one before free motion is tried again


def ideal_motion(task: Task, ticks: int, stops: Stops | None = None) -> Array:
    """The ideal port's position on each tick, under the same push and the same contact.

    With no `stops` this is the generator's free response.
    """
    return _states(task, ticks, stops)[:ticks, : task.axes]


def stopped_motion(task: Task, ticks: int) -> Array:
    """The ideal port that stops at the limits. NaN if no arm could follow it.

    Dragging an arm along costs most of the time, so it is done only if a joint's limit comes near.
    """
    of_port = [limit for limit in task.limits if not isinstance(limit, ON_JOINTS)]
    states = _states(task, ticks, Stops(replace(task, limits=of_port)))[:ticks]
    position, velocity = np.hsplit(states, 2)
    if (clear := clear_ticks(task, position, velocity)) == ticks:
        return position
    try:
        return ideal_motion(task, ticks, Stops(task, clear))
    except (SimulationError, np.linalg.LinAlgError):
        return np.full((ticks, task.axes), np.nan)


def _states(task: Task, ticks: int, stops: Stops | None) -> Array:
    """`[p; v]` at the start of each tick and at the end, shape (ticks + 1, 2 axes)."""
    n = task.axes
    states = np.zeros((ticks + 1, 2 * n))
    with np.errstate(all="ignore"):  # an unstable generator's response may overflow
        for part, generator in task.segments(ticks):
            law, k = stepper(task, generator, part), part.start
            x = np.concatenate((states[k], generator.initial_state(n)))
            block = BLOCK
            while k < part.stop:
                if stops is not None and (stops.met or stops.drags_arm):
                    found, block = _at_stops(task, law, k, x, stops), AT_STOP
                else:
                    found = _freely(task, law, k, min(k + block, part.stop), x, stops)
                    block = min(2 * block, BLOCK)
                states[k + 1 : k + 1 + len(found)] = found[:, : 2 * n]
                k, x = k + len(found), found[-1]
    return states


def _freely(task: Task, law: Stepper, k: int, end: int, x: Array, stops: Stops | None) -> Array:
    """The states after tick `k` and the next ones: up to `end`, or a little past the first stop."""
    n, found = task.axes, np.vstack((x, law.run(k, end, x)))
    if stops is None or (met := stops.first_met(k, found[:, :n], found[:, n : 2 * n])) is None:
        return found[1:]
    return np.vstack((found[1 : met - k + 1], _at_stops(task, law, met, found[met - k], stops)))


def _at_stops(task: Task, law: Stepper, start: int, x: Array, stops: Stops) -> Array:
    """The states after tick `start` and a few more, taken one by one."""
    n, found = task.axes, [x]
    for k in range(start, min(start + AT_STOP, law.part.stop)):
        after = law.step(k, x)
        allowed = stops(k, x[:n], after[n : 2 * n])
        if stops.met:
            after[:n], after[n : 2 * n] = moved(x[:n], task.tick * allowed), allowed
        found.append(x := after)
    resting = not stops.drags_arm and abs(x - found[-2]).max() < 1e-14
    return np.vstack((found[1:], np.tile(x, (law.steady_until(k) - k - 1 if resting else 0, 1))))
