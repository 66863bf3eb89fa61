"""Follows the proxy by torque: inverse dynamics, and a PID law on the error `e = q_proxy - q`.

    τ = M q̈ + bias - Jᵀ f + friction(q̇) + M (ω ė + a ω² e + b ω³ ∫ e) + p Jᵀ pending

`ω` is the frequency at which the loop's gain crosses one. On a surface the joints hardly move, and
`∫ e` would hunt against their friction. So there it is held, and the last term presses with the
force that they still hold back.
"""

import math
from typing import NamedTuple

import numpy as np

from bpr.core.arm.hardware import Hardware
from bpr.core.arrays import Array
from bpr.core.estimator.contact import Contact
from bpr.core.estimator.joints import Joints
from bpr.core.jit import apply, apply_transposed, assign, bind, clear, kernel, zeros
from bpr.core.servo.servo import Servo, Wiring
from bpr.core.signals import ArmState, Load, Proxy
from bpr.core.times import RECENT

UNMODELLED_LAG = 2.5e-3  # s, in any drive, beyond what the controller is told
RESONANCE_SHARE = 0.3  # of a rotor's frequency on its spring. Beyond it the link lags by 180°.


class Gains(NamedTuple):
    bandwidth: float  # rad/s, the most that `ω` may be
    lag: float  # s, of the loop, without the tick
    phase: float = 0.5  # rad, which the lag may cost at `ω`
    spring: float = 0.5  # a: as stiff as it can be with little overshoot
    integral: float = 0.04  # b: as slow as a payload's sag allows
    creep: float = 0.04  # rad/s, over which dry friction builds up
    felt_creep: float = 0.1  # rad/s, the same as the posture feels it: a steeper rise would chatter
    pressing: float = 0.5  # p. A force that is read `T` late damps by `T K`, so it bears a spring.


class Drives(NamedTuple):
    """Each is (joints,)."""

    friction: Array  # N·m
    damping: Array  # N·m·s/rad
    integral_bound: Array  # N·m
    feedback_bound: Array  # N·m, beyond which the proxy gives way


class _State(NamedTuple):
    integral: Array  # (joints,), N·m
    interval: Array  # (1,), s: the usual time between two readings
    error: Array  # (joints,): scratch, as are the next two
    acceleration: Array
    feedback: Array


def gains_for(hardware: Hardware, rotor: Array) -> Gains:
    """`rotor` is each motor's inertia, in kg·m²."""
    most = math.inf
    if hardware.joint_stiffness is not None:
        most = RESONANCE_SHARE * float(np.sqrt(hardware.joint_stiffness / (rotor + 1e-12)).min())
    return Gains(most, hardware.command_delay + hardware.velocity_lag + UNMODELLED_LAG)


class TorqueServo(Servo):
    def __init__(self, wiring: Wiring, drives: Drives, gains: Gains, tick: float) -> None:
        self._proxy, self._joints = wiring.proxy, len(wiring.arm.q)
        state = zeros(_State, self._joints, interval=1)
        self.steady, state.interval[0] = state.integral, tick
        self._brace = bind(_brace, *wiring, state, drives, gains)

    def start(self) -> None:
        """Its integral stays: a payload is as heavy after a gap as before."""

    def brace(self, dt: float) -> None:
        self.bounded = self._brace(dt)

    def command(self) -> Array:
        return self._proxy.effort[: self._joints]


@kernel
def _brace(
    load: Load,
    proxy: Proxy,
    arm: ArmState,
    joints: Joints,
    contact: Contact,
    state: _State,
    drives: Drives,
    gains: Gains,
    dt: float,
) -> bool:
    state.interval[0] += min(dt, 2 * state.interval[0]) * (dt - state.interval[0]) / RECENT
    w = min(gains.bandwidth, gains.phase / (gains.lag + state.interval[0]))
    for j in range(len(arm.q)):
        state.error[j] = proxy.q[j] - arm.q[j]
        speed = proxy.qd[j] - joints.velocity[j]
        state.acceleration[j] = w * (speed + gains.spring * w * state.error[j])
    J, integrating = arm.spatial_jacobian, dt * contact.free[0] * gains.integral * w**3
    clear(state.feedback)
    apply(state.feedback, 1.0, arm.inertia, state.acceleration)
    apply_transposed(state.feedback, gains.pressing, J, contact.pending)
    apply(state.integral, integrating, arm.inertia, state.error)

    assign(load.torque, arm.bias)
    apply_transposed(load.torque, -1.0, J, load.force)
    bounded = False
    for j in range(len(arm.q)):
        most, speed = drives.integral_bound[j], proxy.qd[j]
        state.integral[j] = min(max(state.integral[j], -most), most)
        wanted, most = state.feedback[j] + state.integral[j], drives.feedback_bound[j]
        given = min(max(wanted, -most), most)
        drive, dry = given + drives.damping[j] * speed, drives.friction[j] * speed
        load.torque[j] += drive + dry / math.sqrt(speed**2 + gains.creep**2)
        load.pushed[j] = -drive - dry / math.sqrt(speed**2 + gains.felt_creep**2)
        load.excess[j] = given - wanted
        bounded = bounded or given != wanted
    return bounded
