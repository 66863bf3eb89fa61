"""Bounds on joint motion, carried over to the port.

A command moves the joints along `LocalModel.lift`. What is left of their velocity is mostly the
wrist's brief answer to the last command. It is not carried on into their position: it would feed
back into the next command, and the port would chatter at a stop.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bpr.arrays import Array
from bpr.poses import ANGULAR, LINEAR
from bpr.realization.horizon import Horizon, Quantity
from bpr.realization.limits.limit import Limit, Motion, Rows, outside
from bpr.realization.limits.torque import JointLimit
from bpr.realization.model import Situation

POSTURE_TIME = 0.02  # s, in which that velocity dies out


class JointPositionLimit(JointLimit):
    """Each joint's range, in rad (m for a prismatic joint)."""

    name, unit, quantity, tolerance = "joint_position", "rad", Quantity.POSITION, 1e-4

    def rows(self, now: Situation, horizon: Horizon) -> Rows:
        lift = now.model.lift
        rest = now.model.require_joints().position - lift @ now.position
        return Rows(lift, self._lower - rest, self._upper - rest)

    def excess(self, motion: Motion) -> Array:
        return outside(motion.joint_position, self.lower, self.upper)


class SpeedTaper(NamedTuple):
    """At a distance `s` from a stop, a joint may approach it at `sqrt(gain s) - offset`."""

    gain: Array  # (joints,), rad/s²
    offset: Array  # rad/s
    lower_stop: Array  # rad
    upper_stop: Array


class JointSpeedLimit(JointLimit):
    """Each joint's speed, in rad/s (m/s for a prismatic joint).

    With a `taper` it shrinks to zero towards each stop. With none, the stops are infinitely far.
    """

    name, unit, quantity, tolerance = "joint_speed", "rad/s", Quantity.VELOCITY, 1e-3

    def __init__(
        self,
        upper: ArrayLike,
        lower: ArrayLike | None = None,
        margin: float = 0.0,
        joints: Sequence[str] | None = None,
        taper: SpeedTaper | None = None,
    ) -> None:
        super().__init__(upper, lower, margin, joints)
        one = np.ones(len(self.upper))
        self.tapered = taper is not None
        self.gain, self.offset, self.lower_stop, self.upper_stop = taper or SpeedTaper(
            one, 0 * one, -np.inf * one, np.inf * one
        )

    def bounds(self, q: Array) -> tuple[Array, Array]:
        """The lower and upper speeds at `q`, (..., joints), less the margin. They allow rest."""
        down, up = self._towards_stops(q, self.margin)
        return np.maximum(self._lower, -down), np.minimum(self._upper, up)

    def rows(self, now: Situation, horizon: Horizon) -> Rows:
        lift, joints = now.model.lift, now.model.require_joints()
        posture = joints.velocity - lift.dot(now.velocity)
        rest = np.exp(-horizon.ends / POSTURE_TIME)[:, None] * posture
        lower, upper = self.bounds(joints.position + horizon.dt * joints.velocity)
        return Rows(lift, lower - rest, upper - rest)

    def excess(self, motion: Motion) -> Array:
        down, up = self._towards_stops(motion.joint_position, 0.0)
        lower, upper = np.maximum(self.lower, -down), np.minimum(self.upper, up)
        return outside(motion.joint_velocity, lower, upper)

    def _towards_stops(self, q: Array, margin: float) -> Array:
        """The speeds that the taper allows towards the lower and the upper stop."""
        distances = np.maximum((q - self.lower_stop, self.upper_stop - q), 0)
        return np.maximum(np.sqrt(self.gain * distances) - (self.offset + margin), 0)


class ReachLimit(Limit):
    """Keeps the smallest singular value of the translation's Jacobian, in m/rad, above a floor.

    This is a wall just short of full stretch and of any other singularity of the port. The row is
    on the value's square, which near a singularity is linear in the distance to it.
    """

    name, unit, quantity, tolerance = "reach", "m/rad", Quantity.POSITION, 1e-3

    def __init__(self, floor: float, margin: float = 0.0) -> None:
        super().__init__(margin)
        self.floor = floor

    def rows(self, now: Situation, horizon: Horizon) -> Rows:
        joints = now.model.require_joints()
        J = joints.jacobian
        angular = J[ANGULAR] if len(J) == 6 else joints.angular_jacobian
        if angular is None:
            raise ValueError("the reach limit needs `JointModel.angular_jacobian`")
        square, gradient = smallest_singular_square(J[LINEAR], angular)
        A = gradient.dot(now.model.lift)[None]
        return Rows(
            A, (self.floor + self.margin) ** 2 - square + A @ now.position, np.array([np.inf])
        )

    def labels(self, axes: int) -> list[str]:
        return ["singularity"]

    def excess(self, motion: Motion) -> Array:
        J = motion.jacobian[:, LINEAR]
        squares = np.linalg.eigvalsh(J @ J.transpose(0, 2, 1))
        return np.maximum(self.floor - np.sqrt(np.maximum(squares[:, 0], 0)), 0)


def smallest_singular_square(jacobian: Array, angular: Array) -> tuple[float, Array]:
    """The smallest eigenvalue of `J Jᵀ` and its gradient in `q`, for a serial arm."""
    values, vectors = np.linalg.eigh(jacobian @ jacobian.T)
    weakest = vectors[:, 0]
    return float(values[0]), 2 * curvature(jacobian, angular, weakest).dot(weakest.dot(jacobian))


def curvature(jacobian: Array, angular: Array, direction: Array) -> Array:
    """The derivative in `q` of `Jᵀ direction`, shape (joints, joints), for a serial arm."""
    x, y, z = direction.tolist()
    # Column i of J changes with joint k as (axis of the earlier) x (column of the later).
    turned = angular.T.dot(np.array([[0, z, -y], [-z, 0, x], [y, -x, 0]])).dot(jacobian)
    order = np.arange(len(turned))
    return np.where(order[:, None] <= order, turned, turned.T)
