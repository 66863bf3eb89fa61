"""All limits' rows, gathered into the arrays that the tick's kernels read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bpr.core.arrays import Array
from bpr.core.jit import zeros
from bpr.core.limits.horizon import Horizon, Quantity
from bpr.core.limits.limit import ArmLimit, Limit
from bpr.core.limits.situation import Situation

# s. A bound that shrinks as the arm moves is taken this far ahead, which is more than the time
# that a barrier needs to follow it. A bound that moves by itself gives its speed over this time.
AHEAD = 0.08
# ρ of `definition.py`, in the order of giving way: a limit that `yields`, any other barrier, the
# commanded force, and a torque.
RANK = 3e-3  # the ratio of one to the last: small enough to rank them, with ten digits in all
YIELDING, BARRIER, COMMAND, TORQUE = RANK ** np.arange(1, 5)


class MotionRows(NamedTuple):
    """`bounds[:, 0] <= port @ x + joints @ y <= bounds[:, 1]`.

    `x` and `y` are the pose and the joint positions where `on_position`, and else their rates.
    """

    port: Array  # (rows, 6)
    joints: Array  # (rows, joints)
    on_position: Array  # (rows,), 1 or 0
    bounds: Array  # (rows, 2), at the time `made`
    drift: Array  # (rows, 2): their rates of change
    made: Array  # (rows,), s
    bends: Array  # (rows,): the acceleration that a curved row has with none of the joints'
    margins: Array  # (rows,), which the bounds have had taken off
    tightens: Array  # (rows,): 0 for a limit on contact, whose bound has its own reserve
    errors: Array  # (rows, 2): how far the arm has lately been beyond the proxy, on each side
    accelerations: Array  # (rows, 2): the barriers' bounds on this tick


class EffortRows(NamedTuple):
    """`bounds[:, 0] <= rows @ [τ; u] <= bounds[:, 1]`, or the same for its rate."""

    rows: Array  # (rows, joints + 6)
    bounds: Array  # (rows, 2)


class LimitTable:
    """It asks a limit only for its rows and their quantity, so it keeps every kind of limit.

    `owners` and `softness` have an entry for each row of `motion`, and then of `effort`.
    """

    def __init__(self, limits: Sequence[Limit], now: Situation) -> None:
        self._horizon = Horizon(2, AHEAD)
        axes, self._joints = len(now.position), len(now.model.require_joints().position)
        moving, acting, changing = (
            [x for x in limits if x.quantity in quantities]
            for quantities in (tuple(Quantity)[:2], [Quantity.COMMAND], [Quantity.CHANGE])
        )
        self.owners = [x for x in moving + acting for _ in x.labels(axes)]
        self._axes = axes
        self.softness = np.array([_softness(x) for x in self.owners])

        count, width = sum(len(x.labels(axes)) for x in moving), self._joints
        pair = count, 2
        self.motion = zeros(
            MotionRows,
            count,
            port=(count, 6),
            joints=(count, width),
            bounds=pair,
            drift=pair,
            errors=pair,
            accelerations=pair,
        )
        self.motion.on_position[:] = [x.quantity is Quantity.POSITION for x in self.owners[:count]]
        self.motion.tightens[:] = [not x.has_reserve for x in self.owners[:count]]
        self.motion.margins[:] = [x.margin for x in self.owners[:count]]
        self._spans = {
            x: slice(r := self.owners.index(x), r + self.owners.count(x)) for x in moving
        }
        self.curved = [x for x in moving if x.curved and not x.every_tick]
        self.quick = [x for x in moving if x.every_tick]
        for limit in moving:
            self.refresh(limit, now)
        self.effort, self.rates = self._effort(acting, now, 1.0), self._effort(changing, now, AHEAD)
        self._kept, self._waived = (self.effort.bounds.copy(), self.rates.bounds.copy()), False

    def label(self, row: int) -> str:
        """As of the last refresh."""
        limit = self.owners[row]
        return limit.labels(self._axes)[row - self.owners.index(limit)]

    def refresh(self, limit: Limit, now: Situation) -> None:
        """Linearize a limit on motion anew."""
        rows, span = self.motion, self._spans[limit]
        if isinstance(limit, ArmLimit):
            rows.joints[span], lower, upper = limit.joint_rows(now, self._horizon)
            rows.bends[span] = limit.bends
            if limit.weakness is not None:
                self.softness[span] = BARRIER + limit.weakness
        else:
            A, lower, upper = limit.rows(now, self._horizon)
            rows.port[span, : A.shape[1]] = A
        for side, bound in enumerate((lower, upper)):
            if bound.ndim == 2 and len(bound) > 1:  # as it will be at the end of each step
                rows.drift[span, side] = drift = (bound[1] - bound[0]) / AHEAD
                bound, rows.made[span] = bound[0] - AHEAD * drift, now.time
            rows.bounds[span, side] = bound

    def waive_command(self, waived: bool) -> None:
        """Lift the limits on the commanded force, or put them back. Those on torque stay."""
        if waived != self._waived:
            for (rows, bounds), kept in zip((self.effort, self.rates), self._kept, strict=True):
                lifted = waived & rows[:, self._joints :].any(axis=1, keepdims=True)
                bounds[:] = np.where(lifted, [-np.inf, np.inf], kept)
        self._waived = waived

    def _effort(self, limits: Sequence[Limit], now: Situation, seconds: float) -> EffortRows:
        n, rows, bounds = self._joints, [np.zeros((0, self._joints + 6))], [np.zeros((0, 2))]
        for limit in limits:
            on_joints = isinstance(limit, ArmLimit)
            found = limit.joint_rows if isinstance(limit, ArmLimit) else limit.rows
            A, lower, upper = found(now, self._horizon)
            first = 0 if on_joints else n
            rows.append(np.pad(A, ((0, 0), (first, n + 6 - first - A.shape[1]))))
            bounds.append(np.column_stack([np.atleast_2d(x)[0] for x in (lower, upper)]) / seconds)
        return EffortRows(np.concatenate(rows), np.concatenate(bounds))


def _softness(limit: Limit) -> float:
    if limit.quantity <= Quantity.VELOCITY:
        return YIELDING if limit.yields else BARRIER
    return TORQUE if isinstance(limit, ArmLimit) else COMMAND
