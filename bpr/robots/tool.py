"""A known tool behind the force sensor: a part of the arm, and a load that the sensor feels."""

from dataclasses import dataclass

import numpy as np

from bpr.arrays import Array
from bpr.poses import ANGULAR

TOOL = "the tool behind the sensor"  # its body's name in a robot's XML


@dataclass(frozen=True)
class Tool:
    """In the port's axes, from the port."""

    mass: float  # kg
    center: Array  # (3,) m, of mass
    inertia: Array  # (3, 3) kg·m², about the centre of mass


class ToolLoad:
    """Newton's and Euler's equations of the tool. `gravity` is in m/s², in world axes.

    A `frame` holds the port's axes as columns. Vectors of six are at the port, in world axes.
    """

    def __init__(self, tool: Tool, gravity: Array) -> None:
        cross = np.cross(np.eye(3), tool.center)  # `cross @ x` is `center x x`
        moment = tool.mass * cross
        # The spatial inertia about the port, in the port's axes.
        self._inertia = np.block(
            [[tool.mass * np.eye(3), -moment], [moment, tool.inertia - moment @ cross]]
        )
        self._falling = np.concatenate((gravity, np.zeros(3)))

    def inertia(self, frame: Array) -> Array:
        """Shape (6, 6)."""
        turn = np.kron(np.eye(2), frame)
        return np.asarray(turn @ self._inertia @ turn.T)

    def weight(self, frame: Array) -> Array:
        """The wrench that the tool puts on the sensor at rest."""
        return _turned(self._inertia.dot(_turned(self._falling, frame.T)), frame)

    def inertial(self, frame: Array, twist: Array, acceleration: Array) -> Array:
        """The wrench that its motion adds to that. `acceleration` is the twist's rate."""
        x, y, z = spin = twist[ANGULAR].dot(frame)
        momentum = self._inertia[:, ANGULAR].dot(spin).reshape(2, 3)  # of the spin alone
        whirl = momentum.dot(np.array([[0, z, -y], [-z, 0, x], [y, -x, 0]])).ravel()
        return -_turned(self._inertia.dot(_turned(acceleration, frame.T)) + whirl, frame)


def _turned(vector: Array, turn: Array) -> Array:
    return np.asarray(vector.reshape(2, 3).dot(turn.T).ravel())
