"""The joints' velocities, from both of their sources.

A reading has a velocity, and the difference of two positions is another. Which is the better one
depends on the encoders and on the time stamps, so each is weighted by the inverse of its noise,
which is measured by its second differences. Known lags are made up for with the proxy's `q̈`.
"""

import math
from typing import NamedTuple

from bpr.core.arrays import Array
from bpr.core.jit import bind, kernel, zeros
from bpr.core.signals import ArmState, Proxy
from bpr.core.times import BRIEF, RECENT


class Joints(NamedTuple):
    velocity: Array  # (joints,), rad/s
    moved: Array  # (joints,), rad, since the last reading
    torque: Array  # (joints,), N·m as it was read, or NaN


class _Past(NamedTuple):
    """Where there are two rows, the first is by the positions, and the second as it was read."""

    q: Array  # (joints,)
    velocity: Array  # (2, joints)
    change: Array  # (2, joints), of that velocity
    noise: Array  # (2,), rad²/s²
    lag: Array  # (1,), s, of the velocity that is read


class JointEstimator:
    """`update(dt)` fills `joints` from the reading that `arm` is at."""

    def __init__(self, arm: ArmState, proxy: Proxy, velocity_lag: float) -> None:
        self._arm, n = arm, len(arm.q)
        self.joints, self._past = (
            zeros(Joints, n),
            zeros(_Past, (2, n), q=n, noise=2, lag=1),
        )
        self._past.lag[0] = velocity_lag
        self.update = bind(_update, self.joints, self._past, arm, proxy)

    def start(self) -> None:
        past, joints = self._past, self.joints
        past.q[:], past.change[:], joints.moved[:] = self._arm.q, 0.0, 0.0
        past.velocity[:] = joints.velocity[:] = self._arm.qd


@kernel
def _update(joints: Joints, past: _Past, arm: ArmState, proxy: Proxy, dt: float) -> None:
    noise, n = past.noise, len(arm.q)
    for source in range(2):
        rough = 0.0
        for j in range(n):
            if source == 0:
                joints.moved[j], past.q[j] = arm.q[j] - past.q[j], arm.q[j]
                found = joints.moved[j] / dt + dt / 2 * proxy.qdd[j]
            else:
                found = arm.qd[j] + past.lag[0] * proxy.qdd[j]
            change = found - past.velocity[source, j]
            rough += (change - past.change[source, j]) ** 2
            past.velocity[source, j], past.change[source, j] = found, change
        noise[source] += min(dt / RECENT, 1.0) * (rough - noise[source])
    by_position, kept = (
        noise[1] / (noise[0] + noise[1] + 1e-30),
        math.exp(-dt / BRIEF),
    )
    for j in range(n):
        found = past.velocity[1, j] + by_position * (past.velocity[0, j] - past.velocity[1, j])
        joints.velocity[j] = found + kept * (joints.velocity[j] + dt * proxy.qdd[j] - found)
