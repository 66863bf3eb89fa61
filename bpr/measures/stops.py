"""The limits on position and speed, as perfect stops for the ideal port."""

import sys

import numpy as np

from bpr.arrays import Array
from bpr.measures.ideal_arm import STEP, IdealArm
from bpr.poses import ANGULAR, pose_error
from bpr.realization.horizon import Horizon, Quantity
from bpr.realization.limits.box import AngularSpeedLimit, PositionLimit, SpeedLimit
from bpr.realization.limits.joints import ON_JOINTS
from bpr.realization.limits.limit import Motion
from bpr.realization.limits.walls import WallLimit
from bpr.realization.model import LocalModel, Situation, State
from bpr.realization.projection import nearest_inside
from bpr.simulation.task import Task

FLAT = PositionLimit | SpeedLimit | AngularSpeedLimit | WallLimit  # their rows never change
LEVER = 0.2  # m: an angle counts as the arc at this radius, and a moment as the force there


class Stops:
    """Takes away that part of a velocity which would pass a limit: no margin and no rebound.

    Limits on joints need an arm, which the ideal port drags along. They are not looked at for the
    first `clear` ticks. Limits on effort do not hold the ideal port back.
    """

    def __init__(self, task: Task, clear: int = 0) -> None:
        self._limits = [limit for limit in task.limits if limit.quantity <= Quantity.VELOCITY]
        self._of_port = [limit for limit in self._limits if not isinstance(limit, ON_JOINTS)]
        self._arm, self._tick, self._clear = None, task.tick, clear
        if task.robot and task.posture and self._limits != self._of_port:
            self._arm = IdealArm(task.robot, task.posture, task.axes, task.tick)
        self.drags_arm = self._arm is not None  # if so, it must be called on every tick
        self.met = False  # whether the last call met a stop
        self._horizon = Horizon(1, STEP if self._arm is None else self._arm.tick)
        self._every = max(round(self._horizon.dt / task.tick), 1)  # ticks between updates
        self._curved = any(not isinstance(limit, FLAT) for limit in self._limits)
        self._due = 0  # the tick of the next update
        self._allowed = np.zeros(task.axes)
        self._scale = np.ones(task.axes)
        self._scale[ANGULAR] = LEVER

    def __call__(self, k: int, position: Array, wanted: Array) -> Array:
        """The velocity for tick `k`."""
        if k >= self._due:
            self._update(k, position, wanted)
            self._due = k - k % self._every + self._every if self._curved else sys.maxsize
        # A row holds for the integral of the velocity since it was made.
        room = np.maximum(self._room - self._approach.dot(pose_error(position, self._origin)), 0)
        scaled = wanted * self._scale
        nearest = nearest_inside(scaled, self._G, room)
        self.met = nearest is not scaled
        self._allowed = nearest / self._scale if self.met else wanted
        return self._allowed

    def first_met(self, start: int, position: Array, velocity: Array) -> int | None:
        """The tick from which to call it on this motion, whose first row is at tick `start`."""
        none = np.zeros((len(position) - 1, 0))
        turns = position.shape[1] == 6
        ahead = position[1:] if turns else position[:-1] + self._tick * velocity[1:]
        motion = Motion(self._tick, 1, ahead, velocity[1:], none, none, none, none, none)
        passed = np.zeros(len(none), dtype=bool)
        for limit in self._of_port:
            excess = limit.excess(motion)
            passed |= True if excess is None else excess > 0
        if not passed.any():
            return None
        k = start + int(passed.argmax())
        return max(k - k % self._every, start)

    def _update(self, k: int, position: Array, velocity: Array) -> None:
        n = len(position)
        zero = np.zeros(n)
        state, model = State(position.copy(), velocity), LocalModel(np.eye(n), zero)
        if self._arm is not None:
            state, model = self._arm.state, self._arm.model
            self._arm.follow(position, self._allowed)
        now = Situation(0.0, state.position, state.velocity, zero, model, zero, zero[:0], zero)

        G, bound, on_position = [np.zeros((0, n))], [zero[:0]], []
        for limit in self._limits if k >= self._clear else self._of_port:
            A, lower, upper = limit.rows(now, self._horizon)
            G += [A, -A]
            bound += [upper.ravel(), -lower.ravel()]
            on_position += [limit.quantity is Quantity.POSITION] * (2 * len(A))
        rows, bounds = np.concatenate(G) / self._scale, np.concatenate(bound)
        length = np.sqrt((rows * rows).sum(axis=1))
        kept = np.isfinite(bounds) & (length > 1e-6)
        self._G = rows[kept] / length[kept, None]
        # The velocity that each row allows is `room - approach (position - origin)`.
        closes = np.array(on_position, dtype=bool)[kept]
        self._approach = self._G * self._scale * (closes / self._tick)[:, None]
        self._origin = state.position if self._curved else zero
        allowed = bounds[kept] / length[kept] / np.where(closes, self._tick, 1.0)
        self._room = allowed - self._approach.dot(self._origin)
