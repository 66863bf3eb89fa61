"""The tick's QP: the joints' acceleration nearest to the reference's that keeps every limit."""

import math

import numpy as np

from bpr.arrays import Array
from bpr.control.proxy.state import (
    Effort,
    Observer,
    Problem,
    Proxy,
    Reference,
    Rows,
    Sensor,
    Surface,
)
from bpr.control.proxy.tuning import Tuning
from bpr.jit import add, assign, dot, inverse, kernel, product, times, transposed
from bpr.robots.model import ArmState

RIDGE = 1e-6  # 1/kg, which keeps the port's inertia finite at a singularity
WRIST_RIDGE = 1e-3  # of the port's mobility: the same for a straight wrist, which no limit avoids


@kernel
def pose_problem(
    problem: Problem,
    effort: Effort,
    rows: Rows,
    reference: Reference,
    proxy: Proxy,
    observer: Observer,
    surface: Surface,
    sensor: Sensor,
    arm: ArmState,
    tuning: Tuning,
    age: float,
) -> bool:
    """Fill `problem`, with rows that are `age` seconds old. Returns whether `nominal` fits."""
    J, M, G = arm.spatial_jacobian, arm.inertia, problem.G
    n, count = len(M), len(rows.bounds)
    axes = len(effort.asked) - n
    mobility = inverse(M, 0.0)
    L = product(product(J[:axes], mobility), transposed(J[:axes]))
    lightness = L[0, 0] + L[1, 1] + (L[2, 2] if axes > 2 else 0.0)  # 1/kg
    for i in range(axes):
        L[i, i] += RIDGE if i < 3 else WRIST_RIDGE * lightness / tuning.lever**2
        assign(problem.port_mobility[i], L[i])
    port_inertia = inverse(L, 0.0)
    turning, urgency = tuning.lever**2, 1.0
    if axes < 6:  # the farther the port is held back, the less posture and orientation count
        turning, lead = tuning.holding_lever**2, reference.lead[:3]
        urgency += dot(lead, lead) / tuning.behind**2
    weighted, H = _cost(J, M, turning, lightness, urgency, surface, tuning)
    H_inverse = inverse(H, 0.0)

    on_port, commands = product(rows.port, J), product(port_inertia, J)
    for r in range(count):
        assign(G[r], on_port[r])
        add(G[r], 1.0, rows.joints[r])
    for j in range(n):
        assign(G[count + j], M[j])
        assign(problem.mobility[j], mobility[j])
        assign(problem.H[j], H[j])
        assign(problem.H_inverse[j], H_inverse[j])
    for i in range(axes):
        assign(G[count + n + i], commands[i])
        assign(problem.port_inertia[i], port_inertia[i])
    costs = product(G[count:], H_inverse)

    # The load is the effort that it takes for no joint to accelerate. Braking gets the rest.
    asked, offset = effort.asked, arm.bias_acceleration.copy()
    add(offset, -1.0, proxy.correction)
    assign(asked, arm.bias)
    add(asked, -1.0, observer.disturbance)
    add(asked, -1.0, times(transposed(J), sensor.force))
    assign(asked[n:], times(port_inertia, offset))
    add(asked[n:], -1.0, sensor.force)
    for j in range(n + axes):
        effort.spare[j] = max(effort.rated[j] - abs(asked[j]), tuning.reserve * effort.rated[j])

    # The port closes on the reference. The posture is a soft spring, and gives way to a push.
    wanted, pull = reference.fed_forward.copy(), np.zeros(6)
    add(wanted, 1.0, proxy.correction)
    add(wanted, -1.0, arm.bias_acceleration)
    for first in (0, 3):
        part, lead = J[first : first + 3], reference.lead[first : first + 3]
        slower = reference.twist[first : first + 3].copy()
        add(slower, -1.0, proxy.twist[first:])
        braking = _capacity_along(lead, part, H_inverse, costs, effort, tuning)[1]
        catching_up = _gain(math.sqrt(dot(lead, lead)), tuning.catch_up, braking)
        behind = slower.copy()
        add(behind, catching_up, lead)
        jerk = _capacity_along(behind, part, H_inverse, costs, effort, tuning)[0]
        gain = _gain(math.sqrt(dot(behind, behind)), tuning.speed, jerk)
        catching_up = min(catching_up, gain * tuning.catch_up / tuning.speed)  # or it overshoots
        add(wanted[first:], gain, slower)
        add(pull[first:], gain * catching_up, lead)
    qdd = problem.nominal
    assign(qdd, times(mobility, observer.disturbance))
    add(qdd, tuning.posture_stiffness, arm.q0)
    add(qdd, -tuning.posture_stiffness, arm.q)
    add(qdd, -tuning.posture_damping, observer.velocity)
    _give_port(qdd, wanted, pull, J, weighted, H_inverse)

    # Barriers act on the proxy, whose acceleration lacks the correction.
    value = times(G, qdd)
    for r in range(count):
        if rows.bounds[r, 0] == -math.inf and rows.bounds[r, 1] == math.inf:
            problem.lower[r], problem.upper[r] = -math.inf, math.inf
            continue
        port, joints = rows.port[r], rows.joints[r]
        at = dot(port, proxy.pose) + dot(joints, arm.q)
        speed = dot(port, proxy.twist) + dot(joints, observer.velocity)
        capacity = _capacity(G[r], H_inverse, costs, effort, tuning)
        bounds, slopes, placed = rows.bounds[r], rows.slopes[r], rows.on_position[r] > 0
        low, high = bounds[0] + age * slopes[0], bounds[1] + age * slopes[1]
        low = -_barrier(-low, -slopes[0], -at, -speed, placed, capacity, tuning)
        high = _barrier(high, slopes[1], at, speed, placed, capacity, tuning)
        if low > high:
            low = high = (low + high) / 2
        nominal = value[r] + dot(port, offset)
        problem.lower[r], problem.upper[r] = low - nominal, high - nominal

    add(asked, 1.0, value[count:])
    for j in range(n + axes):
        problem.lower[count + j] = effort.lower[j] - asked[j]
        problem.upper[count + j] = effort.upper[j] - asked[j]
    for j in range(n):
        problem.change[j] = 0.0
    fits = True
    for r in range(len(G)):
        fits = fits and problem.lower[r] <= 0 <= problem.upper[r]
    return fits


