"""An arm's rigid-body model, computed by MuJoCo. It knows of no friction and no payload."""

import mujoco
import numpy as np

from bpr.arrays import Array
from bpr.jit import bind
from bpr.robots.model import ArmState, Model
from bpr.robots.port import locate, port_of, start_here
from bpr.robots.robot import Robot

NUDGE = 1e-6  # rad


class ArmModel(Model):
    """It holds a MuJoCo model of its own, which it never steps."""

    def __init__(self, robot: Robot, axes: int = 3) -> None:
        self.axes, n = axes, len(robot.q0)
        self._model = model = mujoco.MjModel.from_xml_string(robot.xml)
        self._data = data = mujoco.MjData(model)
        self._port = port = port_of(model, data)
        self.frame, self._locate = port.frame, bind(locate, port)
        self.now = ArmState(
            *(robot.q0.copy(), data.qpos, data.qvel, np.zeros(n), np.eye(n)),
            *(port.bias_acceleration, port.jacobian, port.rotation, port.pose, port.twist),
        )

    def update(self, q: Array, qd: Array) -> None:
        model, data, now = self._model, self._data, self.now
        self._place(q, qd)
        if not self.started:
            self.q0, self.started = q, True
            start_here(self._port)
        mujoco.mj_makeM(model, data)
        mujoco.mj_fullM(model, data, now.inertia)
        mujoco.mj_rne(model, data, 0, now.bias)
        self._locate()

    def gravity(self) -> Array:
        return self._gravity_at(self.q)

    def gravity_slope(self, joint: int) -> Array:
        # Gravity has a potential, so this row of the derivative is also its column.
        nudged = self.q
        nudged[joint] += NUDGE
        return (self._gravity_at(nudged) - self.gravity()) / NUDGE

    def _gravity_at(self, q: Array) -> Array:
        read, torque = (self.q, self.qd), np.zeros(len(q))
        self._place(q, torque)
        mujoco.mj_rne(self._model, self._data, 0, torque)
        self.q, self.qd = read
        return torque

    def _place(self, q: Array, qd: Array) -> None:
        model, data, now = self._model, self._data, self.now
        now.q[...], now.qd[...] = q, qd
        mujoco.mj_kinematics(model, data)
        mujoco.mj_comPos(model, data)
        mujoco.mj_comVel(model, data)
