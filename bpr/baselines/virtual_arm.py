"""Lets a law that commands torque drive an arm that takes positions or velocities."""

import numpy as np

from bpr.baselines.horizon_qp.kernels import solve_positive
from bpr.core.arm.hardware import Hardware
from bpr.core.arm.model import Model
from bpr.core.arrays import Array
from bpr.core.estimator.contact import no_contact
from bpr.core.estimator.joints import Joints
from bpr.core.jit import zeros
from bpr.core.qp.realizer import proxy_of
from bpr.core.reading import Reading
from bpr.core.servo.position import PositionServo
from bpr.core.servo.servo import Wiring
from bpr.core.signals import Load

LONGEST_STEP = 0.02  # s. After a longer gap it starts anew from the real arm.


class VirtualArm:
    """The law's torque and the measured force move a model, and the real arm follows that.

    It suits a law that reads the force. The servo is the faithful controller's.
    """

    def __init__(self, model: Model, hardware: Hardware, tick: float) -> None:
        self._model, n = model, len(model.q0)
        self._proxy, self._load = proxy_of(n), zeros(Load, n, force=6)
        self._real = model.now._replace(q=np.zeros(n))  # the model, at the real arm's positions
        self._joints = zeros(Joints, n)
        self._joints.torque[:] = np.nan  # the law's model feels no push on a link
        wiring = Wiring(self._load, self._proxy, self._real, self._joints, no_contact())
        self._servo, self._started = PositionServo(wiring, hardware, tick), False

    def advance(self, reading: Reading, dt: float) -> None:
        """Put the model's state into the reading, in place of the real arm's."""
        self._joints.velocity[:] = reading.qd
        proxy, self._real.q[:], self._dt = self._proxy, reading.q, dt
        if not self._started or dt > LONGEST_STEP:
            proxy.q[:], proxy.qd[:], self._started, self._dt = reading.q, reading.qd, True, 0.0
        else:  # as MuJoCo integrates, which is what the laws are stable with
            proxy.qd[:] += dt * proxy.qdd
            proxy.q[:] += dt * proxy.qd
        reading.q, reading.qd = proxy.q.copy(), proxy.qd.copy()

    def command(self, torque: Array, wrench: Array) -> Array:
        now, axes = self._model.now, self._model.axes
        self._load.force[:axes] = wrench[:axes]
        net = torque - now.bias + self._load.force.dot(now.spatial_jacobian)
        self._proxy.qdd[:] = solve_positive(now.inertia, net)
        if not self._dt:
            self._servo.start()
        self._servo.brace(self._dt)
        return self._servo.command().copy()
