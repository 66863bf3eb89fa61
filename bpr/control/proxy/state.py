"""What the proxy loop's kernels share. They write into these arrays, and never replace one.

A vector of the port has six numbers in world axes, translation first, whatever the generator's
axes. Units are SI.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from bpr.arrays import Array

Shape = int | tuple[int, int]
T = TypeVar("T", bound=NamedTuple)


def zeros(kind: type[T], usual: Shape = 6, **shapes: Shape) -> T:
    """One of the tuples below. A field that is not named has the usual shape."""
    return kind._make(np.zeros(shapes.get(name, usual)) for name in kind._fields)


class Sensor(NamedTuple):
    """The force on the port. It is zero beyond the generator's axes."""

    read: Array  # (6,)
    force: Array  # (6,), smoothed
    last: Array  # (axes,), on the tick before
    change: Array  # (6,), since then
    noise: Array  # (1,), N: about its standard deviation


class Proxy(NamedTuple):
    """A port that keeps every limit, and that the arm tracks. Each is (6,)."""

    pose: Array
    twist: Array
    rate: Array  # of the twist, until the next tick
    error: Array  # its pose less the arm's
    lag: Array  # the recent part of that error, which friction is still holding back
    correction: Array  # the acceleration with which the arm closes that error


class Observer(NamedTuple):
    """The arm's motion, filtered, and the torque that its model misses."""

    velocity: Array  # (joints,)
    expected: Array  # qdd until the next tick
    disturbance: Array
    bound: Array  # on the disturbance
    cancelled: Array  # as much of it as the port is rid of
    surprise: Array  # the velocity that was read less the one expected
    misread: Array  # the angles' rate less the velocities that were read, low-passed
    q: Array  # of the last reading, as are the next three
    qd: Array
    rotation: Array  # (3, 3)
    pose: Array  # (6,)
    moved: Array  # (6,), since the one before


class Reference(NamedTuple):
    """The generator's own motion, with perfect stops at the port's limits. Each is (6,)."""

    pose: Array
    twist: Array
    lead: Array  # its pose less the proxy's
    request: Array  # the generator's acceleration
    rate: Array  # of the twist, until the next tick
    fed_forward: Array  # that rate without the blow of a stop
    damped: Array  # the part of it that the surface's damper adds


class Stops(NamedTuple):
    """`bounds[:, 0] <= rows @ twist <= bounds[:, 1]` for the reference.

    They are the first of `Rows`, which are the port's own, and then two leashes.
    """

    rows: Array  # (stops, 6)
    bounds: Array  # (stops, 2)
    reactions: Array  # (stops,)
    ways: Array  # (stops, axes): the acceleration that a unit of each reaction gives


class Gains(NamedTuple):
    """The generator's local law, each (axes, axes)."""

    by_velocity: Array  # ∂a*/∂v
    by_force: Array  # G = ∂a*/∂f
    by_position: Array  # ∂a*/∂p
    damping: Array  # D = -G⁻¹ ∂a*/∂v


class Surface(NamedTuple):
    """The stiffness of what the port touches. Here a turn is its arc at `Tuning.lever`."""

    stiffness: Array  # (6, 6), N/m
    damper: Array  # (6, 6), what is added for it, in the port's own units
    pending: Array  # (6,): how much harder the port would press if the arm were at the proxy
    grip: Array  # (1,): the share of the damping on it that is added, from 0 to 1
    changes: Array  # (8, 6): for each window, of force and of motion, and the same smoothed


class Rows(NamedTuple):
    """The limits on motion: `bounds[:, 0] <= port @ x + joints @ y <= bounds[:, 1]`.

    `x` and `y` are pose and angles where `on_position`, and else their velocities. The port's own
    rows come first, and the last is the plan's.
    """

    port: Array  # (rows, 6)
    joints: Array  # (rows, joints)
    on_position: Array  # (rows,), 1 or 0
    bounds: Array  # (rows, 2)
    slopes: Array  # (rows, 2): the bounds' rates of change
    margins: Array  # (rows,), which the bounds have had taken off


class Effort(NamedTuple):
    """The joints' torques, and then the command on each axis. Each is (joints + axes,)."""

    lower: Array  # the limits
    upper: Array
    rate: Array
    rated: Array  # what barriers count on, also where no limit is set
    rated_rate: Array
    spare: Array  # of `rated`, beside the load
    asked: Array
    applied: Array


class Problem(NamedTuple):
    """Minimize `xᵀ H x` with `lower <= G x <= upper`, for `x` a change of `nominal`.

    `G` has the rows of `Rows`, and then those of `Effort`.
    """

    nominal: Array  # (joints,), the qdd that follows the reference
    H: Array
    H_inverse: Array
    G: Array
    lower: Array
    upper: Array
    change: Array  # the solution
    mobility: Array  # M⁻¹
    port_mobility: Array  # L = J M⁻¹ Jᵀ, (axes, axes)
    port_inertia: Array  # its inverse
    modelled: Array  # (6,): the proxy's acceleration by the solution
    guarded: Array  # (6,): what keeping the rates then added to that
