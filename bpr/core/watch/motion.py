"""Notices joints that do not move as they should.

`q` must be the integral of `qd`. Both are high-passed, to `x` and `u`, and the slope of `x` on `u`
is one unless the clock or a unit is wrong. Noise in `q` and a lag in `qd` leave that slope alone.

An arm that takes positions or velocities must follow them as `nominal` says. One that is held or
slowed falls behind its command, and would leap there when it is released.
"""

import math
from typing import NamedTuple

from bpr.core.arm.hardware import Hardware
from bpr.core.arrays import Array
from bpr.core.errors import Fault
from bpr.core.jit import bind, kernel, zeros
from bpr.core.signals import ArmState

USUAL_BEND = 0.01  # rad, of a geared joint at its rating, if its spring is not told
SOUND, CLOCK, BEHIND = range(3)
MESSAGES = {
    CLOCK: "q and qd disagree about how fast the arm moves. Check that the reading's time is in "
    "seconds and runs at the true rate, and that qd is in rad/s",
    BEHIND: "the arm does not follow its commands. It is held or slowed, as by a protective stop "
    "or a speed slider, or it is later than nominal.command_delay and nominal.servo_lag say",
}


class Settings(NamedTuple):
    servo: float  # 1 for an arm that takes positions or velocities
    integrates: float  # 1 if it takes velocities
    delay: float  # s
    lag: float  # s
    high_pass: float = 0.05  # s
    averaging: float = 0.3  # s
    most_slope: float = 0.35  # by which the slope may differ from one
    least_motion: float = 1e-3  # rad within `high_pass`, below which the slope is noise
    play: float = 0.004  # rad, that a moving joint may be off beyond what its lag explains
    later: float = 0.25  # of the known lag, by which the arm may be later,
    jitter: float = 0.002  # s, and this much more
    drifting: float = 0.3  # s, in which an error of velocities is forgiven


class _State(NamedTuple):
    """Each is (joints,), unless it says otherwise."""

    q: Array  # this and the next three are of the present reading
    qd: Array
    command: Array  # the last one
    wrench: Array  # (6,)
    last: Array  # (2, joints): q and qd
    x: Array
    u: Array
    products: Array  # (3,): the means of x·u, of u·u, and of what one step leaves open
    target: Array
    expected: Array  # (3, joints): the target behind the delay, and behind each half of the lag
    rates: Array  # (3, joints): of those
    compliance: Array  # rad/(N·m)
    bend: Array  # rad, under the largest push on a link that the motor holds
    load: Array  # N·m, at the start


class MotionWatch:
    def __init__(self, hardware: Hardware, arm: ArmState, ratings: Array) -> None:
        n, self._arm, kind = len(arm.q), arm, hardware.command
        shapes = {"last": (2, n), "expected": (3, n), "rates": (3, n)}
        self._state = state = zeros(_State, n, wrench=6, products=3, **shapes)
        springs = hardware.joint_stiffness
        state.bend[:] = USUAL_BEND if springs is None else ratings / springs
        state.compliance[:] = state.bend / ratings
        servo = float(kind != "torque"), float(kind == "velocity")
        settings = Settings(*servo, hardware.command_delay, hardware.servo_lag)
        self._check, self.wrench = bind(_check, state, arm, settings), state.wrench
        self.q, self.qd, self.command = state.q, state.qd, state.command

    def start(self) -> None:
        state = self._state
        state.last[1] = state.qd
        state.last[0] = state.target[:] = state.expected[:] = state.q
        state.load[:], state.rates[:] = self._arm.bias, 0.0

    def check(self, dt: float) -> None:
        """After `q`, `qd`, `command` and `wrench` have been filled."""
        if found := self._check(dt):
            raise Fault(MESSAGES[found])


@kernel
def _check(state: _State, arm: ArmState, of: Settings, dt: float) -> int:
    # Over a gap, `qd` says little of the motion. Nor does `q`, between a coarse encoder's counts.
    fading = math.exp(-dt / of.high_pass) * (dt < of.high_pass / 2)
    xu = uu = unknown = 0.0
    for j in range(len(state.q)):
        kept = fading * (state.q[j] != state.last[0, j])
        state.x[j] = kept * (state.x[j] + state.q[j] - state.last[0, j])
        state.u[j] = kept * (state.u[j] + dt * state.qd[j])
        unknown += (dt * (state.qd[j] - state.last[1, j])) ** 2
        state.last[0, j], state.last[1, j] = state.q[j], state.qd[j]
        xu, uu = xu + state.x[j] * state.u[j], uu + state.u[j] ** 2
    means, gain = state.products, dt / (dt + of.averaging)
    means[0] += gain * (xu - means[0])
    means[1] += gain * (uu - means[1])
    means[2] += gain * (unknown - means[2])
    allowed = of.most_slope * max(means[0], means[1]) + means[2] + of.least_motion**2
    if abs(means[0] - means[1]) > allowed:
        return CLOCK

    found, lateness = SOUND, of.later * (of.delay + of.lag) + of.jitter + dt
    for j in range(len(state.q) if of.servo else 0):
        command = state.command[j]
        state.target[j] = state.target[j] + dt * command if of.integrates else command
        # Where it turns round the arm is slow, but the first half of its lag is not.
        signal, speed = state.target[j], abs(state.qd[j])
        for stage in range(3):
            lag = of.lag / 2 if stage else of.delay
            rate = (signal - state.expected[stage, j]) / (dt + lag)
            state.expected[stage, j] += dt * rate
            state.rates[stage, j] = rate
            signal, speed = state.expected[stage, j], max(speed, abs(rate) * (stage > 0))
        load = arm.bias[j] - state.load[j]
        for i in range(6):
            load -= arm.spatial_jacobian[i, j] * state.wrench[i]
        for k in range(len(state.q)):  # the springs also wind up as the links accelerate
            load += arm.inertia[j, k] * (state.rates[1, k] - state.rates[2, k]) / (dt + of.lag / 2)
        off = state.q[j] - signal
        most = max(state.bend[j], of.play + lateness * speed) + 2 * state.compliance[j] * abs(load)
        if abs(off) > most:
            found = BEHIND
        if of.integrates:
            state.target[j] += dt / (dt + of.drifting) * off
    return found
