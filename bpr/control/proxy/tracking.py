"""Keeps the arm on the proxy: an observer, and a PD law on all six axes."""

import math

import numpy as np

from bpr.control.proxy.state import Observer, Proxy, Surface
from bpr.control.proxy.tuning import Tuning
from bpr.jit import add, assign, dot, inverse, kernel, times
from bpr.robots.model import ArmState


@kernel
def track(
    proxy: Proxy, observer: Observer, arm: ArmState, surface: Surface, tuning: Tuning, dt: float
) -> bool:
    """Move both on by `dt`. Returns whether the observer is at its bound."""
    moved, now, before = observer.moved, arm.rotation, observer.rotation
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        moved[i] = arm.pose[i] - observer.pose[i]
        moved[3 + i] = (dot(now[k], before[j]) - dot(now[j], before[k])) / 2
    for i in range(3):
        assign(before[i], now[i])
    for i in range(6):
        missed = dt * (proxy.twist[i] + dt / 2 * proxy.rate[i]) - moved[i]
        proxy.error[i] += missed
        proxy.lag[i] = math.exp(-dt / tuning.xtau) * (proxy.lag[i] + missed)
        proxy.twist[i] += dt * proxy.rate[i]
        observer.pose[i], proxy.pose[i] = arm.pose[i], arm.pose[i] + proxy.error[i]

    # On a surface the joints hardly move, and an integral would hunt against their friction. So
    # the observer rests there, and a firmer spring overcomes the friction in its place.
    hardness = 0.0
    for i in range(6):
        hardness += surface.stiffness[i, i] / tuning.soft
    free = 1 / (1 + hardness**2)
    spring = tuning.tracking**2 * (free + tuning.firmness * (1 - free))

    # A Luenberger observer of velocity and disturbance, with Butterworth poles. The slow part of a
    # velocity's noise would pass it, so that part is taken from the angles.
    gain = -math.expm1(-math.sqrt(2) * tuning.filtering * dt)
    integral = tuning.xint * (free if tuning.xobs == 0 else 1.0) * gain**2 / (2 * dt)
    add(observer.velocity, dt, observer.expected)
    surprise = np.zeros(len(arm.q))
    for j in range(len(surprise)):
        misread = (arm.q[j] - observer.q[j]) / dt - (arm.qd[j] + observer.qd[j]) / 2
        observer.misread[j] += gain * (misread - observer.misread[j])
        observer.q[j], observer.qd[j] = arm.q[j], arm.qd[j]
        surprise[j] = arm.qd[j] + observer.misread[j] - observer.velocity[j]
    add(observer.velocity, gain, surprise)
    add(observer.disturbance, integral, times(arm.inertia, surprise))
    bounded = False
    for j in range(len(surprise)):
        estimate, bound = observer.disturbance[j], observer.bound[j]
        bounded = bounded or abs(estimate) > bound > 0
        observer.disturbance[j] = min(max(estimate, -bound), bound)
    if bounded:  # the arm gives way, and the PD law must not fight that
        add(proxy.twist, gain, times(arm.spatial_jacobian, surprise))

    left = np.zeros(len(arm.q))
    if tuning.xobs > 0:
        for j in range(len(left)):
            observer.held[j] += (observer.disturbance[j] - observer.held[j]) / (1 + 2 * hardness**2 / gain)
            left[j] = (1 - tuning.xgamma) * (observer.disturbance[j] - observer.held[j])
    felt = times(arm.spatial_jacobian, times(inverse(arm.inertia, 0.0), left))
    twist = times(arm.spatial_jacobian, observer.velocity)
    for i in range(6):
        slower = proxy.twist[i] - twist[i]
        proxy.correction[i] = spring * proxy.error[i] + 2 * tuning.tracking * (free + tuning.xfirm * (1 - free)) * slower + felt[i]
    return bounded
