"""An arm's rigid-body model, computed by MuJoCo. It knows of no friction and no payload."""

import mujoco
import numpy as np

from bpr.arrays import Array
from bpr.poses import rotation_vector
from bpr.robots.model import Model
from bpr.robots.robot import PORT, Robot

NUDGE = 1e-6  # rad


class ArmModel(Model):
    """It holds a MuJoCo model of its own, which it never steps."""

    def __init__(self, robot: Robot, axes: int = 3) -> None:
        self.axes, self.q0 = axes, robot.q0.copy()
        self._model = model = mujoco.MjModel.from_xml_string(robot.xml)
        self._data = data = mujoco.MjData(model)
        site = model.site(PORT)
        self._site, self._body = site.id, int(site.bodyid[0])
        # Views into MuJoCo's memory: looking them up on every tick would double the cost.
        self._q, self._qd = data.qpos, data.qvel
        self._port, self.frame = data.site_xpos[site.id], data.site_xmat[site.id].reshape(3, 3)
        self._jacobian, self._rate = np.empty((2, 6, model.nv))
        self._halves = *np.split(self._jacobian, 2), *np.split(self._rate, 2)
        self._start: tuple[Array, Array] | None = None
        self._turn = np.zeros(3)

    def update(self, q: Array, qd: Array) -> None:
        model, data, n = self._model, self._data, len(q)
        self._place(q, qd)
        if self._start is None:
            self.q0, self._start = q.copy(), (self._port.copy(), self.frame.T.copy())
        linear, angular, linear_rate, angular_rate = self._halves
        mujoco.mj_jacSite(model, data, linear, angular, self._site)
        mujoco.mj_jacDot(model, data, linear_rate, angular_rate, self._port, self._body)
        self.q, self.qd, self.inertia, self.bias = q, qd, np.empty((n, n)), np.empty(n)
        mujoco.mj_makeM(model, data)
        mujoco.mj_fullM(model, data, self.inertia)
        mujoco.mj_rne(model, data, 0, self.bias)
        self.spatial_jacobian = self._jacobian.copy()
        self.twist, self.bias_acceleration = self._jacobian.dot(qd), self._rate.dot(qd)
        self.rotation = self.frame.dot(self._start[1])
        self._turn = rotation_vector(self.rotation, self._turn)
        self.pose = np.concatenate((self._port - self._start[0], self._turn))

    def gravity(self) -> Array:
        torque = np.empty(len(self._q))
        self._qd[:] = 0.0
        mujoco.mj_comVel(self._model, self._data)
        mujoco.mj_rne(self._model, self._data, 0, torque)
        return torque

    def gravity_slope(self, joint: int) -> Array:
        # Gravity has a potential, so this row of the derivative is also its column.
        here, nudged = self.gravity(), self.q.copy()
        nudged[joint] += NUDGE
        self._place(nudged, self.qd)
        slope = (self.gravity() - here) / NUDGE
        self._place(self.q, self.qd)
        return slope

    def _place(self, q: Array, qd: Array) -> None:
        self._q[:], self._qd[:] = q, qd
        mujoco.mj_kinematics(self._model, self._data)
        mujoco.mj_comPos(self._model, self._data)
        mujoco.mj_comVel(self._model, self._data)
