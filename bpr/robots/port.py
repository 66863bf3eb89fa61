"""A port's pose and twist, from where MuJoCo has its site. Plant and model each keep their own."""

import math
from typing import NamedTuple

import mujoco
import numpy as np

from bpr.arrays import Array
from bpr.jit import dot, kernel
from bpr.robots.robot import PORT

TURN = math.tau  # which Numba does not know by that name


class Port(NamedTuple):
    """In world axes. Its arrays are written into, and never replaced."""

    place: Array  # (3,), MuJoCo's own, as are the next two
    frame: Array  # (3, 3)
    qd: Array  # (degrees of freedom,)
    jacobian: Array  # (6, degrees of freedom)
    start_place: Array
    start_frame: Array
    rotation: Array  # (3, 3), from the start, as is the pose
    pose: Array  # (6,)
    twist: Array  # (6,)


def port_of(model: mujoco.MjModel, data: mujoco.MjData) -> Port:
    site, shapes = model.site(PORT).id, ((6, model.nv), 3, (3, 3), (3, 3), 6, 6)
    frame = data.site_xmat[site].reshape(3, 3)
    return Port(data.site_xpos[site], frame, data.qvel, *map(np.zeros, shapes))


def start_here(port: Port) -> None:
    port.start_place[:], port.start_frame[:], port.pose[:] = port.place, port.frame, 0.0


@kernel
def locate(port: Port) -> None:
    """Fill `rotation`, `pose` and `twist`."""
    for i in range(3):
        port.pose[i] = port.place[i] - port.start_place[i]
        for j in range(3):
            port.rotation[i, j] = dot(port.frame[i], port.start_frame[j])
    for i in range(6):
        port.twist[i] = dot(port.jacobian[i], port.qd)
    follow_turn(port.pose, port.rotation)


@kernel
def follow_turn(pose: Array, R: Array) -> None:
    """Make the rotation vector in `pose` that of `R`: of all that differ by whole turns, the nearest.

    So a vector that is updated on every tick grows smoothly past half a turn.
    """
    xx, yy, zz = R[0, 0], R[1, 1], R[2, 2]
    # Four multiples of the quaternion. Take the largest, which rounding hurts least.
    if xx + yy + zz > 0:
        w, x, y, z = 1 + xx + yy + zz, R[2, 1] - R[1, 2], R[0, 2] - R[2, 0], R[1, 0] - R[0, 1]
    elif xx >= yy and xx >= zz:
        w, x, y, z = R[2, 1] - R[1, 2], 1 + xx - yy - zz, R[0, 1] + R[1, 0], R[0, 2] + R[2, 0]
    elif yy >= zz:
        w, x, y, z = R[0, 2] - R[2, 0], R[0, 1] + R[1, 0], 1 - xx + yy - zz, R[1, 2] + R[2, 1]
    else:
        w, x, y, z = R[1, 0] - R[0, 1], R[0, 2] + R[2, 0], R[1, 2] + R[2, 1], 1 - xx - yy + zz
    a, b, c, sine = pose[3], pose[4], pose[5], math.sqrt(x * x + y * y + z * z)
    if sine < 1e-12:  # whole turns, about any axis
        length = math.sqrt(a * a + b * b + c * c)
        scale = TURN * round(length / TURN) / max(length, 1.0)
        pose[3], pose[4], pose[5] = scale * a, scale * b, scale * c
    else:
        angle = 2 * math.atan2(sine, w)
        turns = round(((a * x + b * y + c * z) / sine - angle) / TURN)
        scale = (angle + TURN * turns) / sine
        pose[3], pose[4], pose[5] = scale * x, scale * y, scale * z
