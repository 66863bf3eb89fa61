"""From a limit on a position or a speed to a bound on the acceleration: a control barrier function.

A speed `v` closes on its bound `V` at a rate that the jerk `j` can keep up:

    a <= V̇ + k(V - v) (V - v)
    k(x) = k₀ up to |x| = j / k₀², and √(2 j |x| - (j / k₀)²) / |x| beyond

A position at the distance `d` from its bound gives such a bound on speed, `V = d / T`. The time `T`
joins an exponential approach, a stop at constant jerk and a stop at the constant deceleration `b`:

    T³ = T₀³ + |d| / (4.5 j) + (|d| / 2 b)^1.5

`j` and `b` are shares of what the limits on effort leave in that direction. So a barrier acts as
late as the motors allow, and leaves the servo some of what they have.

It acts on the proxy, and the limit is for the arm. So each bound is drawn in by the larger of its
margin and `c` times the recent peak of the arm's error towards it. An error in speed counts for
both sides, since an arm that trails must catch up. A limit on force or impact has its own reserve,
and is left as it is.
"""

import math
from typing import NamedTuple

from bpr.core.arrays import Array
from bpr.core.jit import add, assign, dot, kernel, multiply, transpose, zeros
from bpr.core.qp.problem import Asked, Dynamics
from bpr.core.qp.solver import QP
from bpr.core.qp.table import EffortRows, LimitTable, MotionRows
from bpr.core.signals import ArmState, Proxy, Target
from bpr.core.times import RECENT

RESERVE = 0.05  # of each limit on effort, which no pose may use up, so that the arm can brake


class Rates(NamedTuple):
    speed: float = 40.0  # 1/s, k₀: as quick as a servo follows. It is also k_v of `definition.py`.
    approach: float = 0.06  # s, T₀: slower than any servo, and all but over within 0.2 s
    share: float = 0.5  # of the limits on effort and its rate, for `b` and `j`
    touching: float = 0.1  # on a surface, `smooth_rate` is lifted by its inverse
    caution: float = 2.0  # c: the next error may be larger than the last
    forgetting: float = RECENT  # s, in which an error's peak fades


class Capacity(NamedTuple):
    """`j` and `b` for each row of motion, and then for each of the port's six axes."""

    jerk: Array
    braking: Array
    smooth: Array  # the jerk that `smooth_rate` allows
    free: Array  # (1,): 1 in free motion. A surface stops the links, so the motors must keep up.
    smooth_rate: Array  # (joints,), N·m/s: a quicker change of torque would set the links swinging
    ways: Array  # (rows, joints): scratch, as are the next three
    shares: Array  # (limits on effort, on its rate and on each spring's, joints)
    transposed: Array
    taken: Array  # (rows, those limits)


def capacity_of(table: LimitTable, n: int) -> Capacity:
    rows, limits = len(table.motion.bounds) + 6, len(table.effort.rows) + len(table.rates.rows) + n
    scratch = {"ways": (rows, n), "shares": (limits, n), "transposed": (n, limits)}
    return zeros(Capacity, rows, smooth_rate=n, taken=(rows, limits), **scratch)


@kernel
def measure(
    capacity: Capacity,
    qp: QP,
    dynamics: Dynamics,
    effort: EffortRows,
    changes: EffortRows,
    arm: ArmState,
    rates: Rates,
) -> None:
    """The QP changes `g q̈` along `H⁻¹ g`. The first limit on effort to run out sets `j` and `b`."""
    count, gains, shares = len(capacity.jerk) - 6, dynamics.effort_gain, capacity.shares
    n, acting, ways = len(arm.q), len(effort.rows), capacity.ways
    # The share of each limit that a unit of each joint's acceleration, or of its jerk, takes.
    multiply(shares[:acting], effort.rows, gains)
    multiply(shares[acting:-n], changes.rows, gains)
    for i in range(len(shares)):
        if i < acting:
            low, high = effort.bounds[i, 0], effort.bounds[i, 1]
            load = dot(effort.rows[i], dynamics.effort_offset)
            most = max(min(high - load, load - low), RESERVE * min(-low, high), 1e-9)
        elif i < len(shares) - n:
            most = min(-changes.bounds[i - acting, 0], changes.bounds[i - acting, 1])
        else:
            most = capacity.smooth_rate[i - len(shares)]
            assign(shares[i], gains[i + n - len(shares)])
        for j in range(n):
            shares[i, j] /= most
    multiply(ways[:count], qp.G[:count], qp.H_inverse)
    multiply(ways[count:], arm.spatial_jacobian, qp.H_inverse)
    transpose(capacity.transposed, shares)
    multiply(capacity.taken, ways, capacity.transposed)
    for r, taken in enumerate(capacity.taken):
        moved = dot(qp.G[r] if r < count else arm.spatial_jacobian[r - count], ways[r]) + 1e-12
        capacity.braking[r] = rates.share / _most(taken[:acting], moved)
        capacity.jerk[r] = rates.share / _most(taken[acting:-n], moved)
        capacity.smooth[r] = rates.share / _most(taken[-n:], moved)


