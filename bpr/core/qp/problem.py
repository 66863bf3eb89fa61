"""Builds the QP of `definition.py` as arrays, for a change `x` of the free acceleration `q̈_0`."""

import math
from typing import NamedTuple

from bpr.core.arrays import Array
from bpr.core.jit import (
    add,
    apply,
    assign,
    clear,
    dot,
    invert,
    kernel,
    multiply,
    transpose,
)
from bpr.core.qp.solver import QP
from bpr.core.qp.table import EffortRows, MotionRows
from bpr.core.signals import ArmState, Load, Proxy, Target

RIDGE = 1e-3  # of the port's mobility, which keeps Λ finite at a singularity


class Weights(NamedTuple):
    damping: float = 5e-5  # m², ε₀
    curvature: float = 0.025  # m, ε₁
    null: float = 0.03**2  # m², w: a turn in the null space counts like its arc at 3 cm
    posture_stiffness: float = 25.0  # 1/s², k
    behind: float = 0.002  # m of error, at which that is halved, so that the port comes first
    posture_damping: float = 20.0  # 1/s, c
    pressing: float = 3.0  # γ. With much more, the port swings along what it touches.
    firm: float = 5e3  # N/m, K₀: a hand is softer, and hardly counts


class Asked(NamedTuple):
    port: Array  # (6,), a_d
    posture: Array  # (joints,), q̈_p
    free: Array  # (joints,), q̈_0


class Dynamics(NamedTuple):
    """`[τ; u] = effort_gain @ q̈ + effort_offset`"""

    effort_gain: Array  # (joints + 6, joints)
    effort_offset: Array  # (joints + 6,)
    mobility: Array  # M⁻¹
    port_inertia: Array  # Λ, (6, 6)
    transposed: Array  # Jᵀ
    scratch: Array  # (joints, 6)


class Metric(NamedTuple):
    weights: Array  # (6,), the diagonal of W₀
    stiffness: Array  # (6, 6), K
    weighted: Array  # Jᵀ W
    N: Array  # (joints, joints), like the next
    N_squared: Array
    missing: Array  # (6,): scratch, as is the next
    pull: Array  # (joints,)


@kernel
def linearize(dynamics: Dynamics, arm: ArmState, load: Load, axes: float) -> None:
    J, M, L, n = arm.spatial_jacobian, arm.inertia, dynamics.port_inertia, len(arm.q)
    for j in range(n):
        assign(dynamics.mobility[j], M[j])
        assign(dynamics.effort_gain[j], M[j])
    invert(dynamics.mobility, n)
    transpose(dynamics.transposed, J)
    multiply(dynamics.scratch, dynamics.mobility, dynamics.transposed)
    multiply(L, J, dynamics.scratch)
    ridge = RIDGE * (L[0, 0] + L[1, 1] + L[2, 2])
    for i in range(6):
        L[i, i] += ridge
        for k in range(6):
            if max(i, k) >= axes:
                L[i, k] = 0.0
    invert(L, int(axes))
    multiply(dynamics.effort_gain[n:], L, J)

    offset = dynamics.effort_offset
    assign(offset[:n], load.torque)
    clear(offset[n:])
    apply(offset[n:], 1.0, L, arm.bias_acceleration)
    add(offset[n:], -1.0, load.force)


@kernel
def weigh(
    metric: Metric,
    asked: Asked,
    qp: QP,
    target: Target,
    proxy: Proxy,
    arm: ArmState,
    load: Load,
    weights: Weights,
) -> None:
    """Fill `H⁻¹`, `q̈_p` and `q̈_0`."""
    N, H, n = metric.N, qp.H_inverse, len(proxy.q)
    K, behind = metric.stiffness, 0.0
    trace = K[0, 0] + K[1, 1] + K[2, 2]
    pressing = weights.pressing * trace / (trace**2 + weights.firm**2)
    for i in range(6):
        behind += metric.weights[i] * target.error[i] ** 2
        for j in range(n):
            metric.weighted[j, i] = metric.weights[i] * arm.spatial_jacobian[i, j]
        for k in range(6 if K[i, i] > 0 else 0):
            add(metric.weighted[:, i], pressing * K[i, k], arm.spatial_jacobian[k])
    damping = weights.damping + weights.curvature * math.sqrt(behind)
    multiply(H, metric.weighted, arm.spatial_jacobian)
    for j in range(n):
        H[j, j] += damping
        clear(N[j])
        add(N[j], 1 / damping, H[j])
    invert(N, n)
    multiply(metric.N_squared, N, N)
    share = inertia = 1e-300  # their ratio is m, the inertia of the motions that `N` keeps
    for j in range(n):
        add(H[j], weights.null, metric.N_squared[j])
        share += metric.N_squared[j, j]
        inertia += dot(metric.N_squared[j], arm.inertia[j])
    invert(H, n)

    stiffness = weights.posture_stiffness / (1 + behind / weights.behind**2)
    for j in range(n):
        spring = stiffness * (arm.q0[j] - proxy.q[j]) - weights.posture_damping * proxy.qd[j]
        asked.posture[j] = spring + load.pushed[j] * share / inertia
    assign(metric.missing, asked.port)
    add(metric.missing, -1.0, arm.bias_acceleration)
    clear(metric.pull)
    apply(metric.pull, 1.0, metric.weighted, metric.missing)
    clear(asked.free)
    apply(asked.free, 1 / damping, N, metric.pull)
    apply(asked.free, 1.0, metric.N_squared, asked.posture)


@kernel
def constrain(
    qp: QP, motion: MotionRows, effort: EffortRows, dynamics: Dynamics, asked: Asked, arm: ArmState
) -> None:
    """Fill `G` and its bounds."""
    G, count = qp.G, len(motion.port)
    multiply(G[:count], motion.port, arm.spatial_jacobian)
    multiply(G[count:], effort.rows, dynamics.effort_gain)
    for r in range(len(G)):
        if r < count:
            add(G[r], 1.0, motion.joints[r])
            offset, bounds = dot(motion.port[r], arm.bias_acceleration), motion.accelerations[r]
        else:
            offset = dot(effort.rows[r - count], dynamics.effort_offset)
            bounds = effort.bounds[r - count]
        offset += dot(G[r], asked.free)
        qp.lower[r], qp.upper[r] = bounds[0] - offset, bounds[1] - offset
