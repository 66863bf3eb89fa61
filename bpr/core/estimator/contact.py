"""Estimates the stiffness `K` of what the port touches.

A spring gives `y = -K s`, for the recent change of force `y` and the recent motion `s`. `K` follows
that by secant updates, as in quasi-Newton methods. Here a turn counts as its arc at `LEVER`.

What the port touches may move with it, as a hand or a door does. So `s` leaves out the *steady*
motion, which is no sign for `K` or against it. A blow ends that motion.

A passive surface gives back no more work than it was given, and a hand that leads the port does.
So any excess wears `K` down. Otherwise the damping that `K` causes would confirm it:

    credit ← credit - f · Δx        if negative:  K ← K exp(credit / wear)
"""

import math
from typing import NamedTuple

from bpr.core.arm.hardware import Hardware
from bpr.core.arrays import Array
from bpr.core.estimator.force import lag_left
from bpr.core.estimator.joints import Joints
from bpr.core.estimator.smoothing import Wrench
from bpr.core.estimator.springs import in_series
from bpr.core.jit import add, apply, assign, bind, clear, dot, kernel, zeros
from bpr.core.qp.realizer import LEVER
from bpr.core.signals import ArmState, Proxy
from bpr.core.times import BRIEF, RECENT


class Contact(NamedTuple):
    stiffness: Array  # (6, 6), in the port's own units
    pending: Array  # (6,): how much harder the port would press once the arm has reached the proxy
    coming: Array  # (6,): the wrench as it will be then
    steady: Array  # (6,): the twist that what it touches has too
    free: Array  # (1,): 1 in free motion, and 0 on a stiff surface
    dragging: Array  # (1,): 1 in steady motion, and 0 at rest or if the joints yield


def no_contact() -> Contact:
    contact = zeros(Contact, 6, stiffness=(6, 6), free=1, dragging=1)
    contact.free[0] = 1.0
    return contact


class Settings(NamedTuple):
    delay: float  # s, by which the force is later than the motion
    trailing: float  # 1 if the arm trails the proxy, and 0 if its servo makes up for its lag
    doubt: float  # s, by which it may be later still
    noise: float  # N, the sensor's. Behind a filter, the noise that is measured is too low.
    window: float = 0.01  # s, over which force and motion are compared, and `K` follows them
    long_window: float = 0.06  # s, in which a slow swing shows
    slip: float = 0.25  # rad: motion this near to a surface's plane says little of its stiffness
    noises: float = 2.5  # times the sensor's noise: a smaller change of force says nothing
    free_noises: float = 1.0  # more in free motion, where a false surface would be felt
    stiffest: float = 2e5  # N/m: more force for so little motion is a push
    soft: float = 500.0  # N/m, at which `Contact.free` is a half
    wear: float = 0.6  # J given, which take `K` to 1/e
    slowest: float = 0.025  # m/s: a slower motion is a swing about rest, and not steady
    blow: float = 4.0  # N of sudden resistance, which halve the steady motion
    sure: float = 0.5  # of a pending relief, since the joints' friction may hold it back
    smoothing: float = BRIEF  # s, of force and motion
    recent: float = RECENT  # s, of the steady motion, the credit and the arm's lasting error


class _State(NamedTuple):
    K: Array  # (6, 6), N/m
    windows: Array  # (8, 6): for the long and the short one, `y` and `s`, and the same smoothed
    error: Array  # (6,): the proxy's pose less the arm's, low-passed
    scratch: Array  # (5, 6)
    mean: Array  # (6,): the twist, low-passed
    resisted: Array  # (1,), W: the recent rise of the force against the twist, times that twist
    settled: Array  # (1,): 1 once it has been in contact for a while
    credit: Array  # (1,), J


