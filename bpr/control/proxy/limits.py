"""The limits, as the rows of the tick's QP."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from bpr.arrays import Array
from bpr.control.proxy.state import Effort, Rows, Stops
from bpr.realization.horizon import Horizon, Quantity
from bpr.realization.limits.box import CommandLimit, CommandRateLimit
from bpr.realization.limits.joints import (
    ON_JOINTS,
    JointPositionLimit,
    JointSpeedLimit,
    ReachLimit,
    curvature,
    smallest_singular_square,
)
from bpr.realization.limits.limit import Limit
from bpr.realization.limits.torque import TorqueLimit, TorqueRateLimit
from bpr.realization.model import Plan, Situation
from bpr.realization.realizer import Realizer
from bpr.robots.model import Model

AHEAD = 0.1  # s, over which the change of a joint's speed limit is taken
NEAR = 0.7  # of a joint's budget: a smaller load is too far from it to need a row


class Braking(NamedTuple):
    """How a plan slows down, along the direction in which the port's limits hold it back."""

    plan: Plan
    limit: str  # the one that does most of it
    normal: Array  # (axes,)
    speeds: Array  # (steps,), at the end of each step


def braking(realizer: Realizer) -> Braking | None:
    """Of the last solve, unless its way was free. Joints are left to the tick, which sees them."""
    found = realizer.audit().intervention.by_limit
    walls = (x for x in realizer.limits if x.name in found and x.quantity is Quantity.POSITION)
    shares = {x.name: found[x.name] for x in walls if not isinstance(x, ON_JOINTS)}
    if not shares or (size := math.hypot(*(total := reduce(np.add, shares.values())))) < 1e-6:
        return None
    plan, normal = realizer.plan(), -total / size
    a = plan.situation.model.acceleration(plan.commands, plan.forces).dot(normal)
    speeds = normal.dot(plan.situation.velocity) + plan.dt * a.cumsum()
    # Only its braking counts. A plan may also back off for a run-up, which would rock the port.
    speeds = np.maximum.accumulate(np.maximum(speeds, 0.0)[::-1])[::-1]
    limit = max(shares, key=lambda name: shares[name].dot(total))
    return Braking(plan, limit, normal, speeds)


