"""What a controller knows of its robot: kinematics and dynamics at the last reading."""

from abc import ABC, abstractmethod

import numpy as np

from bpr.arrays import Array


class Model(ABC):
    """`inertia @ qdd + bias = torque + jacobianᵀ @ force`, in world axes and SI units.

    Each update makes new arrays, so one that you keep does not change under you. Vectors of six
    hold translation and then rotation. The first update fixes the start.
    """

    axes: int  # of the generator: 2 in the plane, else 3 or 6
    q0: Array  # (joints,), the start configuration
    q: Array  # (joints,), rad
    qd: Array  # (joints,), rad/s
    pose: Array  # (6,): the port's displacement, and its rotation vector, from the start
    twist: Array  # (6,): its velocity and angular velocity
    rotation: Array  # (3, 3): its turn from the start orientation
    spatial_jacobian: Array  # (6, joints): twist = spatial_jacobian @ qd
    bias_acceleration: Array  # (6,): the twist's rate when qdd is zero
    inertia: Array  # (joints, joints)
    bias: Array  # (joints,): Coriolis and gravity torque

    @abstractmethod
    def update(self, q: Array, qd: Array) -> None:
        """Move to a reading, each of shape (joints,), in rad and rad/s."""

    @abstractmethod
    def gravity(self) -> Array:
        """The torque that holds the arm still at `q`, shape (joints,)."""

    def gravity_slope(self, joint: int) -> Array:
        """The derivative in `q` of this joint's gravity torque, shape (joints,)."""
        return np.zeros(len(self.q))

    @property
    def position(self) -> Array:
        """The generator's `p`, shape (axes,)."""
        return self.pose[: self.axes]

    @property
    def velocity(self) -> Array:
        """The generator's `v`, shape (axes,)."""
        return self.twist[: self.axes]

    @property
    def jacobian(self) -> Array:
        """`velocity = jacobian @ qd`, shape (axes, joints)."""
        return self.spatial_jacobian[: self.axes]


class PointModel(Model):
    """A mass in the plane, as a robot of two sliding joints."""

    axes = 2

    def __init__(self, mass: float) -> None:
        self._mass, self._started = mass, False
        self.q0 = np.zeros(2)

    def update(self, q: Array, qd: Array) -> None:
        if not self._started:
            self.q0, self._started = q.copy(), True
        self.q, self.qd, self.spatial_jacobian = q, qd, np.eye(6, 2)
        self.pose, self.twist = np.array((q - self.q0, qd)).dot(self.spatial_jacobian.T)
        self.rotation, self.bias_acceleration = np.eye(3), np.zeros(6)
        self.inertia, self.bias = self._mass * np.eye(2), np.zeros(2)

    def gravity(self) -> Array:
        return np.zeros(2)