class ContactEstimator:
    def __init__(
        self, wrench: Wrench, joints: Joints, proxy: Proxy, arm: ArmState, hardware: Hardware
    ) -> None:
        self.contact = no_contact()
        shapes = {"K": (6, 6), "windows": (8, 6), "scratch": (5, 6)}
        self._state = zeros(_State, 6, credit=1, resisted=1, settled=1, **shapes)
        by_torque = hardware.command == "torque"
        settings = Settings(
            hardware.force_delay + lag_left(hardware),
            float(by_torque),
            hardware.force_doubt,
            hardware.force_noise,
        )
        self._update = bind(
            _update, self.contact, self._state, wrench, joints, proxy, arm, settings
        )
        self._soften = None
        if not by_torque and (springs := hardware.joint_stiffness) is not None:
            self._soften = in_series(self.contact.stiffness, arm.spatial_jacobian, springs)

    def update(self, dt: float) -> None:
        """Fill `contact`."""
        self._update(dt)
        if self._soften is not None and self.contact.free[0] < 1:
            self._soften()

    def start(self) -> None:
        for array in *self.contact, *self._state:
            array[:] = 0.0
        self.contact.free[0] = 1.0


@kernel
def _update(
    contact: Contact,
    state: _State,
    wrench: Wrench,
    joints: Joints,
    proxy: Proxy,
    arm: ArmState,
    of: Settings,
    dt: float,
) -> None:
    K, force, heading, s = state.K, state.scratch[0], state.scratch[1], state.scratch[4]
    J, gain = arm.spatial_jacobian, -math.expm1(-dt / of.window)
    floor = (of.noises + of.free_noises * contact.free[0]) * max(wrench.noise[0], of.noise)
    for first in (0, 4):
        window = of.window if first else of.long_window
        w, fade = state.windows[first:], math.exp(-dt / window)
        y = w[2]
        for i in range(6):
            lever = 1.0 if i < 3 else LEVER
            force[i] = wrench.read[i] / lever
            heading[i] = (proxy.twist[i] - contact.steady[i]) * lever
            w[0, i] = fade * (w[0, i] + wrench.change[i] / lever)
            w[1, i] = fade * (w[1, i] + dot(J[i], joints.moved) * lever)
            y[i] += dt / (dt + of.smoothing) * (w[0, i] - y[i])
            w[3, i] += dt / (dt + of.smoothing + of.delay) * (w[1, i] - w[3, i])
        assign(s, w[3])
        for i in range(6):
            s[i] -= window * contact.steady[i] * (1.0 if i < 3 else LEVER)
        # A push that ends while the port moves on looks like a spring too, but its force shrinks.
        # So does one that starts against a dying motion, but the proxy soon moves with it.
        size = math.sqrt(dot(y, y))
        pressing = -dot(y, heading) * window > size * size / of.stiffest
        if size > floor and pressing and dot(force, y) > floor * size:
            _take_up(state, y, s, contact.steady, gain, floor, of)
        # After an impact the long window still holds the free approach. So it may drop a stiffness
        # only under a steady force, as when a tool that stuck begins to slip.
        trust = 1.0 if first else floor**2 / (floor**2 + size**2)
        # A force that is late by much of the window may be the answer to an earlier motion.
        _drop(state, y, s, trust * gain / (1 + (2 * of.delay / window) ** 2), floor, of)

    _balance(state, wrench, joints, J, of, dt)
    _follow(contact.steady, state, proxy.twist, contact.free[0], of, dt)

    late, trace = heading, 0.0
    for i in range(6):
        late[i] = proxy.pose[i] - arm.pose[i] - state.error[i]
        state.error[i] += dt / (dt + of.recent) * late[i]
        trace += K[i, i]
        for j in range(6):
            contact.stiffness[i, j] = K[i, j] * (1 if i < 3 else LEVER) * (1 if j < 3 else LEVER)
    clear(contact.pending)
    apply(contact.pending, of.trailing, contact.stiffness, late)
    assign(contact.coming, wrench.smooth)
    relieves = dot(contact.pending, wrench.smooth) > 0
    add(contact.coming, -of.sure if relieves else -1.0, contact.pending)
    speed = dot(contact.steady[:3], contact.steady[:3])
    contact.dragging[0] = (1 - of.trailing) * speed / (speed + of.slowest**2)
    contact.free[0] = 1 / (1 + (trace / of.soft) ** 2)


