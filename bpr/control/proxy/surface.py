"""Estimates the stiffness `K` of what the port touches, and the damper that keeps it passive.

A loop that lags by `T` turns a spring into a negative damper of `T K`. The estimate is a secant
update, as in quasi-Newton methods, from the recent change of force `y` and the motion `s`.
"""

import math

import numpy as np

from bpr.arrays import Array
from bpr.control.proxy.state import Gains, Observer, Proxy, Sensor, Surface
from bpr.control.proxy.tuning import Tuning
from bpr.jit import add, dot, kernel, times


@kernel
def estimate(
    surface: Surface,
    gains: Gains,
    proxy: Proxy,
    observer: Observer,
    sensor: Sensor,
    tuning: Tuning,
    dt: float,
) -> None:
    K, floor = surface.stiffness, tuning.least_force + 3 * sensor.noise[0]
    smooth, rise = -math.expm1(-dt / tuning.smoothing), -math.expm1(-dt / tuning.rise)
    levers, force, heading = np.zeros(6), np.zeros(6), np.zeros(6)
    for i in range(6):
        levers[i] = lever = 1.0 if i < 3 else tuning.lever
        force[i], heading[i] = sensor.read[i] / lever, proxy.twist[i] * lever

    # A slow swing shows only in the long window.
    for first, window in ((0, tuning.long_window), (4, tuning.short_window)):
        changes, fade = surface.changes[first:], math.exp(-dt / window)
        y, s = changes[2], changes[3]
        for i in range(6):
            changes[0, i] = fade * (changes[0, i] + sensor.change[i] / levers[i])
            changes[1, i] = fade * (changes[1, i] + observer.moved[i] * levers[i])
            y[i] += smooth * (changes[0, i] - y[i])
            s[i] += smooth * (changes[1, i] - s[i])
        # A push that ends while the port moves on looks like a spring too, but its force shrinks.
        # So does one that starts against a dying motion, but the proxy soon moves with it.
        size = math.sqrt(dot(y, y))
        pressing = -dot(y, heading) * window > size * tuning.no_motion
        if size > floor and dot(force, y) > floor * size and pressing:
            _take_up(K, y, s, rise, floor, tuning)

    # By the short window alone. After an impact the long one still holds the free approach, which
    # would disprove the surface.
    y, s = surface.changes[6], surface.changes[7]
    _drop(K, y, s, -math.expm1(-dt / tuning.fall), floor, tuning)

    # The generator's own damping on the surface counts towards what is needed.
    total = own = 0.0
    for i in range(len(gains.damping)):
        total += K[i, i]
        for j in range(len(gains.damping)):
            own += K[i, j] * gains.damping[i, j] / (levers[i] * levers[j])
    needed = tuning.look_ahead * total**2
    surface.grip[0] = 1 - max(own, 0.0) / needed if needed > max(own, 0.0) else 0.0
    added = surface.grip[0] * tuning.look_ahead
    for i in range(6):
        surface.pending[i] = 0.0
        for j in range(6):
            stiffness = K[i, j] * levers[i] * levers[j]
            surface.damper[i, j] = added * stiffness
            surface.pending[i] += stiffness * proxy.lag[j]


@kernel
def _take_up(K: Array, y: Array, s: Array, gain: float, floor: float, tuning: Tuning) -> None:
    """Add a spring along the force that `K` does not explain: a symmetric rank-one update.

    It is the least spring that the data allow, since the motion against it is known only so well.
    """
    unexplained = times(K, s)
    add(unexplained, 1.0, y)
    size = math.sqrt(dot(unexplained, unexplained))
    if size < floor:
        return
    inwards = -dot(unexplained, s) / size
    if inwards > max(tuning.no_motion, size / tuning.stiffest):
        inwards = max(inwards, tuning.least_motion, tuning.slip * math.sqrt(dot(s, s)))
        for i in range(6):
            add(K[i], gain * unexplained[i] / (size * inwards), unexplained)


@kernel
def _drop(K: Array, y: Array, s: Array, gain: float, floor: float, tuning: Tuning) -> None:
    """Take away the stiffness that the motion did not meet, as `K ← A K Aᵀ` with `A = I - g u sᵀ`.

    Motion along the surface says that its normal is off, and turns `K`. Other motion shrinks it.
    """
    p = times(K, s)
    work, square = dot(p, s), dot(p, p)
    if work > max(-dot(y, s), 1e-30):
        gain *= (1 - max(-dot(y, s), 0.0) / work) * square / (square + floor**2)
        cosine_squared = work**2 / (square * dot(s, s))
        head_on = cosine_squared / (cosine_squared + tuning.slip**2)
        u = np.zeros(6)
        add(u, head_on / work, p)
        add(u, (1 - head_on) / dot(s, s), s)
        for i in range(6):
            add(K[i], -gain * u[i], p)
            add(K[i], gain * (gain * work * u[i] - p[i]), u)
