"""An arm's rigid-body model, computed by MuJoCo. It knows of no friction and no payload."""

import mujoco
import numpy as np

from bpr.arrays import Array
from bpr.jit import bind
from bpr.robots.model import ArmState, Model
from bpr.robots.port import locate, port_of, start_here
from bpr.robots.robot import PORT, Robot

NUDGE = 1e-6  # rad


class ArmModel(Model):
    """It holds a MuJoCo model of its own, which it never steps."""

    def __init__(self, robot: Robot, axes: int = 3) -> None:
        self.axes, n = axes, len(robot.q0)
        self._model = model = mujoco.MjModel.from_xml_string(robot.xml)
        self._data = data = mujoco.MjData(model)
        site = model.site(PORT)
        self._site, self._body = site.id, int(site.bodyid[0])
        # Views into MuJoCo's memory: looking them up on every tick would double the cost.
        self._q, self._qd, self._port = data.qpos, data.qvel, port_of(model, data)
        port, self._rate = self._port, np.zeros((6, n))
        self.frame, self._locate = port.frame, bind(locate, port)
        self._halves = *np.split(port.jacobian, 2), *np.split(self._rate, 2)
        self.now = ArmState(
            *(robot.q0.copy(), np.zeros(n), np.zeros(n), np.zeros(n), np.eye(n), np.zeros(6)),
            *(port.jacobian, port.rotation, port.pose, port.twist),
        )

    def update(self, q: Array, qd: Array) -> None:
        model, data, now = self._model, self._data, self.now
        self._place(q, qd)
        now.q[...], now.qd[...] = q, qd
        if not self.started:
            self.q0, self.started = q, True
            start_here(self._port)
        linear, angular, linear_rate, angular_rate = self._halves
        mujoco.mj_jacSite(model, data, linear, angular, self._site)
        mujoco.mj_jacDot(model, data, linear_rate, angular_rate, self._port.place, self._body)
        mujoco.mj_makeM(model, data)
        mujoco.mj_fullM(model, data, now.inertia)
        mujoco.mj_rne(model, data, 0, now.bias)
        self._rate.dot(qd, now.bias_acceleration)
        self._locate()

    def gravity(self) -> Array:
        torque = np.empty(len(self._q))
        self._qd[:] = 0.0
        mujoco.mj_comVel(self._model, self._data)
        mujoco.mj_rne(self._model, self._data, 0, torque)
        return torque

    def gravity_slope(self, joint: int) -> Array:
        # Gravity has a potential, so this row of the derivative is also its column.
        here, nudged = self.gravity(), self.q
        nudged[joint] += NUDGE
        self._place(nudged, self.qd)
        slope = (self.gravity() - here) / NUDGE
        self._place(self.q, self.qd)
        return slope

    def _place(self, q: Array, qd: Array) -> None:
        self._q[...], self._qd[...] = q, qd
        mujoco.mj_kinematics(self._model, self._data)
        mujoco.mj_comPos(self._model, self._data)
        mujoco.mj_comVel(self._model, self._data)
