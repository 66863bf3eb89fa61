"""The proxy's state, and the order of one tick's work."""

from collections.abc import Sequence

import numpy as np

from bpr.core.arrays import Array
from bpr.core.jit import bind, dot, kernel, zeros
from bpr.core.limits.joints import ReachLimit
from bpr.core.limits.limit import Limit
from bpr.core.limits.situation import Situation
from bpr.core.qp import barriers, problem, solver
from bpr.core.qp.rates import RateKeeper
from bpr.core.qp.table import LimitTable
from bpr.core.signals import ArmState, Load, Proxy, Target

LEVER = 0.2  # m: a turn of the port counts like its arc at this radius
# m, the same in the QP for a turn that the generator asks for. It gives way to a limit before the
# position does, where nobody expects the port to move.
YIELDING_LEVER = 0.06
RELINEARIZE = 0.01  # s, in which each curved limit, and what the motors can do, are taken anew


def proxy_of(joints: int) -> Proxy:
    return zeros(Proxy, joints, pose=6, twist=6, moved=6, effort=joints + 6, held=1)


class TickRealizer:
    """Call `advance` and then `solve` on every tick. `now` is the state as limits see it."""

    def __init__(
        self,
        limits: Sequence[Limit],
        now: Situation,
        arm: ArmState,
        target: Target,
        load: Load,
        proxy: Proxy,
        smooth_rate: Array | float = np.inf,
        free: Array | None = None,
    ) -> None:
        self.arm, self.target, self.load, self.proxy, self._now = arm, target, load, proxy, now
        self.axes, n = len(now.position), len(arm.q)
        self.table = table = LimitTable(limits, now)
        rows, square, rates = len(table.owners), (n, n), barriers.Rates()
        qp = zeros(solver.QP, rows, H_inverse=square, G=(rows, n), x=n)
        self.qp = qp = qp._replace(softness=table.softness)
        self.asked = asked = zeros(problem.Asked, n, port=6)
        self.dynamics = dynamics = zeros(
            problem.Dynamics,
            (n, 6),
            effort_gain=(n + 6, n),
            effort_offset=n + 6,
            mobility=square,
            port_inertia=(6, 6),
        )
        metric = zeros(problem.Metric, square, weights=6, weighted=(n, 6), missing=6, pull=n)
        self.stiffness = np.zeros((6, 6)) if now.stiffness is None else now.stiffness
        metric = metric._replace(stiffness=self.stiffness)
        # Fewer than six joints cannot hold the orientation.
        lever = YIELDING_LEVER if self.axes == 6 else LEVER * (n >= 6)
        self.weights = metric.weights
        self.weights[:] = np.repeat([1.0, lever**2], 3)
        capacity = barriers.capacity_of(table, n)
        capacity.smooth_rate[:] = smooth_rate
        capacity = capacity._replace(free=np.ones(1) if free is None else free)
        capacity.jerk[:] = capacity.smooth[:] = capacity.braking[:] = (
            1.0  # until `start` has measured them
        )

        self.advance = bind(_advance, proxy, arm)
        self.tuning = problem.Weights()
        self._linearize = bind(problem.linearize, dynamics, arm, load)
        self._track = bind(barriers.track, asked, target, proxy, capacity, rates)
        self._weigh = bind(problem.weigh, metric, asked, qp, target, proxy, arm, load, self.tuning)
        self._bound = bind(barriers.bound, table.motion, capacity, proxy, arm, rates)
        self._constrain = bind(
            problem.constrain, qp, table.motion, table.effort, dynamics, asked, arm
        )
        self._measure = bind(
            barriers.measure, capacity, qp, dynamics, table.effort, table.rates, arm, rates
        )
        self._solve = bind(solver.solve, qp, solver.active_set(n))
        keeper = RateKeeper(table.rates, qp, asked, dynamics, arm, load, proxy)
        self._keep_rates, self.outcome = keeper.keep, keeper.outcome
        self.solved = True  # whether the solver finished on the last tick
        self._turn, self._due = 0, 0.0
        self._reach = [limit for limit in limits if isinstance(limit, ReachLimit)]

    def start(self, time: float) -> None:
        """Put the proxy where the arm is. Its effort stays, so that its rate is kept."""
        proxy, arm, self._now.time = self.proxy, self.arm, time
        proxy.q[:], proxy.qd[:], proxy.qdd[:] = arm.q, arm.qd, 0.0
        self.advance(0.0)
        for limit in *self.table.curved, *self.table.quick:
            self.table.refresh(limit, self._now)
        self._pose(time, 0.0)
        self._measure()
        self._due = time

    def solve(self, time: float, dt: float) -> bool:
        """Fill the proxy's `qdd` and `effort`, `dt` after the last. True if a rate was limited."""
        self._now.time = time
        if time >= self._due:
            self._relinearize(time)
        for limit in self.table.quick:
            self.table.refresh(limit, self._now)
        self._pose(time, dt)
        self.solved = self._solve()
        return self._keep_rates(dt)

    def correct(self, torque: Array) -> None:
        """The motors got another torque, so let the proxy move by that."""
        applied = self.proxy.effort[: len(torque)]
        self.proxy.qdd[:] += self.dynamics.mobility.dot(torque - applied)
        applied[:] = torque

    def _pose(self, time: float, dt: float) -> None:
        self._linearize(self.axes)
        self._track()
        self._weigh()
        self._bound(time, dt)
        self._constrain()

    def _relinearize(self, time: float) -> None:
        """In turns, so that no tick has all of this work."""
        curved = self.table.curved
        self._due = max(self._due, time - RELINEARIZE)
        while self._due <= time:
            self._due += RELINEARIZE / (len(curved) + 1)
            self._turn = (self._turn + 1) % (len(curved) + 1)
            if self._turn:
                self.table.refresh(curved[self._turn - 1], self._now)
            else:
                # Near a singularity any braking is a huge force at the port, though an ordinary
                # torque. So past the reach limit, the arm could not be stopped otherwise.
                self.table.waive_command(any(limit.passed for limit in self._reach))
                self._measure()


@kernel
def _advance(proxy: Proxy, arm: ArmState, dt: float) -> None:
    """Integrate `q̈`. The proxy is near the arm, so its pose is `x_arm + J (q - q_arm)`."""
    J = arm.spatial_jacobian
    for j in range(len(proxy.q)):
        proxy.q[j] += dt * (proxy.qd[j] + dt / 2 * proxy.qdd[j])
        proxy.qd[j] += dt * proxy.qdd[j]
    for i in range(6):
        pose, twist = arm.pose[i] + dot(J[i], proxy.q) - dot(J[i], arm.q), dot(J[i], proxy.qd)
        # Rotation vectors do not subtract.
        proxy.moved[i] = pose - proxy.pose[i] if i < 3 else dt * (proxy.twist[i] + twist) / 2
        proxy.pose[i], proxy.twist[i] = pose, twist
