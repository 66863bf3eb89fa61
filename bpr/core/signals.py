"""What passes into and out of the tick's realizer. Each has one stage that writes into it.

A vector of the port has six numbers in world axes, translation first, and is zero beyond the
generator's axes. Units are SI.
"""

from typing import NamedTuple

from bpr.core.arrays import Array


class ArmState(NamedTuple):
    """A model's own arrays, which each update writes into."""

    q0: Array  # (joints,), the start configuration
    q: Array  # (joints,), rad
    qd: Array  # (joints,), rad/s
    bias: Array  # (joints,): Coriolis and gravity torque
    inertia: Array  # M, (joints, joints)
    bias_acceleration: Array  # (6,): the twist's rate when qdd is zero
    spatial_jacobian: Array  # J, (6, joints): twist = spatial_jacobian @ qd
    rotation: Array  # (3, 3): the port's turn from the start orientation
    pose: Array  # (6,): its displacement, and its rotation vector, from the start
    twist: Array  # (6,): its velocity and angular velocity


class Target(NamedTuple):
    """From the generator's stage: the motion that the port should have."""

    error: Array  # (6,): its pose less the proxy's
    twist: Array  # (6,)
    acceleration: Array  # (6,)


class Load(NamedTuple):
    """From the servo: what it takes to keep the arm on the proxy if that does not accelerate."""

    torque: Array  # (joints,), N·m
    force: Array  # (6,): the wrench on the port, which `torque` braces against
    pushed: Array  # (joints,), N·m from outside that the force sensor does not see
    excess: Array  # (joints,), N·m from outside that the servo may not hold, so the proxy yields


class Proxy(NamedTuple):
    """From the realizer: the motion that the arm should have, until the next tick."""

    q: Array  # (joints,), like the next two
    qd: Array
    qdd: Array
    pose: Array  # (6,), like the next two
    twist: Array
    moved: Array  # since the last tick
    effort: Array  # (joints + 6,): the torque τ, and then the commanded force u
    held: Array  # (1,): 1 while a row of the QP binds
