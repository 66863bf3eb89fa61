"""The paper's operational-space model of the port, and the posture law behind it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.linalg.lapack import dposv, dpotrf, dpotrs

from bpr.arrays import Array
from bpr.realization.model import JointModel, LocalModel
from bpr.robots.model import Model

REGULARIZATION = 1e-6  # 1/kg, added to L so that it can be inverted at a singularity
STABLE = 1.5  # damping over inertia, times the tick. At 2 the posture loop diverges.

NEAR_SINGULAR = 0.02  # m/rad, of the Jacobian with a turn as its arc at the radius below
ARCS = np.array([1, 1, 1, 0.2, 0.2, 0.2])  # m


@dataclass(frozen=True)
class Posture:
    """Gains that hold what the port's position leaves free, each a matrix."""

    null_stiffness: Array  # (joints, joints), towards the start configuration
    null_damping: Array
    orientation_stiffness: Array  # (3, 3), towards the start orientation
    orientation_damping: Array
    eased: bool = False  # whether all are turned down in a pose where they would be unstable


class OperationalSpace:
    """Gives `a = L (u + f) + d` for the torque `bias + posture + Jᵀ u`.

    A point mass has no `posture`. `tick` is how long a torque is held, in s.
    """

    def __init__(self, posture: Posture | None, tick: float) -> None:
        self.posture, self._tick = posture, tick
        if posture is not None:
            # Orientation and joints are held as one task: its error, its Jacobian and its gains.
            n = len(posture.null_stiffness)
            self._error, self._task = np.zeros(3 + n), np.eye(3 + n, n, -3)
            self._joint_error, self._turning = self._error[3:], self._task[:3]
            self._stiffness = -block_diag(posture.orientation_stiffness, posture.null_stiffness)
            self._damping = block_diag(posture.orientation_damping, posture.null_damping)
        self._identity = {axes: np.eye(axes) for axes in (2, 3, 6)}

    def local_model(self, arm: Model) -> LocalModel:
        J, M, qd, bias = arm.jacobian, arm.inertia, arm.qd, arm.bias
        factor, mobility, _ = dposv(M, J.T)  # M⁻¹ Jᵀ
        if self.posture is None:
            joints = JointModel(arm.q, qd, J, M, bias, bias)
            return LocalModel(mobility, np.zeros(arm.axes), joints, M)
        identity, Jw = self._identity[arm.axes], arm.spatial_jacobian[3:]
        L = J.dot(mobility) + REGULARIZATION * identity
        if arm.axes == 6:
            L += _singular_damping(J, factor)
        inertia = dposv(L, identity)[1]

        # The hold's gains turn with the tool: one meant for a heavy axis would upset a light one.
        arm.rotation.T.dot(Jw, out=self._turning)
        self._error[:3] = self.orientation_error(arm.rotation)  # the same in both frames
        np.subtract(arm.q, arm.q0, out=self._joint_error)
        damping = self._task.T.dot(self._damping.dot(self._task))
        raw = self._stiffness.dot(self._error).dot(self._task) - damping.dot(qd)
        if self.posture.eased:
            # Where two wrist axes line up, a mode is far lighter than any at the start.
            rates = dpotrs(factor, damping)[0]
            fastest = math.sqrt(np.vdot(rates, rates.T))  # no eigenvalue is larger
            raw *= STABLE / max(fastest * self._tick, STABLE)
        posture = raw - inertia.dot(raw.dot(mobility)).dot(J)  # dynamically consistent projection
        drift = posture.dot(mobility) + arm.bias_acceleration[: arm.axes]
        joints = JointModel(arm.q, qd, J, M, bias, bias + posture, Jw, damping)
        return LocalModel(L, drift, joints, inertia)

    def orientation_error(self, turned: Array) -> tuple[float, float, float]:
        """`sin θ · axis` of the rotation from the start orientation to the present one."""
        R = turned.tolist()
        return (R[2][1] - R[1][2]) / 2, (R[0][2] - R[2][0]) / 2, (R[1][0] - R[0][1]) / 2


def _singular_damping(J: Array, factor: Array) -> Array | float:
    """What to add to `L` for a damped inverse, in the direction that a straight wrist loses.

    No limit keeps an arm out of that pose, and a moment has no bound. So the direction keeps the
    mobility that it had at `NEAR_SINGULAR`. `factor` is the Cholesky factor of the inertia.
    """
    scaled = ARCS[:, None] * J
    if not dpotrf(scaled.dot(scaled.T) - NEAR_SINGULAR**2 * np.eye(6))[1]:  # it is not near
        return 0.0
    U, gains, motions = np.linalg.svd(scaled, full_matrices=False)
    mobilities = (motions.T * dpotrs(factor, motions.T)[0]).sum(axis=0)
    lost = U / ARCS[:, None]
    return np.asarray(lost * (np.maximum(NEAR_SINGULAR**2 - gains**2, 0) * mobilities) @ lost.T)
