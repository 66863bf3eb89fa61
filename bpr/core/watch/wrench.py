"""Notices a wrench that cannot be true. Each check asks what an honest sensor could not do.

- It is loaded from the first reading on, when nobody should touch the arm.
- It was noisy, and now repeats for far longer than it ever has.
- It vanishes at once, though it has never been zero, or though the port is still pressing.
- It is huge, and the port has not done the work that a spring would take to get there. That tells
  a railed or reversed sensor from an impact, in which the force opposes the motion.
"""

import math
from typing import NamedTuple

import numpy as np

from bpr.core.arm.hardware import Hardware
from bpr.core.arrays import Array
from bpr.core.errors import Fault
from bpr.core.jit import bind, dot, kernel, zeros
from bpr.core.qp.realizer import LEVER
from bpr.core.signals import ArmState

START = 0.01  # s, for which a first load must last, so that a spike is none
STRAY = 1.0  # N at the start, which move a spring of 200 N/m by 5 mm
SOUND, FROZEN, VANISHED, UNEXPLAINED = range(4)
MESSAGES = {
    FROZEN: "the wrench was noisy and now repeats, so its sensor is dead, frozen or railed. Check "
    "the sensor and its link",
    VANISHED: "the wrench dropped to exactly zero, so its sensor is dead, or the robot has no "
    "estimate, as near a singularity. Check the sensor and its link",
    UNEXPLAINED: "the force nears or passes {most:g} N, and no impact explains it. Either the loop "
    "is unstable, or the sensor has railed, or the wrench is not the one on the robot in the axes "
    "of nominal.wrench_frame. If people do push so hard, raise nominal.largest_push",
}


class Settings(NamedTuple):
    noisy: float  # 1 unless the sensor is said to be exact
    largest_push: float  # N
    stopping: float  # s, for which the port moves on after a reading, at the most
    frozen: float = 0.03  # s, the shortest repeat that counts,
    patience: float = 4.0  # and as a multiple of the sensor's own longest
    jitters: float = 10.0  # changes that turned round, from which a signal is noisy
    counts: float = 3.0  # of its resolution, which each must pass: a coarser sensor may repeat
    rounding: float = 1e-4  # N: a smaller change is no noise
    sudden: float = 5.0  # N, which no contact loses between two readings while it stands still
    stiffest: float = 1e6  # N/m, of any contact
    window: float = 0.005  # s, over which the force's rise is taken
    fading: float = 0.05  # s, in which a speed is forgotten: longer than any sensor's delay


class _State(NamedTuple):
    """Each is (6,), unless it says otherwise."""

    read: Array  # as the sensor gave it
    wrench: Array  # from outside, with no tool, bias or lag
    last: Array
    change: Array  # its last one
    finest: Array  # its least
    jitters: Array
    age: Array  # s, since it last changed
    longest: Array  # s, for which it has ever repeated
    zero: Array  # (1,): 1 once the force has been exactly zero, as behind a deadband
    time: Array  # (1,), s since the start
    work: Array  # (1,), J that the port has done since the force was small
    speed: Array  # (1,), m/s along the force: its recent peak
    before: Array  # (3,), N: the force, low-passed over `window`
    sizes: Array  # (2,), N: the force, low-passed once and twice over `window`


