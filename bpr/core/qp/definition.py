"""The tick's QP in CVXPY. This is the definition, and the tests hold the kernels to it.

The proxy has the joint positions `q` and velocities `q̇`, the pose `x` and the twist `v = J q̇`.
It should have the port acceleration `a_d` and the posture acceleration `q̈_p`:

    a_d = a_ref + k_v (v_ref - v + k_v (x_ref - x) / 4)
    q̈_p = -k (q - q_0) / (1 + e² / e_0²) - c q̇ + τ_push / m        e = ‖x_ref - x‖

With no limit, the damped least-squares inverse gives the port what it should have, and the posture
what is left. `N` tends to the projection on the null space of `J` as `ε` tends to zero. `ε` grows
with the error, as in Levenberg and Marquardt's method, so an arm that is pulled straight is calm.
`W` grows along the contact's stiffness `K`, so that a limit does not turn the port into a surface:

    ε = ε_0 + ε_1 e        W = W_0 + γ K tr K / (tr² K + K_0²)
    A = Jᵀ W J + ε I        N = ε A⁻¹        q̈_0 = A⁻¹ Jᵀ W (a_d - J̇ q̇) + N² q̈_p

The realizer takes the nearest acceleration that keeps the limits:

    minimize    (q̈ - q̈_0)ᵀ H (q̈ - q̈_0) + Σ s_i² / (ρ_i g_iᵀ H⁻¹ g_i)        H = A + w N²

    subject to  lower_i <= g_iᵀ q̈ + b_i - s_i <= upper_i        for each row i, which bounds one of
                ÿ = P (J q̈ + J̇ q̇) + Q q̈      a limited position or speed, by `barriers.py`
                τ = M q̈ + load                 the torque
                u = Λ (J q̈ + J̇ q̇) - f          the commanded force, with Λ = (J M⁻¹ Jᵀ)⁻¹

The slacks `s` keep the problem solvable when limits contradict each other. `ρ_i` is the share of
a pull that row `i` lets through, so the row with the larger `ρ` gives way. Against something
that moves, a link's `ρ` grows as the joints' lever on it shrinks.

Last, `rates.py` keeps the step from the previous `[τ; u]` within the limits on their rates. The
proxy moves by that torque, so nothing winds up.
"""

import cvxpy as cp
import numpy as np

from bpr.core.arrays import Array, as_array
from bpr.core.qp.problem import RIDGE
from bpr.core.qp.realizer import TickRealizer


def solve(realizer: TickRealizer) -> Array:
    """`q̈` for the realizer's present inputs, before the limits on rates."""
    arm, load, table, asked = realizer.arm, realizer.load, realizer.table, realizer.asked
    J, M, n, axes = arm.spatial_jacobian, arm.inertia, len(arm.q), realizer.axes
    proxy, weights, error = realizer.proxy, realizer.tuning, realizer.target.error
    K, trace = realizer.stiffness, np.trace(realizer.stiffness[:3, :3])
    W = np.diag(realizer.weights) + weights.pressing * K * trace / (trace**2 + weights.firm**2)
    e = np.sqrt(error @ (realizer.weights * error))
    A = J.T @ W @ J + (damping := weights.damping + weights.curvature * e) * np.eye(n)
    N = damping * np.linalg.inv(A)
    spring = weights.posture_stiffness * (proxy.q - arm.q0) / (1 + (e / weights.behind) ** 2)
    m = np.trace(N @ N @ M) / np.trace(N @ N)
    posture = -spring - weights.posture_damping * proxy.qd + load.pushed / m
    free = np.linalg.solve(A, J.T @ W @ (asked.port - arm.bias_acceleration)) + N @ N @ posture
    H = A + weights.null * N @ N

    L = J[:axes] @ np.linalg.solve(M, J[:axes].T)
    inertia = np.zeros((6, 6))
    inertia[:axes, :axes] = np.linalg.inv(L + RIDGE * np.trace(L[:3, :3]) * np.eye(axes))

    qdd = cp.Variable(n)
    a = J @ qdd + arm.bias_acceleration
    effort = cp.hstack([M @ qdd + load.torque, inertia @ a - load.force])
    motion = table.motion
    values = cp.hstack([motion.port @ a + motion.joints @ qdd, table.effort.rows @ effort])
    G = np.vstack(
        [motion.port @ J + motion.joints, table.effort.rows @ np.vstack([M, inertia @ J])]
    )
    lower, upper = np.vstack([motion.accelerations, table.effort.bounds]).T

    # In units in which each slack costs its square, or a solver could not tell ρ from zero.
    give = np.sqrt(realizer.qp.softness * np.einsum("ij,ji->i", G, np.linalg.solve(H, G.T)))
    slack = cp.Variable(len(G))
    kept, low, high = values - cp.multiply(give, slack), np.isfinite(lower), np.isfinite(upper)
    cost = cp.quad_form(qdd - free, cp.psd_wrap((H + H.T) / 2)) + cp.sum_squares(slack)
    problem = cp.Problem(cp.Minimize(cost), [kept[low] >= lower[low], kept[high] <= upper[high]])
    problem.solve(solver=cp.CLARABEL, tol_gap_rel=1e-12, tol_gap_abs=1e-12, tol_feas=1e-12)
    return as_array(qdd.value)
