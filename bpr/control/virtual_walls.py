"""The limits on motion as one-sided springs and dampers, for controllers that make no plan."""

from collections.abc import Sequence

import daqp
import numpy as np

from bpr.arrays import Array
from bpr.realization.horizon import Horizon, Quantity
from bpr.realization.limits.limit import Limit
from bpr.realization.model import Situation

SOFT = 8  # DAQP's mark for a row that gives way if the rows contradict one another


class VirtualWalls:
    """Each limit on a position is a critically damped wall, and each on a speed is a damper.

    At the depth `x` past a limit, a wall asks for the acceleration `-ω² x - 2 ω dx/dt`, so it
    begins to brake before it is reached. Whatever of the controller's own push goes into a wall is
    taken away first. `bandwidth` is ω, in rad/s.
    """

    def __init__(self, limits: Sequence[Limit], bandwidth: float) -> None:
        self._limits = [limit for limit in limits if limit.quantity <= Quantity.VELOCITY]
        self._bandwidth, self._horizon = bandwidth, Horizon(1, 1 / bandwidth)

    def applied(self, acceleration: Array, mobility: Array, now: Situation) -> Array:
        """The port's acceleration with the walls' forces, which act through `mobility`.

        That is the inverse of the mass that they push, shape (axes, axes).
        """
        if not self._limits:
            return acceleration
        A, least, most = self._rows(now)
        own = A @ acceleration
        lower, upper = least - np.minimum(own, 0), most - np.maximum(own, 0)  # on the change
        if (lower <= 0).all() and (upper >= 0).all():
            return acceleration
        # The least change in the metric of the mass is a force along each row that binds.
        root = np.linalg.cholesky(mobility)
        A = A @ root
        size = np.maximum(np.linalg.norm(A, axis=1), 1e-9)
        n, soft = len(acceleration), np.full(len(A), SOFT, dtype=np.intc)
        bounds = upper / size, np.minimum(lower, upper) / size
        change, _, flag, _ = daqp.solve(np.eye(n), np.zeros(n), A / size[:, None], *bounds, soft)
        return acceleration + root @ change if flag > 0 else -2 * self._bandwidth * now.velocity

    def _rows(self, now: Situation) -> tuple[Array, Array, Array]:
        """`A`, (rows, axes), and the accelerations along it at which each side begins to act."""
        w, rows, least, most = self._bandwidth, [], [], []
        for limit in self._limits:
            A, lower, upper = limit.rows(now, self._horizon)
            gain = w**2 if limit.quantity is Quantity.POSITION else 0.0
            level = A @ (gain * now.position + 2 * w * now.velocity)
            rows.append(A)
            least.append((gain or 2 * w) * lower.ravel() - level)
            most.append((gain or 2 * w) * upper.ravel() - level)
        return np.concatenate(rows), np.concatenate(least), np.concatenate(most)
