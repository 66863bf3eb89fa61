"""Forces that depend on how the port moves, and so close a loop around the controller."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bpr.arrays import Array
from bpr.poses import ANGULAR, LINEAR, pose_error, turn_matrix

# Maps the tick's index, the position and the velocity to the force on the robot. In six axes they
# go on with the rotation vector, the angular velocity and the moment about the port.
Contact = Callable[[int, Array, Array], Array]


@dataclass(frozen=True)
class HumanArm:
    """A spring and a damper from the port to where the person wants it.

    `target`, in m from the start, and `stiffness`, in N/m, have a row for each tick, since a person
    moves and tenses. A gain is a number or one per axis.
    """

    target: Array
    stiffness: Array
    damping: float | Array

    def __call__(self, tick: int, p: Array, v: Array) -> Array:
        stretch = pose_error(self.target[tick], p)
        return np.asarray(self.stiffness[tick] * stretch - self.damping * v)


@dataclass(frozen=True)
class Surface:
    """A plane that pushes back, and never pulls, once `normal · p` passes `distance`."""

    normal: Array  # of unit length, from the start towards the surface; zero in any rotation
    distance: float  # m
    stiffness: float  # N/m
    damping: float  # N·s/m

    def __call__(self, tick: int, p: Array, v: Array) -> Array:
        push = self.push(float(self.normal.dot(p)), float(self.normal.dot(v)))
        return -push * self.normal if push else np.zeros(len(p))

    def push(self, reach: float, speed: float) -> float:
        """In N, on a point that has come this far along the normal, at this speed."""
        depth = reach - self.distance
        return max(self.stiffness * depth + self.damping * speed, 0.0) if depth > 0 else 0.0


@dataclass(frozen=True)
class FlatFace:
    """A tool that meets a surface with the corners of its face, which share the surface's gains."""

    surface: Surface
    corners: Array  # from the port, in world axes at the start, shape (corners, 3)

    def __call__(self, tick: int, p: Array, v: Array) -> Array:
        normal = x, y, z = self.surface.normal[LINEAR]
        corners = self.corners @ turn_matrix(p[ANGULAR]).T
        levers = corners @ np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])  # corner x normal
        reaches = (p[LINEAR] + corners) @ normal
        speeds = normal.dot(v[LINEAR]) + levers @ v[ANGULAR]
        pushes = np.array(list(map(self.surface.push, reaches, speeds))) / len(corners)
        return -np.concatenate((pushes.sum() * normal, pushes @ levers))


def square(size: float, facing: Array) -> Array:
    """The corners of a square about the origin, shape (4, 3), with its edges near world axes."""
    facing = facing / np.linalg.norm(facing)
    first = np.cross(facing, np.eye(3)[np.argmin(abs(facing))])
    first /= np.linalg.norm(first)
    signs = np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]])
    return np.asarray(size / 2 * signs @ np.array([first, np.cross(facing, first)]))
