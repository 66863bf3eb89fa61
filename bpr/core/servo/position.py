"""Follows the proxy on an arm that takes positions or velocities, and follows them late.

Such an arm answers as `e^(-δ s) / (1 + T s / 2)²`, for the delay `δ` and the servo's lag `T`. The
command leads the proxy by the inverse of that, to second order in `s`. With `e = q_proxy - q`:

    position = q + (T + δ) q̇ + (T²/4 + T δ + δ²/2) q̈ + k ∫ e + c
    velocity = q̇ + (T + δ) q̈ + k e + ċ
    c = C (gravity + M (q̈ + (T + δ) q⃛) + ω T M ë)

The links hang on springs of compliance `C`. So `c` makes up for their sag and their wind-up, and
damps their swing. Its `q̈` counts only in free motion, since a surface moves the links itself, and
at rest `q̈` is the force's noise. On a surface the integral would only press harder, and is held.
"""

import math
from typing import NamedTuple

from bpr.core.arm.hardware import Hardware
from bpr.core.arrays import Array
from bpr.core.estimator.contact import Contact
from bpr.core.estimator.joints import Joints
from bpr.core.jit import apply, apply_transposed, assign, bind, clear, dot, kernel, zeros
from bpr.core.servo.servo import Servo, Wiring
from bpr.core.signals import ArmState, Load, Proxy
from bpr.core.times import RECENT


class Gains(NamedTuple):
    delay: float  # s, δ
    lag: float  # s, T
    phase: float = 0.3  # rad, which the lag and the links' resonance may cost at `k`
    # rad/s, ω. It is multiplied by `T`, since the servo weakens the links' resonance by that much.
    # A much larger one would shake an arm whose delay is twice what it was said to be.
    resonance: float = 34.0
    resting: float = 0.01  # m/s: a slower port is moved by little but the force's noise


class _State(NamedTuple):
    """Each is (joints,), unless it says otherwise."""

    pace: Array  # (1,): of the clock
    compliance: Array  # rad/(N·m)
    friction: Array  # N·m, the most that the links may have
    steady: Array  # N·m, the measured torque less the model's
    braced: Array  # N·m, `-Jᵀ f`
    held: Array  # the same, low-passed, and held on a surface
    sag: Array  # N·m, the load at the start
    integral: Array  # rad
    pull: Array  # rad/s, `k e` in free motion
    last: Array  # rad/s, ė as it was read
    slower: Array  # rad/s, ė low-passed
    planned: Array  # rad/s², the proxy's `q̈` in free motion, low-passed
    wound: Array  # rad/s², what `M` multiplies in `c`
    inertial: Array  # N·m, that product
    correction: Array  # rad, c
    change: Array  # rad/s, its rate on the last tick
    rate: Array  # rad/s, ċ
    command: Array


class PositionServo(Servo):
    """The load that it reports is the model's, so that limits on torque are kept by that.

    It leaves out an impact's force. That is over before the servo can answer, and a proxy that
    gave way to it would throw the arm off the surface. The reference stops the proxy instead.
    """

    winding = 0.04  # with more, the links' swing overshoots a limit on speed

    def __init__(self, wiring: Wiring, hardware: Hardware, tick: float) -> None:
        self._arm, n = wiring.arm, len(wiring.arm.q)
        self._state = state = zeros(_State, n, pace=1)
        state.pace[0] = 1.0
        self.steady = state.steady
        if hardware.link_friction is not None:
            state.friction[:] = (1 + hardware.link_friction_error) * hardware.link_friction
        if hardware.joint_stiffness is not None:
            state.compliance[:] = 1 / hardware.joint_stiffness
        gains = Gains(hardware.command_delay + tick / 2, hardware.servo_lag)
        self._brace = bind(_brace, *wiring, state, gains)
        law = _position if hardware.command == "position" else _velocity
        self._command = bind(law, state, wiring.proxy, gains)

    def start(self) -> None:
        """The arm holds still if it is sent the position that it reads, whatever its sag."""
        state = self._state
        state.sag[:] = self._arm.bias
        for name in "integral", "held", "correction", "last", "slower", "planned":
            getattr(state, name)[:] = 0.0

    def slow_to(self, pace: float) -> None:
        """The links swing in true time. On a slow clock `ë` would grow until it shook them."""
        self._state.pace[0] = pace

    def brace(self, dt: float) -> None:
        self._brace(dt)

    def command(self) -> Array:
        self._command()
        return self._state.command


@kernel
def _brace(
    load: Load,
    proxy: Proxy,
    arm: ArmState,
    joints: Joints,
    contact: Contact,
    state: _State,
    gains: Gains,
    dt: float,
) -> None:
    free, slow, T = contact.free[0], dt / (dt + RECENT), gains.lag
    gain = gains.phase / (T + gains.delay + 1 / gains.resonance)
    speed = dot(proxy.twist[:3], proxy.twist[:3])
    moving = free * speed / (speed + gains.resting**2)
    clear(state.braced)
    apply_transposed(state.braced, -1.0, arm.spatial_jacobian, load.force)
    assign(load.torque, arm.bias)
    for j in range(len(arm.q)):
        state.held[j] += free * slow * (state.braced[j] - state.held[j])
        load.torque[j] += state.held[j]
        if not math.isnan(joints.torque[j]):
            unexplained = joints.torque[j] - arm.bias[j] - state.braced[j]
            state.steady[j] += slow * (unexplained - state.steady[j])
            friction = state.friction[j]
            load.pushed[j] = min(max(state.steady[j], -friction), friction) - state.steady[j]

        state.pull[j] = free * gain * (proxy.q[j] - arm.q[j])
        state.integral[j] += dt * state.pull[j]
        # Means of two, or a robot that takes every other command would alias their noise.
        last, state.last[j] = state.last[j], proxy.qd[j] - joints.velocity[j]
        swing = ((last + state.last[j]) / 2 - state.slower[j]) / (dt + 1e-12)
        state.slower[j] += dt * swing
        # A sharper lead would let a light port ring under a hand.
        jerk = (moving * proxy.qdd[j] - state.planned[j]) / (dt + gains.delay + T / 2)
        state.planned[j] += dt * jerk
        state.wound[j] = state.planned[j] + (T + gains.delay) * jerk + gains.resonance * T * swing

    clear(state.inertial)
    apply(state.inertial, state.pace[0] ** 2, arm.inertia, state.wound)
    for j in range(len(arm.q)):
        c = state.compliance[j] * (arm.bias[j] - state.sag[j] + state.inertial[j])
        change = (c - state.correction[j]) / (dt + 1e-12)
        state.rate[j] = (change + state.change[j]) / 2
        state.correction[j], state.change[j] = c, change


@kernel
def _position(state: _State, proxy: Proxy, gains: Gains) -> None:
    T, delay = gains.lag, gains.delay
    for j in range(len(proxy.q)):
        lead = (T + delay) * proxy.qd[j] + (T * T / 4 + T * delay + delay**2 / 2) * proxy.qdd[j]
        state.command[j] = proxy.q[j] + lead + state.integral[j] + state.correction[j]


@kernel
def _velocity(state: _State, proxy: Proxy, gains: Gains) -> None:
    for j in range(len(proxy.q)):
        lead = (gains.lag + gains.delay) * proxy.qdd[j]
        state.command[j] = proxy.qd[j] + lead + state.pull[j] + state.rate[j]