class WrenchWatch:
    """Write the sensor's wrench into `read`, and then call `check`."""

    def __init__(self, hardware: Hardware, arm: ArmState) -> None:
        self._state = zeros(_State, 6, zero=1, time=1, work=1, speed=1, before=3, sizes=2)
        self._state.finest[:] = math.inf
        self.read, self._most = self._state.read, hardware.largest_push
        settings = Settings(float(hardware.force_noise > 0), self._most, hardware.stopping)
        self._check = bind(_check, self._state, arm, settings)
        self._stray = STRAY + hardware.deadband + hardware.force_error
        if hardware.zero_force:
            self._stray = hardware.largest_bias
        self.starting = True

    def expect_deadband(self) -> None:
        """The sensor has one, though it may read more than that at the start."""
        self._state.zero[0] = 1.0

    def check_start(self, load: Array, time: float) -> None:
        """While `starting`. `load` is the wrench less a known tool's weight, shape (axes,)."""
        force, moment = math.hypot(*load[:3]), math.hypot(*load[3:])
        self.starting = max(force, moment / LEVER) > self._stray
        if self.starting and time >= START:
            raise Fault(
                f"the wrench at the start is {np.round(load, 1).tolist()}, and nobody should be "
                "touching the arm. Let go of it, declare its tool in plant.tool, set "
                "nominal.tool_compensated if the robot subtracts that already, or zero the sensor"
            )

    def check(self, wrench: Array, dt: float) -> None:
        self._state.wrench[...] = wrench
        if found := self._check(dt):
            raise Fault(MESSAGES[found].format(most=self._most))


@kernel
def _check(state: _State, arm: ArmState, of: Settings, dt: float) -> int:
    read, force = state.read, state.wrench[:3]
    size, before = math.sqrt(dot(force, force)), math.sqrt(dot(state.last[:3], state.last[:3]))
    silent = dot(read, read) == 0
    # A push may end at once. A contact on which the port presses ends only as the port leaves it.
    age = min(state.age[0], state.age[1], state.age[2])
    pressing = state.work[0] > 0 and age < of.frozen
    if silent and pressing and before > of.sudden + of.stiffest * state.speed[0] * (dt + age):
        return VANISHED
    state.time[0] += dt
    if silent and of.noisy and not state.zero[0] and before > of.sudden and state.time[0] > START:
        return VANISHED
    found = SOUND
    for i in range(6):
        change = read[i] - state.last[i]
        state.age[i] += dt
        if change != 0:
            state.finest[i] = min(state.finest[i], abs(change))
            if change * state.change[i] < -(max(of.counts * state.finest[i], of.rounding) ** 2):
                state.jitters[i] += 1
            if state.last[i] != 0:
                state.longest[i] = max(state.longest[i], state.age[i])
            state.last[i], state.change[i], state.age[i] = read[i], change, 0.0
        noisy = of.noisy and state.jitters[i] >= of.jitters
        overdue = state.age[i] > max(of.frozen, of.patience * state.longest[i])
        if noisy and overdue and read[i] != 0:
            found = FROZEN
        if noisy and overdue and silent and not state.zero[0]:
            found = VANISHED
    if silent and max(state.jitters[0], state.jitters[1], state.jitters[2]) < of.jitters:
        state.zero[0] = 1.0

    power = dot(force, arm.twist[:3])
    state.speed[0] = max(abs(power) / (size + 1e-9), state.speed[0] * math.exp(-dt / of.fading))
    # A push that drives the port into a surface leaves no debt for the impact to pay off.
    state.work[0] = max(state.work[0] - dt * power, 0.0) if size > of.sudden else 0.0
    # The lesser of two slopes in a row, since a push that begins at once does not go on rising.
    once, twice = state.sizes[0], state.sizes[1]
    rise = max(min(size - once, once - twice), 0.0) / of.window
    state.sizes[0] += dt / (dt + of.window) * (size - once)
    state.sizes[1] += dt / (dt + of.window) * (once - twice)
    along = 0.0  # In a glancing blow a push may outwork the surface, but the rise still resists.
    for i in range(3):
        along += (force[i] - state.before[i]) * arm.twist[i]
        state.before[i] += dt / (dt + of.window) * (force[i] - state.before[i])
    rise *= along > 0
    ahead = size + of.stopping * min(rise, of.stiffest * max(power, 0.0) / (size + 1e-9))
    if ahead > of.largest_push and state.work[0] < size**2 / (2 * of.stiffest):
        return UNEXPLAINED
    return found