@kernel
def _cost(
    J: Array,
    M: Array,
    turning: float,
    lightness: float,
    urgency: float,
    surface: Surface,
    tuning: Tuning,
) -> tuple[Array, Array]:
    """`Jᵀ W` and `H = Jᵀ W J + w Nᵀ N`, the cost of a change of qdd in the port and in the posture.

    `N` projects on the dynamically consistent null space. Near a singularity that takes in the
    direction which the port is losing.
    """
    n, W, hardness = len(M), np.zeros((6, 6)), 1e-300
    for i in range(6):
        W[i, i] = 1.0 if i < 3 else turning
        hardness += tuning.look_ahead * surface.stiffness[i, i]
    task = product(product(transposed(J), W), J)
    damped = task.copy()
    for j in range(n):
        add(damped[j], tuning.singular * turning * lightness, M[j])
    null = product(inverse(damped, 0.0), task)
    for j in range(n):
        null[j, j] -= 1.0

    for i in range(3, 6):
        W[i, i] /= urgency
    for i in range(6):
        add(W[i], tuning.rigidity / hardness, surface.damper[i])
    weighted = product(transposed(J), W)
    H, posture = product(weighted, J), product(transposed(null), null)
    for j in range(n):
        add(H[j], tuning.holding_lever**2 / urgency, posture[j])
    return weighted, H


@kernel
def _give_port(
    qdd: Array, wanted: Array, pull: Array, J: Array, weighted: Array, H_inverse: Array
) -> None:
    """Change `qdd` until `J qdd = wanted + pull` as far as `H` allows, and in translation exactly.

    The pull is left out of that last step, which would turn it: at a limit the port would then
    rest short of the nearest place.
    """
    missing, linear = wanted.copy(), transposed(J[:3])
    add(missing, -1.0, times(J, qdd))
    add(missing[3:], 1.0, pull[3:])
    change = times(H_inverse, times(weighted, missing))
    add(missing, -1.0, times(J, change))
    ways = product(H_inverse, linear)
    add(qdd, 1.0, change)
    add(qdd, 1.0, times(ways, times(inverse(product(J[:3], ways), RIDGE), missing)))
    add(qdd, 1.0, times(H_inverse, times(weighted, pull[:3])))


@kernel
def _capacity_along(
    direction: Array, J: Array, H_inverse: Array, costs: Array, effort: Effort, tuning: Tuning
) -> tuple[float, float]:
    row, length = np.zeros(J.shape[1]), math.sqrt(dot(direction, direction)) + 1e-300
    for i in range(len(J)):
        add(row, direction[i] / length, J[i])
    return _capacity(row, H_inverse, costs, effort, tuning)


@kernel
def _capacity(
    row: Array, H_inverse: Array, costs: Array, effort: Effort, tuning: Tuning
) -> tuple[float, float]:
    """The jerk and acceleration that `row @ qdd` may count on, by the first motor to run out."""
    moved, quick, strong = 1e-12, 1e-9, 1e-9
    for j in range(len(row)):
        moved += row[j] * dot(H_inverse[j], row)
    for j in range(len(costs)):
        cost = abs(dot(costs[j], row))
        quick, strong = max(quick, cost / effort.rated_rate[j]), max(strong, cost / effort.spare[j])
    return tuning.jerk_share * moved / quick, tuning.braking_share * moved / strong


@kernel
def _barrier(
    bound: float,
    slope: float,
    at: float,
    speed: float,
    on_position: bool,
    capacity: tuple[float, float],
    tuning: Tuning,
) -> float:
    """The most acceleration towards an upper bound, which moves at `slope`."""
    jerk, braking = capacity
    if not math.isfinite(bound):
        return bound
    if on_position:  # becomes a bound on speed, which falls as the position nears its own
        bound = (bound - at) * _gain(bound - at, tuning.approach, braking)
        slope = -speed / (1 / tuning.approach + abs(bound) / braking)
    return slope + (bound - speed) * _gain(bound - speed, tuning.speed, jerk)


@kernel
def _gain(x: float, gain: float, most: float) -> float:
    """`gain` near zero. Farther out less, so that the rate `gain x` changes by under `most`."""
    return 2 * gain / (1 + math.sqrt(1 + 2 * gain**2 * abs(x) / most))
