"""The paper's planar plant."""

import numpy as np

from bpr.arrays import Array
from bpr.plants.plant import ModelError


class PointMass:
    """A mass in x and y, stepped exactly with the command and the force held over a tick.

    To a controller it is a robot of two sliding joints.
    """

    def __init__(self, mass: float, tick: float, error: ModelError) -> None:
        self._tick, self._mass = tick, mass * error.mass_scale + error.payload
        self.rotation, self.jacobian = np.eye(3), np.eye(3, 2)
        self._move(np.zeros(2), np.zeros(2))

    def twist(self) -> Array:
        return np.concatenate((self.velocity, np.zeros(4)))

    def advance(self, torque: Array, force: Array) -> None:
        a, dt = (torque + force) / self._mass, self._tick
        self._move(self.position + dt * self.velocity + dt**2 / 2 * a, self.velocity + dt * a)

    def _move(self, position: Array, velocity: Array) -> None:
        self.position = self.joint_position = self.motor_position = position
        self.velocity = self.joint_velocity = self.motor_velocity = velocity
