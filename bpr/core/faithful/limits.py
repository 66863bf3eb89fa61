"""The limits that the faithful controller adds to the config's."""

import math

import numpy as np

from bpr.core.arm.model import Model
from bpr.core.arrays import Array
from bpr.core.limits.horizon import Horizon, Quantity
from bpr.core.limits.joints import curvature
from bpr.core.limits.limit import ArmLimit, Limit, Rows
from bpr.core.limits.situation import Situation
from bpr.core.limits.torque import TorqueLimit
from bpr.core.qp.barriers import RESERVE

MOST_TILT = math.radians(8)  # about each axis, so under 14° about any
NEAR = 0.7  # of a joint's budget: a smaller load is too far from it to need a row


class TiltLimit(Limit):
    """With three axes, the held orientation gives way by this much, and then the port does."""

    name, unit, quantity, tolerance, curved = "tilt", "rad", Quantity.POSITION, 1e-4, False

    def rows(self, now: Situation, horizon: Horizon) -> Rows:
        return Rows(np.eye(6)[3:], np.full(3, -MOST_TILT), np.full(3, MOST_TILT))

    def labels(self, axes: int) -> list[str]:
        return ["", "", ""]


class StaticLoadLimit(ArmLimit):
    """Keeps the arm out of poses that its motors could not hold: `|gravity - Jᵀ f| <= budget`.

    A limit on the torque alone would let it get there, and then sag.
    """

    name, unit, quantity, tolerance = "torque", "N·m", Quantity.POSITION, 1e-3
    has_reserve = True

    def __init__(
        self, limit: TorqueLimit, arm: Model, q: Array, force: Array, steady: Array
    ) -> None:
        """The proxy's `q`, the `force`, (6,), and the servo's `steady` torque are views."""
        super().__init__()
        self._joints, self._budget = limit.joints, (1 - RESERVE) * limit.tightened()[1]
        self._arm, self._q, self._force, self._steady, n = arm, q, force, steady, len(q)
        self._far = Rows(np.zeros((n, n)), np.full(n, -np.inf), np.full(n, np.inf))
        curvature(arm.spatial_jacobian, force)  # or it compiles when a load first nears

    def joint_rows(self, now: Situation, horizon: Horizon) -> Rows:
        arm, J = self._arm.now, self._arm.now.spatial_jacobian
        load = arm.bias + self._steady - self._force.dot(J)
        if not len(near := (abs(load) > NEAR * self._budget).nonzero()[0]):
            return self._far
        A, lower, upper = (x.copy() for x in self._far)
        by_force = curvature(J, self._force)
        if now.stiffness is not None:  # or it could press harder for the sake of a shorter lever
            by_force -= J.T.dot(now.stiffness).dot(J)
        for j in near.tolist():
            A[j] = np.sign(load[j]) * (self._arm.gravity_slope(j) - by_force[j])
            # A push may take the load past its budget. The arm then only must not make it worse.
            upper[j] = A[j].dot(self._q) + max(self._budget[j] - abs(load[j]), 0.0)
        return Rows(A, lower, upper)

    def labels(self, axes: int) -> list[str]:
        return self._joints
