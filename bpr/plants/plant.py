"""What a loop asks of a robot, and what a simulation asks of a mechanism."""

from dataclasses import dataclass
from typing import Protocol

from bpr.arrays import Array
from bpr.reading import Reading


class Plant(Protocol):
    """A robot, real or simulated. A loop reads it and then writes to it, once on every tick."""

    def read(self) -> Reading: ...

    def write(self, torque: Array) -> None:
        """The whole joint torque in N·m, with gravity, shape (joints,), until the next reading."""
        ...


@dataclass(frozen=True)
class ModelError:
    """How the real robot differs from the controller's model of it."""

    payload: float = 0.0  # kg at the port, on the robot's side of the force sensor
    mass_scale: float = 1.0
    friction_scale: float = 1.0


class Body(Protocol):
    """A robot's state, as the log has it: in world axes and SI units. A tick may overwrite it."""

    position: Array  # (axes,), from the start
    velocity: Array  # (axes,)
    rotation: Array  # (3, 3), the port's axes in the world's
    jacobian: Array  # (3, joints), of the port's translation
    joint_position: Array  # (joints,), of the links
    joint_velocity: Array


class Mechanism(Body, Protocol):
    """A simulated robot's true state, which only the world, the sensors and the log may read."""

    motor_position: Array  # where the encoders sit. It differs only across an elastic joint.
    motor_velocity: Array

    def twist(self) -> Array:
        """The port's velocity and angular velocity, shape (6,)."""
        ...

    def advance(self, torque: Array, force: Array) -> None:
        """Move on by one tick, or raise `SimulationError`.

        `torque`, shape (joints,), reaches the motors. `force`, shape (axes,), acts on the port.
        """
        ...
