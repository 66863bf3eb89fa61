"""Joins the stages: reading → estimators → generator → realizer → servo → command."""

import math
from collections.abc import Callable, Sequence
from time import perf_counter

import numpy as np

from bpr.core.arm.hardware import Hardware
from bpr.core.arm.model import Model
from bpr.core.arrays import Array
from bpr.core.audit import Audit
from bpr.core.controller import AuditedController
from bpr.core.estimator.contact import ContactEstimator
from bpr.core.estimator.joints import JointEstimator
from bpr.core.estimator.smoothing import Smoother
from bpr.core.faithful import reference
from bpr.core.faithful.account import account
from bpr.core.faithful.limits import StaticLoadLimit, TiltLimit
from bpr.core.jit import zeros
from bpr.core.limits.horizon import Quantity
from bpr.core.limits.limit import ArmLimit, Limit
from bpr.core.limits.situation import JointModel, LocalModel, Situation
from bpr.core.limits.torque import TorqueLimit
from bpr.core.qp.realizer import TickRealizer, proxy_of
from bpr.core.reading import EARLY, Reading
from bpr.core.servo.servo import Servo, Wiring
from bpr.core.signals import Load, Target

GAP = 0.025  # s with no reading, after which the proxy starts anew from the arm
LONGEST_INTERVAL = 0.01  # s between readings


class FaithfulController(AuditedController):
    """The arm follows a proxy, which follows the generator as far as the limits allow."""

    def __init__(
        self,
        arm: Model,
        limits: Sequence[Limit],
        hardware: Hardware,
        make_servo: Callable[[Wiring], Servo],
        contact_damping: float,
        tick: float,
        period: float,
    ) -> None:
        """It gives an audit once in each `period`."""
        self.arm, self.command = arm, hardware.command
        self.longest_interval = max(LONGEST_INTERVAL, tick)
        n, axes, now = len(arm.q0), arm.axes, arm.now
        self._axes, self._tick, self._period = axes, tick, period
        self.proxy = proxy = proxy_of(n)
        target = zeros(Target, 6)

        self._joints = JointEstimator(now, proxy, hardware.velocity_lag)
        self._smoother = Smoother(hardware.force_noise, axes)
        wrench = self._smoother.wrench
        self._load = load = zeros(Load, n)._replace(force=wrench.smooth)
        self.estimator = ContactEstimator(wrench, self._joints.joints, proxy, now, hardware)
        touched = self.estimator.contact
        self.servo = make_servo(Wiring(load, proxy, now, self._joints.joints, touched))

        # What the limits see: views, which are always current. The force is a Smith predictor's.
        J, force = now.spatial_jacobian, touched.coming[:axes]
        joints = JointModel(now.q, proxy.qd, J[:axes], now.inertia, now.bias, load.torque, J[3:])
        model = LocalModel(np.eye(axes), now.bias_acceleration[:axes], joints)
        self.port_force = proxy.effort[n : n + axes]
        pose, twist = proxy.pose[:axes], proxy.twist[:axes]
        self._now = Situation(0.0, pose, twist, force, model, self.port_force, np.zeros(0), force)
        self._now.stiffness = touched.stiffness

        stops = [
            x for x in limits if x.quantity <= Quantity.VELOCITY and not isinstance(x, ArmLimit)
        ]
        static = [
            StaticLoadLimit(x, arm, proxy.q, load.force, self.servo.steady)
            for x in limits
            if isinstance(x, TorqueLimit)
        ]
        own = [TiltLimit()] * (axes == 3 and n >= 6)
        ordered = [*stops, *(x for x in limits if x not in stops), *static, *own]
        springs = math.inf if hardware.joint_stiffness is None else hardware.joint_stiffness
        self.realizer = TickRealizer(
            ordered, self._now, now, target, load, proxy, self.servo.winding * springs, touched.free
        )
        self.reference = reference.Reference(
            *(target, proxy, load, touched, self.realizer.table.motion),
            sum(len(x.labels(axes)) for x in stops),
            reference.Settings(
                contact_damping,
                axes,
                sum(x.yields for x in stops),
                # A position servo does not yield to a stiff grip, so it bears no smoothing's lag.
                self._smoother.lag * (hardware.command != "torque"),
                hardware.stopping + hardware.force_doubt,
            ),
        )

        outcome = self.realizer.outcome
        self.modelled, self._guarded = outcome.modelled[:axes], outcome.guarded[:axes]
        self.damped, self._read = self.reference.state.damped[:axes], wrench.read[:axes]
        self._time, self._interval, self._number = -math.inf, tick, -1
        self._unsolved = False

    def warm_up(self) -> None:
        self._start(0.0)
        self.reference.warm_up(self.generator)

    def step(self, reading: Reading) -> Array:
        time, dt, realizer = reading.time, reading.time - self._time, self.realizer
        self._read[:] = reading.wrench[: self._axes]
        self._joints.joints.torque[:] = math.nan if reading.torque is None else reading.torque
        if dt > GAP + self._tick:
            self._start(time)
            dt = self._tick
        else:
            if abs(dt - self._interval) > EARLY:
                self.reference.accelerate(self._time, dt)
            self._joints.update(dt)
            self._smoother.update(dt)
            realizer.advance(dt)
            self.estimator.update(dt)
            self.reference.advance(dt)

        self.reference.ask(self.generator, time, dt)
        self.servo.brace(dt)
        started = perf_counter()
        # A gap between readings saves up no torque rate: a robot counts it cycle by cycle.
        self.guarded = self._guarded if realizer.solve(time, min(dt, self._interval)) else None
        self._unsolved |= not realizer.solved
        last, self._number = self._number, int((time + EARLY) / self._period)
        self.solved = None if last == self._number else (self._number, perf_counter() - started)
        self._time, self._interval = time, dt
        return self.servo.command()

    def audit(self, planned: Audit | None = None) -> Audit:
        """Of this tick."""
        desired = self.reference.request_at_proxy()
        found, status = account(self.realizer, self.reference, desired), "solved"
        if self._unsolved:  # on any tick since the last audit
            status, self._unsolved = "fallback: a tick's barriers were not solved", False
        return Audit(status, desired, desired, sum(found.by_limit.values(), desired), found)

    def binding(self) -> tuple[str, ...]:
        return account(self.realizer, self.reference, self.reference.request_at_proxy()).binding

    def at_bound(self) -> bool:
        return self.servo.bounded

    def correct(self, torque: Array) -> None:
        self.realizer.correct(torque)

    def _start(self, time: float) -> None:
        if self._time == -math.inf:  # the arm has stood still, whatever the first wrench says
            self.proxy.effort[: len(self.proxy.q)] = self.arm.now.bias
        for stage in self._joints, self._smoother, self.estimator, self.servo:
            stage.start()
        self.realizer.start(time)
        self.reference.start(self._tick)