class LimitRows:
    """`rows` and `effort`, with the limit that owns each row and the row's label in the audit."""

    def __init__(
        self, limits: Sequence[Limit], arm: Model, period: float, torque: Array, rate: Array
    ) -> None:
        """`torque` and `rate` are the motors' ratings."""
        n, axes = len(arm.q0), arm.axes
        on_motion = [x for x in limits if x.quantity <= Quantity.VELOCITY]
        on_motion.sort(key=lambda limit: isinstance(limit, ON_JOINTS))
        owners = [x for x in on_motion for _ in x.labels(axes)]
        self._spans = [(x, slice(r := owners.index(x), r + owners.count(x))) for x in on_motion]
        self.load_rate: Array | None = None  # N·m/s, of gravity on the joints near their budget
        curvature(arm.spatial_jacobian, np.zeros(axes))  # or it compiles when a load first nears
        self._horizon, self.time = Horizon(1, period), 0.0
        self._last: dict[Limit, object] = {}
        self._loads = slice(len(owners), len(owners) + n)
        count, stops = len(owners) + n + 1, sum(not isinstance(x, ON_JOINTS) for x in owners)
        self.rows = Rows(
            port=np.zeros((count, 6)),
            joints=np.zeros((count, n)),
            on_position=np.array(
                [x.quantity is Quantity.POSITION for x in owners] + n * [1] + [0.0]
            ),
            bounds=np.tile([-np.inf, np.inf], (count, 1)),
            slopes=np.zeros((count, 2)),
            margins=np.array([x.margin for x in owners] + (n + 1) * [0.0]),
        )
        self.stops = Stops(*(np.zeros((stops + 2, *shape)) for shape in ([6], [2], [], [axes])))
        self.owners = [x.name for x in owners] + [""] * (1 + 2 * n + axes)
        self.labels = [label for x in on_motion for label in x.labels(axes)] + [""] * (
            1 + 2 * n + axes
        )

        self.effort = effort = Effort(*np.full((len(Effort._fields), n + axes), np.inf))
        effort.lower[:] = -np.inf
        for limit in limits:
            if isinstance(limit, TorqueLimit | TorqueRateLimit):
                span = np.arange(n)
            elif isinstance(limit, CommandLimit | CommandRateLimit):
                span = n + np.arange(axes)[limit.part(axes)]
            else:
                continue
            lower, upper = limit.tightened()
            if limit.quantity is Quantity.CHANGE:
                # A hair inside, so that rounding cannot put a difference over the rate.
                effort.rate[span] = np.minimum(-lower, upper) * (1 - 1e-9)
                continue
            effort.lower[span], effort.upper[span] = lower, upper
            for j, label in zip(count + span, limit.labels(axes), strict=True):
                self.owners[j], self.labels[j] = limit.name, label
        self._on_command = effort.lower[n:].copy(), effort.upper[n:].copy(), effort.rate[n:].copy()
        self.owners[self._loads] = self.owners[count : count + n]
        self.labels[self._loads] = self.labels[count : count + n]
        effort.rated[:n], effort.rated_rate[:n] = torque, rate
        np.minimum(effort.rated, (effort.upper - effort.lower) / 2, out=effort.rated)
        np.minimum(effort.rated_rate, effort.rate, out=effort.rated_rate)
        for limit, rows in self._spans:
            if isinstance(limit, JointPositionLimit | JointSpeedLimit):
                self.rows.joints[rows] = np.eye(n)
                self.rows.bounds[rows] = np.transpose(limit.tightened())

    def refresh(self, now: Situation, arm: Model, velocity: Array) -> None:
        """Linearize the curved ones anew. `velocity` is the joints'."""
        rows, self.time, q = self.rows, now.time, arm.q
        for limit, span in self._spans:
            if isinstance(limit, ReachLimit):
                J = arm.spatial_jacobian
                square, rows.joints[span] = _, gradient = smallest_singular_square(J[:3], J[3:])
                least = (limit.floor + limit.margin) ** 2
                rows.bounds[span, 0] = least - square + gradient.dot(q)
                self._waive_command(square < max(limit.floor - limit.tolerance, 0) ** 2)
            elif isinstance(limit, JointSpeedLimit) and limit.tapered:
                present, coming = limit.bounds(np.array((q, q + AHEAD * velocity))).transpose(
                    1, 2, 0
                )
                rows.bounds[span], rows.slopes[span] = present, (coming - present) / AHEAD
            elif not isinstance(limit, ON_JOINTS):
                found = limit.rows(now, self._horizon)
                if found is not self._last.get(limit):  # a flat one keeps its rows
                    self._last[limit] = found
                    rows.port[span, : arm.axes], rows.bounds[span, 0], rows.bounds[span, 1] = found

    def _waive_command(self, singular: bool) -> None:
        """Near a singularity any braking is a huge force at the port, though an ordinary torque.

        So past the reach limit the command's limits yield, or the arm could not be stopped.
        """
        effort, n = self.effort, len(self.rows.joints[0])
        kept = (-np.inf, np.inf, np.inf) if singular else self._on_command
        effort.lower[n:], effort.upper[n:], effort.rate[n:] = kept

    def bound_loads(self, arm: Model, disturbance: Array, force: Array, reserve: float) -> None:
        """Keep the arm out of poses that its motors could not hold, with a share in reserve."""
        rows, n = self.rows, len(disturbance)
        load = arm.bias - disturbance - force.dot(arm.jacobian)
        budget = (1 - reserve) * self.effort.upper[:n]
        rows.bounds[self._loads, 1], self.load_rate = np.inf, None
        if not len(near := (abs(load) > NEAR * budget).nonzero()[0]):
            return
        by_force, self.load_rate = curvature(arm.spatial_jacobian, force), np.zeros(n)
        for j in near.tolist():
            slope = arm.gravity_slope(j)
            r, self.load_rate[j] = self._loads.start + j, slope.dot(arm.qd)
            rows.joints[r] = np.sign(load[j]) * (slope - by_force[j])
            # A push may take the load past its budget. The arm then only must not make it worse.
            rows.bounds[r, 1] = rows.joints[r].dot(arm.q) + max(budget[j] - abs(load[j]), 0.0)

    def follow(self, found: Braking | None, time: float) -> None:
        """Let the last row keep the port from being faster than the plan is at this time."""
        rows = self.rows
        if found is None:
            rows.bounds[-1, 1] = np.inf
            return
        rows.port[-1, : len(found.normal)] = found.normal
        rows.bounds[-1, 1] = found.speeds[found.plan.step_at(time)]
        self.owners[len(rows.bounds) - 1] = found.limit
