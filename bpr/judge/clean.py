"""The bounds of a clean run, and the measures that they apply to. `docs/clean.md` derives them."""

from dataclasses import dataclass

import numpy as np

from bpr.core.arrays import Array
from bpr.core.poses import pose_errors
from bpr.judge.stops import LEVER
from bpr.sim.task import Task

# Along the way
DISTANCE = 3e-3  # m, from the ideal port
STRAY = 0.05  # of the ideal port's travel so far, on top of that
TRAVEL = 0.5  # of the ideal port's, which the port must cover
HARDER = 0.25  # of a force, from which another is clearly different
# At the end, once the ideal port has settled
WINDOW = 0.6  # s
SETTLING = 0.5  # s before the window, for the port to settle too
SWING = 0.5e-3  # m, of to and fro
UNSTEADY = 0.5  # N, of to and fro in the contact force
FORCE_ERROR = 1.5  # N, from the ideal port's contact force
# Of the arm's largest rated torque, as the RMS of any joint's ripple: 0.44 N·m on a Franka. A real
# one's torque has 0.3 N·m of ripple in calm motion, and 4.5 N·m in a limit cycle.
BUZZ = 0.005
SMOOTHING = 0.1  # s: a ripple is what differs from the moving mean over this long


@dataclass(frozen=True)
class Motion:
    """A port's displacement and the contact's force on it, each (ticks, axes)."""

    tick: float
    position: Array
    contact: Array

    def first(self, ticks: int) -> "Motion":
        return Motion(self.tick, self.position[:ticks], self.contact[:ticks])


def ideal_port(task: Task, position: Array) -> Motion:
    """With the force that the contact puts on a port that moves like this."""
    tick, contact = task.tick, task.contact
    if contact is None or not np.isfinite(position).all():
        return Motion(tick, position, np.zeros_like(position))
    velocity = pose_errors(position, np.vstack((position[:1], position[:-1]))) / tick
    return Motion(tick, position, contact.along(position, velocity))


def to_and_fro(values: Array) -> float:
    """The most that (samples, axes) go one way and also the other, along any principal axis."""
    centred = values - values.mean(axis=0)
    along = centred @ np.linalg.eigh(centred.T @ centred)[1]
    rise = (along - np.minimum.accumulate(along)).max(axis=0)
    fall = (np.maximum.accumulate(along) - along).max(axis=0)
    return float(np.minimum(rise, fall).max())


def ripple(values: Array, tick: float) -> float:
    """The largest RMS of any column about its moving mean, in the last `WINDOW` of (ticks, n)."""
    half = max(round(SMOOTHING / tick / 2), 1)
    if len(values := values[-round(WINDOW / tick) :]) <= 2 * half:
        return 0.0
    values, width = values - values[0], 2 * half + 1
    sums = np.pad(values.cumsum(axis=0), ((1, 0), (0, 0)))
    mean = (sums[width:] - sums[:-width]) / width
    return float(np.sqrt(np.square(values[half:-half] - mean).mean(axis=0)).max())


def in_metres(displacements: Array) -> Array:
    return displacements * np.where(np.arange(displacements.shape[1]) < 3, 1.0, LEVER)


def in_newtons(wrenches: Array) -> Array:
    return wrenches / np.where(np.arange(wrenches.shape[1]) < 3, 1.0, LEVER)


def spread(values: Array) -> float:
    return float(np.linalg.norm(np.ptp(values, axis=0)))


def sizes(rows: Array) -> Array:
    """The length of each row's translation or of its rotation, whichever is larger."""
    return np.sqrt(np.maximum(*(np.einsum("ij,ij->i", x, x) for x in (rows[:, :3], rows[:, 3:]))))


def last(seconds: float, tick: float) -> slice:
    return slice(-max(round(seconds / tick), 1), None)
