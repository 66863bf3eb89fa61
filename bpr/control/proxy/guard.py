"""Keeps the rates of torque and command, and tells the proxy what the motors really give."""

import math

from bpr.control.proxy.state import Effort, Observer, Problem, Proxy
from bpr.jit import add, assign, kernel, times
from bpr.robots.model import ArmState


@kernel
def apply(
    effort: Effort, problem: Problem, proxy: Proxy, observer: Observer, arm: ArmState, dt: float
) -> bool:
    """Move `applied` towards the solution, for at most `dt`. Returns whether it fell short.

    All of the step is scaled alike, so that the port's acceleration keeps its direction.
    """
    asked, applied, share = effort.asked, effort.applied, 1.0
    add(asked, 1.0, times(problem.G[len(problem.G) - len(asked) :], problem.change))
    allowed = asked.copy()
    for j in range(len(asked)):
        if j < len(arm.q):  # a clipped command would no longer be that of the torque
            allowed[j] = min(max(asked[j], effort.lower[j]), effort.upper[j])
        if math.isnan(applied[j]):  # on the first tick
            applied[j] = allowed[j]
        share = min(share, effort.rate[j] * dt / (abs(allowed[j] - applied[j]) + 1e-300))
    for j in range(len(asked)):
        applied[j] += share * (allowed[j] - applied[j])

    deficit = applied.copy()
    add(deficit, -1.0, asked)
    qdd = times(problem.mobility, deficit)
    assign(problem.guarded, times(arm.spatial_jacobian, qdd))
    add(qdd, 1.0, problem.nominal)
    add(qdd, 1.0, problem.change)
    assign(observer.expected, qdd)
    assign(proxy.rate, times(arm.spatial_jacobian, qdd))
    add(proxy.rate, 1.0, arm.bias_acceleration)
    add(proxy.rate, -1.0, proxy.correction)
    assign(problem.modelled, proxy.rate)
    add(problem.modelled, -1.0, problem.guarded)
    return share < 1
