"""Keeps the arm on the proxy: an observer, and a PD law on all six axes."""

import math

from bpr.control.proxy.state import Observer, Problem, Proxy, Surface
from bpr.control.proxy.tuning import Tuning
from bpr.jit import add, assign, dot, kernel, times
from bpr.robots.model import ArmState


@kernel
def track(
    proxy: Proxy,
    observer: Observer,
    arm: ArmState,
    problem: Problem,
    surface: Surface,
    tuning: Tuning,
    dt: float,
) -> bool:
    """Move both on by `dt`. Returns whether the observer is at its bound."""
    moved, now, before = observer.moved, arm.rotation, observer.rotation
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        moved[i] = arm.pose[i] - observer.pose[i]
        moved[3 + i] = (dot(now[k], before[j]) - dot(now[j], before[k])) / 2
    for i in range(3):
        assign(before[i], now[i])
    fade = math.exp(-dt / tuning.sticking)
    for i in range(6):
        missed = dt * (proxy.twist[i] + dt / 2 * proxy.rate[i]) - moved[i]
        proxy.error[i] += missed
        proxy.lag[i] = fade * (proxy.lag[i] + missed)
        proxy.twist[i] += dt * proxy.rate[i]
        observer.pose[i], proxy.pose[i] = arm.pose[i], arm.pose[i] + proxy.error[i]

    gain = -math.expm1(-math.sqrt(2) * tuning.filtering * dt)
    bounded = _observe(observer, arm, gain, tuning, dt)
    if bounded:  # the arm gives way, and the PD law must not fight that
        add(proxy.twist, gain, times(arm.spatial_jacobian, observer.surprise))

    # On a surface the joints hardly move, and an integral would hunt against their friction. So
    # the port stops cancelling what is new in the estimate, and a firmer spring takes its place.
    hardness = 0.0
    for i in range(6):
        hardness += surface.stiffness[i, i] / tuning.soft
    free = 1 / (1 + hardness**2)
    spring = tuning.tracking**2 * (free + tuning.firmness * (1 - free))
    new, taken = observer.disturbance.copy(), 1 / (1 + 2 * hardness**2 / gain)
    for j in range(len(new)):
        observer.cancelled[j] += taken * (new[j] - observer.cancelled[j])
        new[j] -= observer.cancelled[j]

    left = times(arm.spatial_jacobian, times(problem.mobility, new))
    twist = times(arm.spatial_jacobian, observer.velocity)
    for i in range(6):
        slower = proxy.twist[i] - twist[i]
        proxy.correction[i] = spring * proxy.error[i] + 2 * tuning.tracking * slower + left[i]
    return bounded


@kernel
def _observe(observer: Observer, arm: ArmState, gain: float, tuning: Tuning, dt: float) -> bool:
    """A Luenberger observer of velocity and disturbance, with Butterworth poles.

    The slow part of a velocity's noise would pass it, so that part is taken from the angles. The
    fastest part would use up torque rate, so it is smoothed away.
    """
    surprise, smooth = observer.surprise, -math.expm1(-dt / tuning.smoothing)
    add(observer.velocity, dt, observer.expected)
    for j in range(len(surprise)):
        misread = (arm.q[j] - observer.q[j]) / dt - (arm.qd[j] + observer.qd[j]) / 2
        observer.misread[j] += gain * (misread - observer.misread[j])
        observer.q[j], observer.qd[j] = arm.q[j], arm.qd[j]
        found = arm.qd[j] + observer.misread[j] - observer.velocity[j]
        surprise[j] += smooth * (found - surprise[j])
    add(observer.velocity, gain, surprise)
    add(observer.disturbance, gain**2 / (2 * dt), times(arm.inertia, surprise))
    bounded = False
    for j in range(len(surprise)):
        estimate, bound = observer.disturbance[j], observer.bound[j]
        bounded = bounded or abs(estimate) > bound > 0
        observer.disturbance[j] = min(max(estimate, -bound), bound)
    return bounded