@kernel
def _balance(
    state: _State, wrench: Wrench, joints: Joints, J: Array, of: Settings, dt: float
) -> None:
    credit = state.credit[0] * math.exp(-dt / of.recent)
    for i in range(6):
        # Under a force that is read late, a bounce would seem to gain energy.
        credit -= (wrench.read[i] + of.doubt * wrench.change[i] / dt) * dot(J[i], joints.moved)
    worn = math.expm1(min(credit, 0.0) / of.wear)
    for i in range(6):
        add(state.K[i], worn, state.K[i])
    state.credit[0] = max(credit, 0.0)


@kernel
def _follow(
    steady: Array, state: _State, twist: Array, free: float, of: Settings, dt: float
) -> None:
    """Low-pass the twist into `steady`, but not near rest, and not through a blow."""
    share, y, square, against = dt / of.recent, state.windows[2], of.slowest**2, 0.0
    for i in range(6):
        lever = 1.0 if i < 3 else LEVER
        state.mean[i] += share * (twist[i] - state.mean[i])
        square += (state.mean[i] * lever) ** 2
        against -= y[i] * twist[i] * lever
    # In lasting contact the force may ring, which is no blow. A first touch counts at once.
    state.settled[0] += dt / (dt + of.long_window) * (1 - free - state.settled[0])
    slow = state.settled[0] * of.long_window
    state.resisted[0] += dt / (dt + slow) * (against - state.resisted[0])
    moving, struck = (
        1 - of.slowest**2 / square,
        (max(state.resisted[0], 0.0) / of.blow) ** 2 / square,
    )
    for i in range(6):
        steady[i] = (steady[i] + share * moving * twist[i]) / (1 + share * (1 + struck))


@kernel
def _take_up(
    state: _State, y: Array, s: Array, m: Array, gain: float, floor: float, of: Settings
) -> None:
    """Add a spring along the force `r = y + K s` that `K` does not explain: `K += r rᵀ / (-r·s)`.

    It is the least spring that the data allow, since the motion against it is known only so well.
    """
    r = state.scratch[2]
    assign(r, y)
    apply(r, 1.0, state.K, s)
    # Along a sliding motion it would be friction, or what is dragged. Damping that would pump it.
    along = dot(r[:3], m[:3]) / (dot(m[:3], m[:3]) + of.slowest**2)
    add(r[:3], -along, m[:3])
    size = math.sqrt(dot(r, r))
    if size < floor:
        return
    inwards = -dot(r, s) / size
    if inwards > size / of.stiffest:
        glancing = of.slip * math.sqrt(dot(s, s))
        added = size / max(inwards, glancing)
        # Sliding says only that `K` is at least that. Adding to it would go on without bound.
        for i in range(6 if glancing > inwards else 0):
            added -= r[i] * dot(state.K[i], r) / size**2
        for i in range(6):
            add(state.K[i], gain * max(added, 0.0) * r[i] / size**2, r)


@kernel
def _drop(state: _State, y: Array, s: Array, gain: float, floor: float, of: Settings) -> None:
    """Take away the stiffness that the motion did not meet: `K ← A K Aᵀ` with `A = I - g u sᵀ`.

    Motion along the surface says that its normal is off, and turns `K`. Other motion shrinks it.
    """
    K, p, u = state.K, state.scratch[2], state.scratch[3]
    clear(p)
    apply(p, 1.0, K, s)
    # Of the force `p = K s` that it predicts. Along `s`, a ripple of sliding friction would count.
    work, square, met = dot(p, s), dot(p, p), max(-dot(y, p), 0.0)
    if work > 1e-30 and square > met:
        gain *= (square - met) / (square + floor**2)
        cosine_squared = work**2 / (square * dot(s, s))
        head_on = cosine_squared / (cosine_squared + of.slip**2)
        clear(u)
        add(u, head_on / work, p)
        add(u, (1 - head_on) / dot(s, s), s)
        for i in range(6):
            add(K[i], -gain * u[i], p)
            add(K[i], gain * (gain * work * u[i] - p[i]), u)