@kernel
def _most(taken: Array, moved: float) -> float:
    most = 1e-6 * moved
    for share in taken:
        most = max(most, abs(share))
    return most / moved


@kernel
def bound(
    rows: MotionRows,
    capacity: Capacity,
    proxy: Proxy,
    arm: ArmState,
    rates: Rates,
    time: float,
    dt: float,
) -> None:
    """Fill `rows.accelerations`."""
    kept, lifted = math.exp(-dt / rates.forgetting), 1 / (capacity.free[0] + rates.touching)
    for r in range(len(rows.bounds)):
        at = speed = off = faster = 0.0  # of the proxy, and how far the arm is from that
        for i in range(6):
            weight = rows.port[r, i]
            if weight != 0:
                at, speed = at + weight * proxy.pose[i], speed + weight * proxy.twist[i]
                off += weight * (arm.pose[i] - proxy.pose[i])
                faster += weight * (arm.twist[i] - proxy.twist[i])
        for j in range(len(arm.q)):
            weight = rows.joints[r, j]
            if weight != 0:
                at, speed = at + weight * proxy.q[j], speed + weight * proxy.qd[j]
                off += weight * (arm.q[j] - proxy.q[j])
                faster += weight * (arm.qd[j] - proxy.qd[j])
        jerk, braking = min(capacity.jerk[r], lifted * capacity.smooth[r]), capacity.braking[r]
        for side in range(2):
            sign, drift = 2.0 * side - 1, rows.drift[r, side]
            limit = rows.bounds[r, side] + (time - rows.made[r]) * drift
            error = sign * off if rows.on_position[r] else abs(faster)
            rows.errors[r, side] = max(error * rows.tightens[r], kept * rows.errors[r, side])
            tighter = max(rates.caution * rows.errors[r, side] - rows.margins[r], 0.0)
            # A bound on speed must still allow some motion.
            limit -= sign * (tighter if rows.on_position[r] else min(tighter, abs(limit) / 2))
            if abs(limit) == math.inf:
                most = math.inf
            elif rows.on_position[r]:
                closing = sign * (speed - drift)
                allowed, slope = approach(sign * (limit - at), rates.approach, jerk, braking)
                most = (allowed - closing) * gain(allowed - closing, rates.speed, jerk)
                most -= slope * closing
            else:
                most = sign * (drift + (limit - speed) * gain(limit - speed, rates.speed, jerk))
            rows.accelerations[r, side] = sign * most - rows.bends[r]
        low, high = rows.accelerations[r, 0], rows.accelerations[r, 1]
        if low > high:
            rows.accelerations[r, 0] = rows.accelerations[r, 1] = (low + high) / 2


@kernel
def track(asked: Asked, target: Target, proxy: Proxy, capacity: Capacity, rates: Rates) -> None:
    """Fill `asked.port` with `a_d`. Far behind, its gains fall as a barrier's do."""
    a, axes = asked.port, len(capacity.jerk) - 6
    assign(a, target.twist)
    add(a, -1.0, proxy.twist)
    for first in (0, 3):
        error, slower = target.error[first : first + 3], a[first : first + 3]
        braking = _along(error, capacity.braking[axes + first :])
        catch_up = gain(math.sqrt(dot(error, error)), rates.speed / 4, braking)
        add(slower, catch_up, error)
        smooth = _along(slower, capacity.smooth[axes + first :]) / (
            capacity.free[0] + rates.touching
        )
        jerk = min(_along(slower, capacity.jerk[axes + first :]), smooth)
        follow = gain(math.sqrt(dot(slower, slower)), rates.speed, jerk)
        add(slower, min(follow / 4 - catch_up, 0.0), error)
        for i in range(3):
            slower[i] = target.acceleration[first + i] + follow * slower[i]


@kernel
def _along(direction: Array, by_axis: Array) -> float:
    """What the ellipsoid with these half axes has in a direction."""
    total = 1e-300
    for i in range(3):
        total += (direction[i] / by_axis[i]) ** 2
    return math.sqrt((dot(direction, direction) + 1e-300) / total)


@kernel
def gain(x: float, near: float, most: float) -> float:
    """`near`, or less where the rate `gain x` would change by over `most`."""
    far = max(near * near * abs(x) / most, 1.0)
    return near * math.sqrt(2 * far - 1) / far


@kernel
def approach(distance: float, time: float, jerk: float, braking: float) -> tuple[float, float]:
    """`V`, and its derivative in the distance."""
    ramping, slowing = abs(distance) / (4.5 * jerk), abs(distance) / (2 * braking)
    slowing *= math.sqrt(slowing)
    cube = time * time * time + ramping + slowing
    rate = math.exp(math.log(cube) / -3)  # quicker than a power
    return distance * rate, (1 - (ramping / 3 + slowing / 2) / cube) * rate
